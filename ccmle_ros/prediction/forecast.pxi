# The forecast: many predictors, mixed by exponential weights on their past Brier loss.
#
# The predictors are the long-run mean, the cheap ones of predictors.pxi, and the CCMLEs
# that the caller supplies. Two mixtures judge them, one by the recent past and one by
# the long run, and a third mixes those two.

cdef enum:
    CHEAP = 1 + 2 * TRENDS + CYCLES
    JUDGES = 2

cdef double[2] JUDGE_RATE = [1.0, 2.0]
cdef double[2] JUDGE_DISCOUNT = [0.97, 0.9995]
cdef double FINAL_RATE = 3.0, FINAL_DISCOUNT = 0.9999
cdef double STATIC_PRIOR = 3.0  # the long-run mean's head start, in log weight
cdef double FLOOR = 1e-3        # the share of the forecast that is uniform
cdef double SAMPLING = 0.9, DISSENT = 0.3  # the two parts of the band, calibrated by test


cdef void blend(int count, int n, double* predictions, double* loss, double rate,
                double head_start, double* mixed) nogil:
    """mixed = Σ w_e prediction_e, with w_e ∝ exp(−rate × loss_e)."""
    cdef int e, j
    cdef double weight, total = 0.0, least = INFINITY
    for e in range(count):
        least = min(least, loss[e])
    memset(mixed, 0, n * sizeof(double))
    for e in range(count):
        weight = exp(rate * (least - loss[e]) + (head_start if e == 0 else 0.0))
        total += weight
        for j in range(n):
            mixed[j] += weight * predictions[e * n + j]
    for j in range(n):
        mixed[j] /= total


cdef void score(int count, int n, double* predictions, int outcome, double discount, double* loss) nogil:
    """loss_e = discount × loss_e + ‖prediction_e − the outcome‖²."""
    cdef int e, j
    for e in range(count):
        loss[e] = discount * loss[e] + 1.0 - 2.0 * predictions[e * n + outcome]
        for j in range(n):
            loss[e] += predictions[e * n + j] * predictions[e * n + j]


cdef class Mixture:
    """Arithmetic on a forecaster's arrays, which it changes in place."""

    cdef double[:, ::1] trends, cycles, losses, ccmles
    cdef double[::1] verdict, clock
    cdef int n, count

    @staticmethod
    def shapes(int n, int members):
        return {"trends": (TRENDS, 3 + 2 * n), "cycles": (CYCLES, 6 + 3 * n),
                "losses": (JUDGES, CHEAP + members), "verdict": (JUDGES,), "clock": (1,)}

    def __init__(self, trends, cycles, losses, verdict, clock, ccmles):
        self.trends, self.cycles, self.losses = trends, cycles, losses
        self.verdict, self.clock, self.ccmles = verdict, clock, ccmles
        self.n, self.count = ccmles.shape[1], CHEAP + ccmles.shape[0]
        shapes = [array.shape for array in (trends, cycles, losses, verdict, clock)]
        if shapes != list(Mixture.shapes(self.n, ccmles.shape[0]).values()):
            raise ValueError("the forecaster's arrays have the wrong shapes")

    cdef double* predict(self, const double[::1] totals, double elapsed, bint keep) except NULL:
        """Return a new block: every predictor's prediction, then each judge's.

        With `keep`, the predictors stay aged by the elapsed time.
        """
        cdef int i, j, n = self.n
        if totals.shape[0] != n:
            raise ValueError("one total is needed for each outcome")
        cdef double* base = <double*>allocate(((self.count + JUDGES + 3) * n + 6) * sizeof(double))
        cdef double* aged = base + (self.count + JUDGES) * n
        for j in range(n):
            base[j] = totals[j] + 0.5
        normalise(n, base)
        for i in range(TRENDS):
            trend(n, &self.trends[i, 0], MEMORY[i], elapsed, base, &self.trends[i, 0] if keep else aged,
                  base + (1 + 2 * i) * n, base + (2 + 2 * i) * n)
        for i in range(CYCLES):
            cycle(n, &self.cycles[i, 0], PERIOD[i], elapsed, self.clock[0] + elapsed, base,
                  &self.cycles[i, 0] if keep else aged, base + (1 + 2 * TRENDS + i) * n)
        memcpy(base + CHEAP * n, &self.ccmles[0, 0], (self.count - CHEAP) * n * sizeof(double))
        for i in range(JUDGES):
            blend(self.count, n, base, &self.losses[i, 0], JUDGE_RATE[i], STATIC_PRIOR,
                  base + (self.count + i) * n)
        return base

    def forecast(self, const double[::1] totals, double elapsed):
        """Return the mixture's guess at an outcome this long after the last."""
        result = np.empty(self.n)
        cdef double[::1] mixed = result
        cdef double* predictions = self.predict(totals, elapsed, False)
        cdef int j
        blend(JUDGES, self.n, predictions + self.count * self.n, &self.verdict[0], FINAL_RATE, 0.0,
              &mixed[0])
        PyMem_Free(predictions)
        for j in range(self.n):
            mixed[j] += FLOOR * (1.0 / self.n - mixed[j])
        return result

    def variance(self, const double[::1] totals, double elapsed, const double[::1] forecast):
        """Return the variance of the forecast's error, on the scale of arcsin √p.

        Each mean of N observations has the variance 1 / 4(N + 1), and lies some way from the
        forecast. The long-run judge says how much each counts.
        """
        if forecast.shape[0] != self.n:
            raise ValueError("one probability is needed for each outcome")
        result = np.zeros(self.n)
        cdef double[::1] variance = result
        cdef double* predictions = self.predict(totals, elapsed, False)
        cdef double weight, count = 0.0, total = 0.0, least = self.losses[1, 0]
        cdef int i, j, mean
        for i in range(TRENDS):
            least = min(least, self.losses[1, 1 + 2 * i])
        for j in range(self.n):
            count += totals[j]
        for i in range(-1, TRENDS):
            mean = max(1 + 2 * i, 0)
            if mean:
                count = self.trends[i, 0] * pow(1.0 - 1.0 / MEMORY[i], elapsed)
            weight = exp(JUDGE_RATE[1] * (least - self.losses[1, mean]))
            total += weight
            for j in range(self.n):
                variance[j] += weight * (SAMPLING / (4.0 * (count + 1.0)) + DISSENT * pow(
                    asin(sqrt(min(predictions[mean * self.n + j], 1.0))) - asin(sqrt(forecast[j])), 2))
        PyMem_Free(predictions)
        return result / total

    def update(self, const double[::1] totals, double elapsed, int outcome):
        """Score every predictor on an outcome, then let them see it. `totals` is from before it."""
        if not 0 <= outcome < self.n:
            raise ValueError("outcome out of range")
        cdef double* predictions = self.predict(totals, elapsed, True)
        cdef int i, n = self.n
        for i in range(JUDGES):
            score(self.count, n, predictions, outcome, JUDGE_DISCOUNT[i], &self.losses[i, 0])
        score(JUDGES, n, predictions + self.count * n, outcome, FINAL_DISCOUNT, &self.verdict[0])
        PyMem_Free(predictions)
        self.clock[0] += elapsed
        for i in range(TRENDS):
            add_to_trend(&self.trends[i, 0], outcome)
        for i in range(CYCLES):
            add_to_cycle(&self.cycles[i, 0], PERIOD[i], self.clock[0], outcome)
