# Rough CCMLEs, quick enough to keep one for every candidate ε, and their scores.
#
# Each outcome is taken against all the others, and shot at as in the kernel's two_outcomes.pxi:
# four guesses at a time, four outcomes side by side, in single precision. The results are scaled
# to sum to 1. With two outcomes that is the CCMLE itself, to within 1/1000.

cdef enum:
    GUESSES = 4
    PASSES = 4
    ABREAST = 4

cdef extern from "guesses.h" nogil:
    ctypedef float guesses
    guesses repeated(float value)
    guesses differ(int a, int b)
    guesses spaced(double base, double width)
    guesses against(guesses slope, float step)
    guesses within(guesses p, float margin)
    int positives(guesses slope)


cdef void shoot(Entries* entries, int* own, double* estimate) nogil:
    """Follow guesses p back from the last entry. One that is too low ends with a slope y > 0."""
    cdef guesses p[ABREAST]
    cdef guesses y[ABREAST]
    cdef guesses moved
    cdef double low[ABREAST]
    cdef double width = 1.0
    cdef float step, count
    cdef int i, k
    memset(low, 0, sizeof(low))
    for _ in range(PASSES):
        width /= GUESSES + 1
        for k in range(ABREAST):
            p[k], y[k] = spaced(low[k], width), repeated(0.0)
        for i in range(entries.size - 1, -1, -1):
            step = min(entries.rate * (entries.clock[i] - entries.clock[i - 1]), 2.0) if i else 0.0
            count = entries.weight[i]
            for k in range(ABREAST):
                y[k] = y[k] + repeated(count) / (p[k] - differ(own[k], entries.seen[i]))
                moved = p[k] + against(y[k], step)
                p[k] = within(moved, 1e-6)
                # A shot that leaves (0, 1) is decided.
                y[k] = y[k] + repeated(1e20) * (p[k] - moved)
        for k in range(ABREAST):
            low[k] += width * positives(y[k])
    for k in range(ABREAST):
        if own[k] >= 0:
            estimate[own[k]] = low[k] + 0.5 * width


cdef void estimate_roughly(int n, Entries entries, double* estimate) nogil:
    cdef int i, j, waiting = 0
    cdef int own[ABREAST]
    memset(estimate, 0, n * sizeof(double))
    for i in range(entries.size):
        estimate[entries.seen[i]] += entries.weight[i]
    for j in range(n if entries.rate else 0):
        if estimate[j]:
            own[waiting], waiting = j, waiting + 1
        if waiting == ABREAST or (waiting and j == n - 1):
            for i in range(waiting, ABREAST):
                own[i] = -1
            shoot(&entries, own, estimate)
            waiting = 0
    normalise(n, estimate)


cdef int last_full_drift(Entries* entries, double rate) nogil:
    """Return the newest entry that lies a drift of 1 before the last, or −1."""
    cdef int middle, low = -1, high = entries.size - 1
    while high - low > 1:
        middle = (low + high) // 2
        if rate * (entries.clock[entries.size - 1] - entries.clock[middle]) < 1.0 - 1e-9:
            high = middle
        else:
            low = middle
    return low


cdef class CandidateScores:
    """Arithmetic on the candidates' arrays, which it changes in place."""

    cdef tuple arrays  # which own the memory
    cdef double* estimates  # of the first candidate, and of the odd ones
    cdef double* losses     # of every candidate
    cdef int* waits         # observations until an estimate is renewed
    cdef int solved, scored, n
    cdef double staleness

    def __init__(self, estimates, waits, losses, double staleness):
        self.arrays, self.staleness = (estimates, waits, losses), staleness
        self.solved, self.n = estimates.shape
        self.estimates, self.scored = doubles(estimates, estimates.size), 2 * (self.solved - 1)
        self.waits, self.losses = <int*>contents(waits, b"i", self.solved), doubles(losses, self.scored)

    def __reduce__(self):
        return CandidateScores, (*self.arrays, self.staleness)

    def due(self):
        """Return whether the first estimate needs renewing."""
        return self.waits[0] <= 0

    def renew_first(self, clock, seen, weight, double rate, int first):
        self.renew(0, read_entries(clock, seen, weight, rate, first))

    def count_first(self, totals):
        """Renew the first estimate of a row that cannot drift."""
        memcpy(self.estimates, doubles(totals, self.n), self.n * sizeof(double))
        normalise(self.n, self.estimates)
        self.waits[0] = 1

    def renew_others(self, times, seen, weight, int earliest, bint by_drift, epsilons):
        """Renew those that are due. `by_drift` ends each window at a drift of 1."""
        cdef Entries window, entries = read_entries(times, seen, weight, 0.0, earliest)
        cdef double* rates = doubles(epsilons, self.solved)
        cdef int candidate, first
        for candidate in range(1, self.solved):
            if self.waits[candidate] <= 0:
                first = last_full_drift(&entries, rates[candidate]) + 1 if by_drift else 0
                window.clock, window.seen = entries.clock + first, entries.seen + first
                window.weight, window.size = entries.weight + first, entries.size - first
                window.rate = rates[candidate]
                self.renew(candidate, window)

    cdef void renew(self, int candidate, Entries window):
        estimate_roughly(self.n, window, self.estimates + candidate * self.n)
        self.waits[candidate] = <int>ceil(window.size * self.staleness)

    def age(self):
        """Count an observation against every estimate."""
        cdef int candidate
        for candidate in range(self.solved):
            self.waits[candidate] -= 1

    def score(self, int outcome, double discount):
        """Add each candidate's Brier loss."""
        cdef int candidate, j, n = self.n
        cdef double miss, loss
        for candidate in range(self.scored):
            loss = self.losses[candidate] * discount
            for j in range(n):
                miss = self.estimates[(candidate + 1) // 2 * n + j]
                if candidate and candidate % 2 == 0:
                    miss = 0.5 * (miss + self.estimates[(candidate // 2 + 1) * n + j])
                miss -= j == outcome
                loss += miss * miss
            self.losses[candidate] = loss

    def select(self, int selected, int slowest, double head_start, double hysteresis):
        """Return the best candidate if it beats the selected one by enough. Those from 1 to before `slowest` are out."""
        cdef int candidate, best = 0
        cdef double least = self.losses[0] - head_start
        for candidate in range(slowest, self.scored):
            if self.losses[candidate] < least:
                best, least = candidate, self.losses[candidate]
        if 0 < selected < slowest:
            return best
        return best if least < self.losses[selected] - head_start * (selected == 0) - hysteresis else selected
