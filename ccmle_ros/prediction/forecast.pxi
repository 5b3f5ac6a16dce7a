# The forecast: many predictors, mixed by exponential weights on their past Brier loss.
#
# The predictors are the long-run mean, the cheap ones of predictors.pxi, and the CCMLEs
# that the caller supplies. Two exponential-weights aggregators mix them, one by the recent past and one by
# the long run, and a third mixes those two.

cdef enum:
    CHEAP = 1 + 2 * TRENDS + CYCLES
    AGGREGATORS = 2

cdef double[2] AGGREGATOR_RATE = [1.0, 2.0]
cdef double[2] AGGREGATOR_DISCOUNT = [0.97, 0.9995]
cdef double FINAL_RATE = 3.0, FINAL_DISCOUNT = 0.9999
cdef double STATIC_PRIOR = 3.0  # the long-run mean's head start, in log weight
cdef double FLOOR = 1e-3        # the share of the forecast that is uniform
cdef double COUNT_RATE = 8.0, RECENT_SHARE = 0.07  # of the weights behind the band


cdef void blend(int count, int n, double* predictions, double* loss, double rate,
                double head_start, double* mixed) nogil:
    """mixed = Σ w_e prediction_e, with w_e ∝ exp(−rate × loss_e)."""
    cdef int e, j
    cdef double weight, total = 0.0, least = INFINITY
    for e in range(count):
        least = min(least, loss[e])
    memset(mixed, 0, n * sizeof(double))
    for e in range(count):
        weight = rate * (least - loss[e]) + (head_start if e == 0 else 0.0)
        if weight > -37.0:  # or it is lost in rounding
            weight = exp(weight)
            total += weight
            for j in range(n):
                mixed[j] += weight * predictions[e * n + j]
    for j in range(n):
        mixed[j] /= total


cdef void score(int count, int n, int alike, double* predictions, int outcome, double discount, double* loss) nogil:
    """loss_e = discount × loss_e + ‖prediction_e − the outcome‖²."""
    cdef int e, j
    cdef double total
    for e in range(count):
        total = discount * loss[e] + 1.0 - 2.0 * predictions[e * n + outcome]
        total += alike * predictions[e * n + n - 1] * predictions[e * n + n - 1]
        for j in range(n):
            total += predictions[e * n + j] * predictions[e * n + j]
        loss[e] = total


cdef class Mixture:
    """Arithmetic on a forecaster's arrays, which it changes in place.

    They have n columns, for the outcomes in `columns`. The last also stands for all that are not there.
    """

    cdef tuple arrays  # which own the memory
    cdef double* trends
    cdef double* cycles
    cdef double* losses
    cdef double* aggregator_losses  # saved as `verdict`
    cdef double* clock
    cdef double* ccmles
    cdef int* columns
    cdef int n, count, outcomes, alike

    @staticmethod
    def shapes(int n, int members):
        return {"trends": (TRENDS, 3 + 2 * n), "cycles": (CYCLES, 6 + 3 * n),
                "losses": (AGGREGATORS, CHEAP + members), "verdict": (AGGREGATORS,), "clock": (1,)}

    def __init__(self, trends, cycles, losses, verdict, clock, ccmles, columns):
        self.arrays = trends, cycles, losses, verdict, clock, ccmles, columns
        members, self.outcomes = ccmles.shape
        self.n, self.alike = len(columns), self.outcomes - len(columns)
        self.columns = <int*>contents(columns, b"i", self.n)
        if self.alike < 0 or not 0 <= min(columns) <= max(columns) < self.outcomes:
            raise ValueError("the forecast's columns do not fit the row")
        self.count, self.ccmles = CHEAP + members, doubles(ccmles, ccmles.size)
        self.trends = doubles(trends, TRENDS * (3 + 2 * self.n))
        self.cycles = doubles(cycles, CYCLES * (6 + 3 * self.n))
        self.losses = doubles(losses, AGGREGATORS * self.count)
        self.aggregator_losses, self.clock = doubles(verdict, AGGREGATORS), doubles(clock, 1)

    cdef double* predict(self, totals, double elapsed, int outcome) except NULL:
        """Return a new block: every predictor's prediction, then each aggregator's.

        Unless the outcome is negative, the predictors stay aged, and then see it.
        """
        cdef int i, j, n = self.n, alike = self.alike
        cdef double* counts = doubles(totals, self.outcomes)
        cdef double* base = <double*>allocate(((self.count + AGGREGATORS + 3) * n + 6) * sizeof(double))
        cdef double* aged = base + (self.count + AGGREGATORS) * n
        cdef double* sums
        cdef double phase[2]
        cdef double angle = 2.0 * M_PI * (self.clock[0] + elapsed)
        for j in range(n):
            base[j] = counts[self.columns[j]]
        long_run_mean(n, alike, base, base)
        find_kept(elapsed)
        for i in range(TRENDS):
            sums = self.trends + i * (3 + 2 * n)
            trend(n, alike, sums, MEMORY[i], TREND_KEPT[i], elapsed, base, aged if outcome < 0 else sums,
                  base + (1 + 2 * i) * n, base + (2 + 2 * i) * n)
            if outcome >= 0:
                add_to_trend(sums, outcome, 1.0, 0.0)
        for i in range(CYCLES):
            sums = self.cycles + i * (6 + 3 * n)
            phase[0], phase[1] = cos(angle / PERIOD[i]), sin(angle / PERIOD[i])
            cycle(n, alike, sums, CYCLE_KEPT[i], phase, base, aged if outcome < 0 else sums,
                  base + (1 + 2 * TRENDS + i) * n)
            if outcome >= 0:
                add_to_cycle(sums, phase, outcome, 1.0)
        for i in range(self.count - CHEAP):
            for j in range(n):
                base[(CHEAP + i) * n + j] = self.ccmles[i * self.outcomes + self.columns[j]]
        for i in range(AGGREGATORS):
            blend(self.count, n, base, self.losses + i * self.count, AGGREGATOR_RATE[i], STATIC_PRIOR,
                  base + (self.count + i) * n)
        return base

    def forecast(self, totals, double elapsed, int outcome=-1):
        """Return the mixture's guess at an outcome this long after the last.

        Then score every predictor on the outcome and let them see it, unless it is negative.
        It goes by its column, and the guess by outcome.
        """
        cdef int i, n = self.n
        if outcome >= n:
            raise ValueError("outcome out of range")
        result = np.empty(self.outcomes)
        cdef double* guess = doubles(result, self.outcomes)
        cdef double* predictions = self.predict(totals, elapsed, outcome)
        cdef double* mixed = predictions + (self.count + AGGREGATORS) * n
        blend(AGGREGATORS, n, predictions + self.count * n, self.aggregator_losses, FINAL_RATE, 0.0, mixed)
        for i in range(n):
            mixed[i] += FLOOR * (1.0 / self.outcomes - mixed[i])
        for i in range(self.outcomes):
            guess[i] = mixed[n - 1]
        for i in range(n):
            guess[self.columns[i]] = mixed[i]
        if outcome >= 0:
            for i in range(AGGREGATORS):
                score(self.count, n, self.alike, predictions, outcome, AGGREGATOR_DISCOUNT[i], self.losses + i * self.count)
            score(AGGREGATORS, n, self.alike, predictions + self.count * n, outcome, FINAL_DISCOUNT, self.aggregator_losses)
            self.clock[0] += elapsed
        PyMem_Free(predictions)
        return result

    def add_late(self, double age, int outcome):
        """Give the predictors an outcome from this long before the last, and score none on it."""
        cdef double phase[2]
        cdef double angle = 2.0 * M_PI * (self.clock[0] - age)
        cdef int i, n = self.n
        if not 0 <= outcome < n:
            raise ValueError("outcome out of range")
        find_kept(age)
        for i in range(TRENDS):
            add_to_trend(self.trends + i * (3 + 2 * n), outcome, TREND_KEPT[i], age)
        for i in range(CYCLES):
            phase[0], phase[1] = cos(angle / PERIOD[i]), sin(angle / PERIOD[i])
            add_to_cycle(self.cycles + i * (6 + 3 * n), phase, outcome, CYCLE_KEPT[i])

    def effective_count(self, double total, double elapsed):
        """Return N + 1 of the means that predict best, and the loss that other predictors save.

        A mean's rank is by its long-run loss, and a little by its recent one.
        """
        cdef double* lasting = self.losses + self.count
        cdef double loss[1 + TRENDS]
        cdef double inverse[1 + TRENDS]
        cdef double mixed, best_mean = lasting[0], best = INFINITY
        cdef int i
        find_kept(elapsed)
        loss[0], inverse[0] = lasting[0] + RECENT_SHARE * self.losses[0], 1.0 / (total + 1.0)
        for i in range(TRENDS):
            loss[1 + i] = lasting[1 + 2 * i] + RECENT_SHARE * self.losses[1 + 2 * i]
            inverse[1 + i] = 1.0 / (self.trends[i * (3 + 2 * self.n)] * TREND_KEPT[i] + 1.0)
            best_mean = min(best_mean, lasting[1 + 2 * i])
        for i in range(self.count):
            best = min(best, lasting[i])
        blend(1 + TRENDS, 1, inverse, loss, COUNT_RATE, 0.0, &mixed)
        return 1.0 / mixed, best_mean - best
