# Rhythms of the day and the week: two logistic regressions for each outcome, learned by
# extended Kalman filters whose weights wander a little.
#
#   habit   the usual log-odds at this time, from harmonics of the day and the week
#   mood    a correction, from how recent outcomes departed from the habit
#
# The habit has many inputs, which are nearly orthogonal, so only its variances are kept.
# Rates are per day.

cdef enum:
    WAVES = 15
    HABIT = 1 + 2 * WAVES
    FADES = 6
    MOOD = 4 + FADES

# Cycles per week: the day's harmonics, the week's, and those that set working days apart.
cdef double[WAVES] FREQUENCY = [7, 14, 21, 28, 35, 1, 2, 3, 4, 5, 6, 8, 13, 15, 9]
cdef double[WAVES] WAVE_PRIOR = [1, 0.35, 0.19, 0.12, 0.09, 0.5, 0.25, 0.17, 0.12, 0.1, 0.1,
                                 0.1, 0.1, 0.1, 0.05]
cdef double[FADES] FADE_HOURS = [0.5, 2, 8, 32, 128, 512]
# The share of its prior variance that a weight regains in a day.
cdef double HABIT_WANDER = 0.0015, MOOD_WANDER = 0.001
# Neighbouring outcomes are not independent, so the habit trusts each less than a filter would,
cdef double TRUST = 0.7
# and leaves to the mood this share of what the mood has explained.
cdef double DEFERENCE = 0.25

cdef double RHYTHM_DISCOUNT = 0.999
cdef double RHYTHM_DOUBT = 0.02  # the share that the other forecast always keeps
cdef double FAR_DAYS = 4.0       # beyond this, recent outcomes say little
cdef double FAR_TRUST = 0.8      # habits change, so far ahead the long-run mean keeps a say


cdef inline double logistic(double z, double variance) nogil:
    """The mean of the logistic function of a normal variable, by MacKay's approximation."""
    return 1.0 / (1.0 + exp(-z / sqrt(1.0 + M_PI * variance / 8.0)))


cdef inline double habit_prior(int i) nogil:
    return 2.0 if i == 0 else WAVE_PRIOR[(i - 1) // 2]


cdef inline double mood_prior(int i) nogil:
    return 0.05 if i == 1 else 1.0


cdef struct Outcome:
    double habit[HABIT]
    double habit_variance[HABIT]
    double mood[MOOD]
    double mood_covariance[MOOD][MOOD]
    double departures[FADES]  # faded sums of outcome − habit
    double last_departure


cdef struct Scores:
    double day    # its length
    double saved  # of the Brier loss
    # Σ (habit − mean)·(outcome − mean) and Σ ‖habit − mean‖²: the share of the habit that comes true.
    double came_true, claimed


cdef struct Guess:
    double usual, usual_variance  # the habit alone
    double chance, variance       # with the mood
    double inputs[MOOD]
    double gain[MOOD]


cdef void guess(Outcome* own, double* waves, double* kept, double* seen, Guess* found) nogil:
    cdef int i, j
    cdef double odds = 0.0, variance = 0.0
    for i in range(HABIT):
        odds += own.habit[i] * waves[i]
        variance += own.habit_variance[i] * waves[i] * waves[i]
    found.usual, found.usual_variance = logistic(odds, variance), variance
    odds /= sqrt(1.0 + M_PI * variance / 8.0)
    found.inputs[0], found.inputs[1] = 1.0, odds
    found.inputs[2] = 2.0 * own.last_departure * kept[0]
    found.inputs[3] = 2.0 * own.last_departure * kept[1]
    for i in range(FADES):
        found.inputs[4 + i] = 2.0 * kept[i] * own.departures[i] / (kept[i] * seen[i] + 0.5)
    variance = 0.0
    for i in range(MOOD):
        odds += own.mood[i] * found.inputs[i]
        found.gain[i] = 0.0
        for j in range(MOOD):
            found.gain[i] += own.mood_covariance[i][j] * found.inputs[j]
        variance += found.gain[i] * found.inputs[i]
    found.chance, found.variance = logistic(odds, variance), variance


cdef void learn(Outcome* own, double* waves, double* kept, double elapsed, Guess* found,
                double hit) nogil:
    cdef int i, j
    cdef double gain, slope = found.usual * (1.0 - found.usual)
    cdef double scale = 1.0 / (1.0 + slope * found.usual_variance)
    cdef double miss = hit - found.usual + DEFERENCE * (found.usual - found.chance)
    for i in range(HABIT):
        gain = own.habit_variance[i] * waves[i]
        own.habit[i] += gain * scale * miss
        own.habit_variance[i] -= TRUST * gain * gain * slope * scale
        if i:  # a level that moves is the mood's to follow
            own.habit_variance[i] += HABIT_WANDER * max(elapsed, 0.0) * habit_prior(i)
        own.habit_variance[i] = min(own.habit_variance[i], habit_prior(i))
    if elapsed < 0.0:
        return
    slope = found.chance * (1.0 - found.chance)
    scale = 1.0 / (1.0 + slope * found.variance)
    for i in range(MOOD):
        own.mood[i] += found.gain[i] * scale * (hit - found.chance)
        for j in range(MOOD):
            own.mood_covariance[i][j] -= found.gain[i] * found.gain[j] * slope * scale
        own.mood_covariance[i][i] += MOOD_WANDER * min(elapsed, 100.0) * mood_prior(i)
    own.last_departure = hit - found.usual
    for i in range(FADES):
        own.departures[i] = kept[i] * own.departures[i] + own.last_departure


cdef void judge(int n, Scores* scores, double* habit, double* chance, double* mean, double* other,
                int outcome) nogil:
    cdef int j
    scores.saved *= RHYTHM_DISCOUNT
    scores.came_true *= RHYTHM_DISCOUNT
    scores.claimed *= RHYTHM_DISCOUNT
    for j in range(n):
        scores.saved += (other[j] - chance[j]) * (other[j] + chance[j] - 2.0 * (j == outcome))
        scores.came_true += (habit[j] - mean[j]) * ((j == outcome) - mean[j])
        scores.claimed += (habit[j] - mean[j]) * (habit[j] - mean[j])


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
            for i in range(HABIT):
                own[j].habit_variance[i] = habit_prior(i)
            for i in range(MOOD):
                own[j].mood_covariance[i][i] = mood_prior(i)
        return {"outcomes": outcomes, "seen": np.zeros(FADES), "scores": np.zeros(4)}

    def __init__(self, outcomes, seen, scores):
        self.arrays, self.n = (outcomes, seen, scores), len(outcomes)
        self.outcomes = <Outcome*>doubles(outcomes, self.n * sizeof(Outcome) // sizeof(double))
        self.seen, self.scores = doubles(seen, FADES), <Scores*>doubles(scores, 4)

    def step(self, double t, double elapsed, int outcome=-1):
        """Return the variance of each outcome's log-odds. Then learn from the outcome, if any.

        If `elapsed` is negative, the outcome is late, and only the habit learns from it.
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
        cdef double* habit = <double*>allocate(4 * n * sizeof(double))
        cdef double* chance = habit + n
        cdef double* mean = habit + 3 * n
        cdef Scores was = self.scores[0]
        self.regress(t, elapsed, outcome, habit)
        long_run_mean(n, counts, mean)
        if outcome >= 0:
            judge(n, self.scores, habit, chance, mean, forecast, outcome)
        cdef double weight = (1.0 - RHYTHM_DOUBT) * (0.5 + 0.5 * tanh(was.saved / 2.0))
        cdef double far = -expm1(-pow(min(elapsed / max(FAR_DAYS * was.day, 8.0 * usual_gap), 30.0), 2))
        cdef double trust = FAR_TRUST * pow(min(max(was.came_true / (was.claimed + 1e-9), 0.0), 1.0), 2)
        for j in range(n):
            forecast[j] += weight * (chance[j] - forecast[j])
            forecast[j] += far * (trust * habit[j] + (1.0 - trust) * mean[j] - forecast[j])
        PyMem_Free(habit)
        # A plain cycle may forecast a true rhythm as well, but only this says how well.
        return (1.0 if was.came_true > max(was.claimed / 2.0, 10.0) else weight) * (1.0 - far)

    cdef void regress(self, double t, double elapsed, int outcome, double* out):
        """Write the habit, the chance with the mood, and the variance of its log-odds: 3 × n."""
        cdef int i, j, n = self.n
        cdef double waves[HABIT]
        cdef double kept[FADES]
        cdef double phase = 2.0 * M_PI * ((t / self.scores.day) % 7.0) / 7.0, days = elapsed / self.scores.day
        cdef Guess found
        waves[0] = 1.0
        for i in range(WAVES):
            waves[1 + 2 * i], waves[2 + 2 * i] = cos(FREQUENCY[i] * phase), sin(FREQUENCY[i] * phase)
        for i in range(FADES):
            kept[i] = exp(-min(24.0 * days / FADE_HOURS[i], 100.0)) if elapsed >= 0.0 else 0.0
        for j in range(n):
            guess(&self.outcomes[j], waves, kept, self.seen, &found)
            out[j], out[n + j], out[2 * n + j] = found.usual, found.chance, found.usual_variance + found.variance
            if outcome >= 0:
                learn(&self.outcomes[j], waves, kept, days, &found, j == outcome)
        normalise(n, out)
        normalise(n, out + n)
        if outcome >= 0 and elapsed >= 0.0:
            for i in range(FADES):
                self.seen[i] = kept[i] * self.seen[i] + 1.0
