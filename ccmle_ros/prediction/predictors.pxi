# Cheap predictors of the next outcome: least-squares fits, with exponential forgetting,
# to the one-hot observations x. Time is in units of the row's usual gap.
#
# Each is pulled towards `base`, the long-run mean, and returns to it as its data fade.
# Its state is a few weighted sums, as of the last observation:
#
#   trend   Σw, Σw·age, Σw·age²;  then for each outcome Σw·x, Σw·x·age
#   cycle   Σw, Σw·c, Σw·s, Σw·cc, Σw·cs, Σw·ss;  then for each outcome Σw·x, Σw·x·c, Σw·x·s
#
# where c and s are the cosine and sine of the cycle's phase.

cdef enum:
    TRENDS = 19  # memories of 2, 2√2, 4, …, 1024
    CYCLES = 48  # periods from 8 to 1024, each with a memory of three periods

cdef double SHRINKAGE = 0.4  # observations' worth of the long-run mean in a trend
cdef double STIFFNESS = 4.0  # the ridge on a cycle's amplitude

cdef double MEMORY[TRENDS]
cdef double PERIOD[CYCLES]
for _index in range(TRENDS):
    MEMORY[_index] = 2.0 ** (1.0 + 0.5 * _index)
for _index in range(CYCLES):
    PERIOD[_index] = 8.0 * 128.0 ** (_index / (CYCLES - 1.0))

# The share of its sums that each predictor keeps over the time last asked for, which seldom changes.
cdef double TREND_KEPT[TRENDS]
cdef double CYCLE_KEPT[CYCLES]
cdef double kept_over = -1.0


cdef void find_kept(double elapsed):
    global kept_over
    cdef int i
    if elapsed != kept_over:
        kept_over = elapsed
        for i in range(TRENDS):
            TREND_KEPT[i] = pow(1.0 - 1.0 / MEMORY[i], elapsed)
        for i in range(CYCLES):
            CYCLE_KEPT[i] = exp(-elapsed / (3.0 * PERIOD[i]))


cdef inline void fade(int size, double* sums, double kept, double* faded) nogil:
    cdef int i
    for i in range(size):
        # Subnormal numbers are very slow.
        faded[i] = kept * sums[i] if fabs(kept * sums[i]) > 1e-100 else 0.0


cdef inline void normalise(int n, double* prediction, int alike=0) nogil:
    """Scale to a sum of 1, where `alike` more outcomes have the same value as the last."""
    cdef int j
    cdef double total = alike * max(prediction[n - 1], 1e-12)
    for j in range(n):
        prediction[j] = max(prediction[j], 1e-12)
        total += prediction[j]
    total = 1.0 / total
    for j in range(n):
        prediction[j] *= total


cdef void long_run_mean(int n, int alike, double* totals, double* mean) nogil:
    cdef int j
    for j in range(n):
        mean[j] = totals[j] + 0.5
    normalise(n, mean, alike)


cdef inline void trend(int n, int alike, double* sums, double memory, double kept, double elapsed, double* base,
                       double* aged, double* mean, double* line) nogil:
    """Age the sums, and predict from their mean and from their straight line."""
    cdef int j
    cdef double* own
    fade(3 + 2 * n, sums, kept, aged)
    aged[2] += elapsed * (2.0 * aged[1] + elapsed * aged[0])
    aged[1] += elapsed * aged[0]
    cdef double share = 1.0 / (aged[0] + SHRINKAGE)
    cdef double age = aged[1] * share
    # The last two terms damp the slope, most while the memory is still filling.
    cdef double reach = age / (aged[2] - aged[1] * age + 0.05 * memory * memory * memory + 2.0 * memory)
    for j in range(n):
        own = aged + 3 + 2 * j
        own[1] += elapsed * own[0]
        mean[j] = (own[0] + SHRINKAGE * base[j]) * share
        line[j] = mean[j] - reach * (own[1] - aged[1] * mean[j])
    normalise(n, line, alike)


cdef void add_to_trend(double* sums, int outcome, double weight, double age) nogil:
    cdef double* own = sums + 3 + 2 * outcome
    sums[0], sums[1], sums[2] = sums[0] + weight, sums[1] + weight * age, sums[2] + weight * age * age
    own[0], own[1] = own[0] + weight, own[1] + weight * age


cdef inline void cycle(int n, int alike, double* sums, double kept, double* phase, double* base,
                       double* aged, double* wave) nogil:
    """Age the sums, and predict from a mean plus a sinusoid. The phase is (cosine, sine)."""
    cdef int j
    cdef double* own
    fade(6 + 3 * n, sums, kept, aged)
    cdef double share = 1.0 / (aged[0] + 1.0)
    cdef double c = phase[0] - aged[1] * share, s = phase[1] - aged[2] * share
    cdef double cc = aged[3] - aged[1] * aged[1] * share + STIFFNESS
    cdef double cs = aged[4] - aged[1] * aged[2] * share
    cdef double ss = aged[5] - aged[2] * aged[2] * share + STIFFNESS
    cdef double scale = 1.0 / (cc * ss - cs * cs)
    cdef double along_c = (c * ss - s * cs) * scale, along_s = (s * cc - c * cs) * scale
    cdef double mean
    for j in range(n):
        own = aged + 6 + 3 * j
        mean = (own[0] + base[j]) * share
        wave[j] = mean + along_c * (own[1] - aged[1] * mean) + along_s * (own[2] - aged[2] * mean)
    normalise(n, wave, alike)


cdef void add_to_cycle(double* sums, double* phase, int outcome, double weight) nogil:
    cdef double c = weight * phase[0], s = weight * phase[1]
    cdef double* own = sums + 6 + 3 * outcome
    sums[0], sums[1], sums[2] = sums[0] + weight, sums[1] + c, sums[2] + s
    sums[3], sums[4], sums[5] = sums[3] + c * phase[0], sums[4] + c * phase[1], sums[5] + s * phase[1]
    own[0], own[1], own[2] = own[0] + weight, own[1] + c, own[2] + s
