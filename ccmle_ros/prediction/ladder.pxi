# Rough CCMLEs, quick enough to keep one for every candidate ε, and their scores.
#
# Each outcome is taken against all the others, and shot at as in the kernel's two_outcomes.pxi:
# four guesses at a time, all outcomes side by side, in single precision. The results are scaled
# to sum to 1. With two outcomes that is the CCMLE itself, to within 1/1000.

cdef enum:
    GUESSES = 4
    PASSES = 4


cdef void shoot(int size, float* p, float* y, const int* own, const double* clock, const int* seen,
                const double* weight, double rate, int first, int last) nogil:
    """Follow each guess p back from the last entry. One that is too low ends with a slope y > 0."""
    cdef int i, k, outcome
    cdef float step, count, slope, moved, kept
    for i in range(last, first - 1, -1):
        step = min(rate * (clock[i] - clock[i - 1]), 2.0) if i > first else 0.0
        count, outcome = weight[i], seen[i]
        for k in range(size):
            slope = y[k] + count / (p[k] - <float>(own[k] != outcome))
            moved = p[k] - copysignf(step, slope)
            kept = min(max(moved, <float>1e-6), <float>0.999999)
            # A shot that leaves (0, 1) is decided.
            p[k], y[k] = kept, slope + <float>1e20 * (kept - moved)


cdef int estimate_roughly(int n, const double* clock, const int* seen, const double* weight,
                          double rate, int first, int last, double* estimate) except -1:
    cdef int i, j, k, size = 0
    cdef double width = 1.0, total = 0.0
    memset(estimate, 0, n * sizeof(double))
    for i in range(first, last + 1):
        estimate[seen[i]] += weight[i]
    cdef int* own = <int*>allocate(3 * n * GUESSES * sizeof(float))
    cdef float* p = <float*>(own + n * GUESSES)
    cdef float* y = p + n * GUESSES
    for j in range(n):
        if estimate[j] and rate:
            estimate[j] = 0.0
            for k in range(GUESSES):
                own[size] = j
                size += 1
    for i in range(PASSES):
        width /= GUESSES + 1
        for k in range(size):
            p[k], y[k] = estimate[own[k]] + width * (1 + k % GUESSES), 0.0
        shoot(size, p, y, own, clock, seen, weight, rate, first, last)
        for k in range(size):
            estimate[own[k]] += width * (y[k] > 0.0)
    for k in range(0, size, GUESSES):
        estimate[own[k]] += 0.5 * width
    PyMem_Free(own)
    normalise(n, estimate)
    return 0


def rough_estimate(const double[::1] clock, const int[::1] seen, const double[::1] weight,
                   double rate, int first, double[::1] estimate):
    """Write a rough CCMLE at the last entry. The drift is as in the kernel's `Chain`."""
    estimate_roughly(estimate.shape[0], &clock[0], &seen[0], &weight[0], rate, first,
                     clock.shape[0] - 1, &estimate[0])


def renew_rungs(const double[::1] times, const int[::1] seen, const double[::1] weight, int earliest,
                bint by_drift, const double[::1] rates, double staleness, long long[::1] waits,
                double[:, ::1] estimates):
    """Renew the estimates that are due, but the first. `by_drift` ends each window at a drift of 1."""
    cdef int rung, first, last = times.shape[0] - 1
    for rung in range(1, rates.shape[0]):
        if waits[rung] <= 0:
            first = last if by_drift else earliest
            while first > earliest and rates[rung] * (times[last] - times[first - 1]) < 1.0 - 1e-9:
                first -= 1
            estimate_roughly(estimates.shape[1], &times[0], &seen[0], &weight[0], rates[rung], first,
                             last, &estimates[rung, 0])
            waits[rung] = <long long>ceil((last - first + 1) * staleness)


def score_rungs(const double[:, ::1] estimates, int outcome, double discount, double[::1] losses):
    """Add each rung's Brier loss. The estimates are of the first rung, and of the odd ones."""
    cdef int rung, j
    cdef double miss
    for rung in range(losses.shape[0]):
        losses[rung] *= discount
        for j in range(estimates.shape[1]):
            miss = estimates[(rung + 1) // 2, j]
            if rung and rung % 2 == 0:
                miss = 0.5 * (miss + estimates[rung // 2 + 1, j])
            miss -= j == outcome
            losses[rung] += miss * miss


def leading_rung(const double[::1] losses, int leader, int slowest, double head_start,
                 double hysteresis):
    """Return the best rung if it beats the leader by enough. Those from 1 to before `slowest` are out."""
    cdef int rung, best = 0
    cdef double least = losses[0] - head_start
    for rung in range(slowest, losses.shape[0]):
        if losses[rung] < least:
            best, least = rung, losses[rung]
    if 0 < leader < slowest:
        return best
    return best if least < losses[leader] - head_start * (leader == 0) - hysteresis else leader
