# Rhythms of the day and the week: two logistic regressions for each outcome, learned by
# extended Kalman filters whose weights wander a little.
#
#   habit   the usual log-odds at this time, from harmonics of the day and the week
#   mood    a correction, from how recent outcomes departed from the habit
#
# The habit has many inputs, which are nearly orthogonal, so only its variances are kept.
# Times are in days.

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
            own.habit_variance[i] += HABIT_WANDER * elapsed * habit_prior(i)
        own.habit_variance[i] = min(own.habit_variance[i], habit_prior(i))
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


cdef class Regressions:
    """Arithmetic on a rhythm's arrays, which it changes in place."""

    cdef double[:, ::1] outcomes
    cdef double[::1] seen
    cdef int n

    @staticmethod
    def fresh(int n):
        """Return the arrays before any observation."""
        cdef int i, j
        cdef Outcome* own
        outcomes = np.zeros((n, sizeof(Outcome) // sizeof(double)))
        cdef double[:, ::1] view = outcomes
        for j in range(n):
            own = <Outcome*>&view[j, 0]
            for i in range(HABIT):
                own.habit_variance[i] = habit_prior(i)
            for i in range(MOOD):
                own.mood_covariance[i][i] = mood_prior(i)
        return {"outcomes": outcomes, "seen": np.zeros(FADES)}

    def __init__(self, outcomes, seen):
        self.outcomes, self.seen, self.n = outcomes, seen, len(outcomes)
        if self.outcomes.shape[1] * sizeof(double) != sizeof(Outcome) or len(seen) != FADES:
            raise ValueError("the rhythm's arrays have the wrong shapes")

    def step(self, double day, double elapsed, int outcome):
        """Return the habit, the chance with the mood, and the variance of its log-odds: 3 × n.

        Then learn from the outcome, unless it is negative.
        """
        cdef int i, j
        cdef double waves[HABIT]
        cdef double kept[FADES]
        cdef double phase = 2.0 * M_PI * (day % 7.0) / 7.0
        cdef Guess found
        result = np.empty((3, self.n))
        cdef double[:, ::1] out = result
        waves[0] = 1.0
        for i in range(WAVES):
            waves[1 + 2 * i], waves[2 + 2 * i] = cos(FREQUENCY[i] * phase), sin(FREQUENCY[i] * phase)
        for i in range(FADES):
            kept[i] = exp(-min(24.0 * elapsed / FADE_HOURS[i], 100.0))
        for j in range(self.n):
            guess(<Outcome*>&self.outcomes[j, 0], waves, kept, &self.seen[0], &found)
            out[0, j], out[1, j] = found.usual, found.chance
            out[2, j] = found.usual_variance + found.variance
            if outcome >= 0:
                learn(<Outcome*>&self.outcomes[j, 0], waves, kept, elapsed, &found, j == outcome)
        normalise(self.n, &out[0, 0])
        normalise(self.n, &out[1, 0])
        if outcome >= 0:
            for i in range(FADES):
                self.seen[i] = kept[i] * self.seen[i] + 1.0
        return result
