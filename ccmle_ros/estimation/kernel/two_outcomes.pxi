# With two outcomes the chain is one number p per stage, and shooting backwards solves it.
#
# Let y be the slope of the log-likelihood of all later observations. At the optimum, p rises
# at the full rate where y > 0 and falls where y < 0, and y ends at 0. So a guess at the last p
# fixes all that came before. A lower guess gives a lower p and a higher y at every stage, so a
# shot that leaves (0, 1) or ends with y ≠ 0 says on which side the optimum lies. Bisection
# therefore holds the optimum between two guesses, which is its proof.
#
# Two close guesses first part ways at some stage where y changes sign. The optimum is often the
# very guess at which that y is 0, so once they are close, every other guess is aimed there.

cdef enum:
    SHEAF = 16  # entries that a look ahead takes together

cdef double PRECISION = 1e-9
cdef double CLOSE = 0.3  # of the drift over one entry


cdef struct Trail:
    double p       # the guess
    int length
    double* slope  # y after each entry, from the newest back; where it cannot turn, only its sign


cdef inline Trail new_trail(double p, double* slope) nogil:
    """Cython 0.29 cannot make a struct in one call without the GIL."""
    cdef Trail trail
    trail.p, trail.length, trail.slope = p, 0, slope
    return trail


cdef struct Shots:
    const double* clock
    const int* seen
    const double* weight
    double rate
    int size
    double* trails  # room for three
    double* sums  # per sheaf, from the newest back: the weight of each outcome before it


cdef int first_doubt(Shots* shots, int sheaf, int side, double p, double y) nogil:
    """Return the first sheaf from this one in which a slope y > 0 towards `side` may turn, or −1.

    Until then that outcome's probability p only falls, which can only add to the slope.
    """
    cdef int following, stride = 1, sheaves = (shots.size + SHEAF - 1) // SHEAF
    cdef double against, newest = shots.clock[shots.size - 1 - sheaf * SHEAF], here = p
    while here > 0.0:
        following = min(sheaf + stride, sheaves)
        against = (shots.sums[2 * following + 1 - side] - shots.sums[2 * sheaf + 1 - side]) / (1.0 - here)
        if against >= y:
            if stride == 1:
                return sheaf
            stride //= 2
            continue
        if following == sheaves:
            return -1
        y += (shots.sums[2 * following + side] - shots.sums[2 * sheaf + side]) / here - against
        sheaf, stride = following, stride + (stride + 1) // 2
        here = p - shots.rate * (newest - shots.clock[shots.size - 1 - sheaf * SHEAF])
    return -1


cdef inline double straight(Shots* shots, int newest, int count, double p, double rate) nogil:
    """Return what an even number of entries add to y, while p changes at one rate."""
    cdef int i = newest
    cdef double a, b, y = 0.0, start = shots.clock[newest]
    while i > newest - count:
        a = p + rate * (shots.clock[i] - start) - shots.seen[i]
        b = p + rate * (shots.clock[i - 1] - start) - shots.seen[i - 1]
        y += (shots.weight[i] * b + shots.weight[i - 1] * a) / (a * b)  # one division for the two
        i -= 2
    return y


cdef bint too_low(Shots* shots, int outcome, double ahead, Trail* trail) nogil:
    """Shoot from the trail's guess: at the last entry, or at one more outcome that lies `ahead`."""
    cdef int i, doubt, back = 0, oldest = shots.size - 1
    cdef double step, rate, p = trail.p, y = 0.0
    if outcome >= 0:
        p, y = p + (ahead if outcome else -ahead), 1.0 / (p - outcome)
    while 0.0 < p < 1.0:
        if back % SHEAF == 0 and fabs(y) > SHEAF:
            doubt = SHEAF * first_doubt(shots, back // SHEAF, y < 0.0, p if y > 0.0 else 1.0 - p, fabs(y))
            if doubt < 0:
                break
            if doubt > back:
                for i in range(back, doubt):
                    trail.slope[i] = y
                rate = shots.rate if y > 0.0 else -shots.rate
                y += straight(shots, oldest - back, doubt - back, p, rate)
                p += rate * (shots.clock[oldest - doubt] - shots.clock[oldest - back])
                back = doubt
                continue
        i = oldest - back
        y += shots.weight[i] / (p - shots.seen[i])
        trail.slope[back] = y
        back += 1
        if i == 0:
            break
        step = shots.rate * (shots.clock[i] - shots.clock[i - 1])
        if y > 0.0:
            p -= step
        else:
            p += step
    trail.length = back
    return y > 0.0 if 0.0 < p < 1.0 else p <= 0.0


cdef double parting(Trail* low, Trail* high) nogil:
    """Return a guess just beside the one at which two trails part, or else half-way."""
    cdef int i
    cdef double share
    for i in range(min(low.length, high.length)):
        if (low.slope[i] > 0.0) != (high.slope[i] > 0.0):
            share = low.slope[i] / (low.slope[i] - high.slope[i])
            return low.p + share * (high.p - low.p) + (0.4 if share < 0.5 else -0.4) * PRECISION
    return 0.5 * (low.p + high.p)


cdef double optimum(Shots* shots, int outcome, double ahead, double least, double most) nogil:
    """Return the last p, or with an outcome of 0 or 1, p where that is observed `ahead` later."""
    cdef Trail low = new_trail(least, shots.trails), high = new_trail(most, shots.trails + shots.size)
    cdef Trail guess = new_trail(0.0, shots.trails + 2 * shots.size)
    cdef double close = CLOSE * shots.rate * (shots.clock[shots.size - 1] - shots.clock[0]) / shots.size
    cdef bint aimed = False
    while high.p - low.p > PRECISION:
        aimed = not aimed and high.p - low.p < close
        guess.p = parting(&low, &high) if aimed else 0.5 * (low.p + high.p)
        if not low.p < guess.p < high.p:
            guess.p = 0.5 * (low.p + high.p)
        if too_low(shots, outcome, ahead, &guess):
            low, guess = guess, low
        else:
            high, guess = guess, high
    return snap(0.5 * (low.p + high.p))


cdef double farthest_move(Shots* shots, double ahead, double lower, double upper) nogil:
    """Return how far from the other end of the range one more observation can take p.

    It moves p towards its own outcome, and usually farther if that is the rarer one.
    """
    cdef Trail test = new_trail(0.0, shots.trails)
    cdef double reached
    if lower + upper < 1.0:
        reached = optimum(shots, 0, ahead, upper, 1.0) - lower
        test.p = upper - reached
        if test.p <= 0.0 or too_low(shots, 1, ahead, &test):
            return reached
        return upper - optimum(shots, 1, ahead, 0.0, test.p)
    reached = upper - optimum(shots, 1, ahead, 0.0, lower)
    test.p = lower + reached
    if test.p >= 1.0 or not too_low(shots, 0, ahead, &test):
        return reached
    return optimum(shots, 0, ahead, test.p, 1.0) - lower


def summarize_two(clock, seen, weight, double rate, int first, double ahead, bint hypotheticals):
    """Return (estimate, lower, upper) as one array, and U or NaN."""
    cdef Entries entries = read_entries(clock, seen, weight, rate, first)
    cdef int i, sheaf, size = entries.size
    cdef double* memory = <double*>PyMem_Malloc((3 * size + 2 * (size // SHEAF + 2)) * sizeof(double))
    if memory == NULL:
        raise MemoryError()
    cdef Shots shots = Shots(entries.clock, entries.seen, entries.weight, rate, size, memory, memory + 3 * size)
    cdef double both, ones, largest = NAN
    shots.sums[0] = shots.sums[1] = 0.0
    for sheaf in range((size + SHEAF - 1) // SHEAF):
        both = ones = 0.0
        for i in range(max(size - (sheaf + 1) * SHEAF, 0), size - sheaf * SHEAF):
            both += shots.weight[i]
            ones += shots.weight[i] * shots.seen[i]
        shots.sums[2 * sheaf + 2] = shots.sums[2 * sheaf] + (both - ones)
        shots.sums[2 * sheaf + 3] = shots.sums[2 * sheaf + 1] + ones
    cdef double p = optimum(&shots, -1, 0.0, 0.0, 1.0)
    cdef double lower = snap(p - ahead), upper = snap(p + ahead)
    if hypotheticals:
        largest = M_SQRT2 * farthest_move(&shots, ahead, lower, upper)
    PyMem_Free(memory)
    cdef double[6] table = [p, 1.0 - p, lower, 1.0 - upper, upper, 1.0 - lower]
    return copy_of(table, (3, 2)), largest
