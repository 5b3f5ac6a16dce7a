# Rhythms of the day and the week: two logistic regressions for each outcome, learned by
# extended Kalman filters with a little process noise.
#
#   seasonal  the usual log-odds at this time, from harmonics of the day and the week
#   residual  an autoregressive correction, from how recent outcomes departed from the seasonal part
#
# The seasonal part has many inputs, which are nearly orthogonal, so only its variances are kept.
# Rates are per day.

cdef enum:
    WAVES = 15
    SEASONAL = 1 + 2 * WAVES
    FADES = 6
    RESIDUAL = 4 + FADES

# Cycles per week: the day's harmonics, the week's, and those that set working days apart.
cdef double[WAVES] FREQUENCY = [7, 14, 21, 28, 35, 1, 2, 3, 4, 5, 6, 8, 13, 15, 9]
cdef double[WAVES] WAVE_PRIOR = [1, 0.35, 0.19, 0.12, 0.09, 0.5, 0.25, 0.17, 0.12, 0.1, 0.1,
                                 0.1, 0.1, 0.1, 0.05]
cdef double[FADES] FADE_HOURS = [0.5, 2, 8, 32, 128, 512]
# The share of its prior variance that a weight regains in a day.
cdef double SEASONAL_NOISE = 0.0015, RESIDUAL_NOISE = 0.001
# Neighbouring outcomes are not independent, so the seasonal part tempers the likelihood of each,
cdef double LIKELIHOOD_TEMPERING = 0.7
# and leaves to the residual this share of what the residual has explained.
cdef double BACKFITTING = 0.25

cdef double RHYTHM_DISCOUNT = 0.999
cdef double RESERVED_SHARE = 0.02  # the share that the other forecast always keeps
cdef double FAR_DAYS = 4.0       # beyond this, recent outcomes say little
cdef double FAR_SHRINKAGE = 0.8      # rhythms change, so far ahead the long-run mean keeps a say


cdef inline double logistic(double z, double variance) nogil:
    """The mean of the logistic function of a normal variable, by MacKay's approximation."""
    return 1.0 / (1.0 + exp(-z / sqrt(1.0 + M_PI * variance / 8.0)))


cdef inline double seasonal_prior(int i) nogil:
    return 2.0 if i == 0 else WAVE_PRIOR[(i - 1) // 2]


cdef inline double residual_prior(int i) nogil:
    return 0.05 if i == 1 else 1.0


cdef struct Outcome:
    double seasonal[SEASONAL]
    double seasonal_variance[SEASONAL]
    double residual[RESIDUAL]
    double residual_covariance[RESIDUAL][RESIDUAL]
    double departures[FADES]  # faded sums of outcome − seasonal
    double last_departure


cdef struct Scores:
    double day    # its length
    double saved  # of the Brier loss
    # Σ (seasonal − mean)·(outcome − mean) and Σ ‖seasonal − mean‖²: the share of the seasonal part that comes true.
    double covariance, variance


cdef struct Prediction:
    double usual, usual_variance  # the seasonal part alone
    double chance, variance       # with the residual
    double inputs[RESIDUAL]
    double gain[RESIDUAL]


cdef void predict_outcome(Outcome* own, double* waves, double* kept, double* seen, Prediction* found) nogil:
    cdef int i, j
    cdef double odds = 0.0, variance = 0.0
    for i in range(SEASONAL):
        odds += own.seasonal[i] * waves[i]
        variance += own.seasonal_variance[i] * waves[i] * waves[i]
    found.usual, found.usual_variance = logistic(odds, variance), variance
    odds /= sqrt(1.0 + M_PI * variance / 8.0)
    found.inputs[0], found.inputs[1] = 1.0, odds
    found.inputs[2] = 2.0 * own.last_departure * kept[0]
    found.inputs[3] = 2.0 * own.last_departure * kept[1]
    for i in range(FADES):
        found.inputs[4 + i] = 2.0 * kept[i] * own.departures[i] / (kept[i] * seen[i] + 0.5)
    variance = 0.0
    for i in range(RESIDUAL):
        odds += own.residual[i] * found.inputs[i]
        found.gain[i] = 0.0
        for j in range(RESIDUAL):
            found.gain[i] += own.residual_covariance[i][j] * found.inputs[j]
        variance += found.gain[i] * found.inputs[i]
    found.chance, found.variance = logistic(odds, variance), variance


cdef void learn(Outcome* own, double* waves, double* kept, double elapsed, Prediction* found,
                double hit) nogil:
    cdef int i, j
    cdef double gain, slope = found.usual * (1.0 - found.usual)
    cdef double scale = 1.0 / (1.0 + slope * found.usual_variance)
    cdef double miss = hit - found.usual + BACKFITTING * (found.usual - found.chance)
    for i in range(SEASONAL):
        gain = own.seasonal_variance[i] * waves[i]
        own.seasonal[i] += gain * scale * miss
        own.seasonal_variance[i] -= LIKELIHOOD_TEMPERING * gain * gain * slope * scale
        if i:  # a level that moves is the residual's to follow
            own.seasonal_variance[i] += SEASONAL_NOISE * max(elapsed, 0.0) * seasonal_prior(i)
        own.seasonal_variance[i] = min(own.seasonal_variance[i], seasonal_prior(i))
    if elapsed < 0.0:
        return
    slope = found.chance * (1.0 - found.chance)
    scale = 1.0 / (1.0 + slope * found.variance)
    for i in range(RESIDUAL):
        own.residual[i] += found.gain[i] * scale * (hit - found.chance)
        for j in range(RESIDUAL):
            own.residual_covariance[i][j] -= found.gain[i] * found.gain[j] * slope * scale
        own.residual_covariance[i][i] += RESIDUAL_NOISE * min(elapsed, 100.0) * residual_prior(i)
    own.last_departure = hit - found.usual
    for i in range(FADES):
        own.departures[i] = kept[i] * own.departures[i] + own.last_departure


cdef void score_rhythm(int n, Scores* scores, double* seasonal, double* chance, double* mean, double* other,
                int outcome) nogil:
    cdef int j
    scores.saved *= RHYTHM_DISCOUNT
    scores.covariance *= RHYTHM_DISCOUNT
    scores.variance *= RHYTHM_DISCOUNT
    for j in range(n):
        scores.saved += (other[j] - chance[j]) * (other[j] + chance[j] - 2.0 * (j == outcome))
        scores.covariance += (seasonal[j] - mean[j]) * ((j == outcome) - mean[j])
        scores.variance += (seasonal[j] - mean[j]) * (seasonal[j] - mean[j])


cdef class Regressions:
    """Arithmetic on a rhythm's arrays, which it changes in place."""

    cdef tuple arrays  # which own the memory
    cdef Outcome* outcomes
    cdef double* seen
    cdef Scores* scores
    cdef int n

    @staticmethod
    def fresh(int n):
        """Return the arrays before any observation."""
        cdef int i, j
        outcomes = np.zeros((n, sizeof(Outcome) // sizeof(double)))
        cdef Outcome* own = <Outcome*>doubles(outcomes, outcomes.size)
        for j in range(n):
            for i in range(SEASONAL):
                own[j].seasonal_variance[i] = seasonal_prior(i)
            for i in range(RESIDUAL):
                own[j].residual_covariance[i][i] = residual_prior(i)
        return {"outcomes": outcomes, "seen": np.zeros(FADES), "scores": np.zeros(4)}

    def __init__(self, outcomes, seen, scores):
        self.arrays, self.n = (outcomes, seen, scores), len(outcomes)
        self.outcomes = <Outcome*>doubles(outcomes, self.n * sizeof(Outcome) // sizeof(double))
        self.seen, self.scores = doubles(seen, FADES), <Scores*>doubles(scores, 4)

    def step(self, double t, double elapsed, int outcome=-1):
        """Return the variance of each outcome's log-odds. Then learn from the outcome, if any.

        If `elapsed` is negative, the outcome is late, and only the seasonal part learns from it.
        """
        result = np.empty((3, self.n))
        self.regress(t, elapsed, outcome, doubles(result, 3 * self.n))
        return result[2]

    def correct(self, double t, double elapsed, double usual_gap, other, totals, int outcome=-1):
        """Correct a forecast that knows no clock in place, as far as doing so has paid.

        Return the rhythm's weight in the band. Then learn from the outcome, if any.
        """
        cdef int j, n = self.n
        cdef double* forecast = doubles(other, n)
        cdef double* counts = doubles(totals, n)
        cdef double* seasonal = <double*>allocate(4 * n * sizeof(double))
        cdef double* chance = seasonal + n
        cdef double* mean = seasonal + 3 * n
        cdef Scores was = self.scores[0]
        self.regress(t, elapsed, outcome, seasonal)
        long_run_mean(n, 0, counts, mean)
        if outcome >= 0:
            score_rhythm(n, self.scores, seasonal, chance, mean, forecast, outcome)
        cdef double weight = (1.0 - RESERVED_SHARE) * (0.5 + 0.5 * tanh(was.saved / 2.0))
        cdef double far = -expm1(-pow(min(elapsed / max(FAR_DAYS * was.day, 8.0 * usual_gap), 30.0), 2))
        cdef double shrinkage = FAR_SHRINKAGE * pow(min(max(was.covariance / (was.variance + 1e-9), 0.0), 1.0), 2)
        for j in range(n):
            forecast[j] += weight * (chance[j] - forecast[j])
            forecast[j] += far * (shrinkage * seasonal[j] + (1.0 - shrinkage) * mean[j] - forecast[j])
        PyMem_Free(seasonal)
        # A plain cycle may forecast a true rhythm as well, but only this says how well.
        return (1.0 if was.covariance > max(was.variance / 2.0, 10.0) else weight) * (1.0 - far)

    cdef void regress(self, double t, double elapsed, int outcome, double* out):
        """Write the seasonal part, the chance with the residual, and the variance of its log-odds: 3 × n."""
        cdef int i, j, n = self.n
        cdef double waves[SEASONAL]
        cdef double kept[FADES]
        cdef double phase = 2.0 * M_PI * ((t / self.scores.day) % 7.0) / 7.0, days = elapsed / self.scores.day
        cdef Prediction found
        waves[0] = 1.0
        for i in range(WAVES):
            waves[1 + 2 * i], waves[2 + 2 * i] = cos(FREQUENCY[i] * phase), sin(FREQUENCY[i] * phase)
        for i in range(FADES):
            kept[i] = exp(-min(24.0 * days / FADE_HOURS[i], 100.0)) if elapsed >= 0.0 else 0.0
        for j in range(n):
            predict_outcome(&self.outcomes[j], waves, kept, self.seen, &found)
            out[j], out[n + j], out[2 * n + j] = found.usual, found.chance, found.usual_variance + found.variance
            if outcome >= 0:
                learn(&self.outcomes[j], waves, kept, days, &found, j == outcome)
        normalise(n, out)
        normalise(n, out + n)
        if outcome >= 0 and elapsed >= 0.0:
            for i in range(FADES):
                self.seen[i] = kept[i] * self.seen[i] + 1.0
