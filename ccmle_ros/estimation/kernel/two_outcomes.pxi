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
    CHUNK = 16  # entries that a look forward takes together

cdef double PRECISION = 1e-9
cdef double CLOSE = 0.3  # of the drift over one entry


cdef struct Trajectory:
    double p       # the guess
    int length
    double* slope  # y after each entry, from the newest back; where it cannot turn, only its sign


cdef inline Trajectory new_trajectory(double p, double* slope) nogil:
    """Cython 0.29 cannot make a struct in one call without the GIL."""
    cdef Trajectory trajectory
    trajectory.p, trajectory.length, trajectory.slope = p, 0, slope
    return trajectory


cdef struct Shooting:
    const double* clock
    const int* seen
    const double* weight
    double rate
    int size
    double* trajectories  # room for three
    double* sums  # per chunk, from the newest back: the weight of each outcome before it


cdef int first_turn(Shooting* shooting, int chunk, int side, double p, double y) nogil:
    """Return the first chunk from this one in which a slope y > 0 towards `side` may turn, or −1.

    Until then that outcome's probability p only falls, which can only add to the slope.
    """
    cdef int following, stride = 1, chunks = (shooting.size + CHUNK - 1) // CHUNK
    cdef double against, newest = shooting.clock[shooting.size - 1 - chunk * CHUNK], here = p
    while here > 0.0:
        following = min(chunk + stride, chunks)
        against = (shooting.sums[2 * following + 1 - side] - shooting.sums[2 * chunk + 1 - side]) / (1.0 - here)
        if against >= y:
            if stride == 1:
                return chunk
            stride //= 2
            continue
        if following == chunks:
            return -1
        y += (shooting.sums[2 * following + side] - shooting.sums[2 * chunk + side]) / here - against
        chunk, stride = following, stride + (stride + 1) // 2
        here = p - shooting.rate * (newest - shooting.clock[shooting.size - 1 - chunk * CHUNK])
    return -1


cdef inline double straight(Shooting* shooting, int newest, int count, double p, double rate) nogil:
    """Return what an even number of entries add to y, while p changes at one rate."""
    cdef int i = newest
    cdef double a, b, y = 0.0, start = shooting.clock[newest]
    while i > newest - count:
        a = p + rate * (shooting.clock[i] - start) - shooting.seen[i]
        b = p + rate * (shooting.clock[i - 1] - start) - shooting.seen[i - 1]
        y += (shooting.weight[i] * b + shooting.weight[i - 1] * a) / (a * b)  # one division for the two
        i -= 2
    return y


cdef bint too_low(Shooting* shooting, int outcome, double budget, Trajectory* trajectory) nogil:
    """Shoot from the trajectory's guess: at the last entry, or at one more outcome after a drift of `budget`."""
    cdef int i, threshold, back = 0, oldest = shooting.size - 1
    cdef double step, rate, p = trajectory.p, y = 0.0
    if outcome >= 0:
        p, y = p + (budget if outcome else -budget), 1.0 / (p - outcome)
    while 0.0 < p < 1.0:
        if back % CHUNK == 0 and fabs(y) > CHUNK:
            threshold = CHUNK * first_turn(shooting, back // CHUNK, y < 0.0, p if y > 0.0 else 1.0 - p, fabs(y))
            if threshold < 0:
                break
            if threshold > back:
                for i in range(back, threshold):
                    trajectory.slope[i] = y
                rate = shooting.rate if y > 0.0 else -shooting.rate
                y += straight(shooting, oldest - back, threshold - back, p, rate)
                p += rate * (shooting.clock[oldest - threshold] - shooting.clock[oldest - back])
                back = threshold
                continue
        i = oldest - back
        y += shooting.weight[i] / (p - shooting.seen[i])
        trajectory.slope[back] = y
        back += 1
        if i == 0:
            break
        step = shooting.rate * (shooting.clock[i] - shooting.clock[i - 1])
        if y > 0.0:
            p -= step
        else:
            p += step
    trajectory.length = back
    return y > 0.0 if 0.0 < p < 1.0 else p <= 0.0


cdef double parting(Trajectory* low, Trajectory* high) nogil:
    """Return a guess just beside the one at which two trajectories part, or else half-way."""
    cdef int i
    cdef double share
    for i in range(min(low.length, high.length)):
        if (low.slope[i] > 0.0) != (high.slope[i] > 0.0):
            share = low.slope[i] / (low.slope[i] - high.slope[i])
            return low.p + share * (high.p - low.p) + (0.4 if share < 0.5 else -0.4) * PRECISION
    return 0.5 * (low.p + high.p)


cdef double optimum(Shooting* shooting, int outcome, double budget, double least, double most) nogil:
    """Return the last p, or with an outcome of 0 or 1, p where that is observed `budget` later."""
    cdef Trajectory low = new_trajectory(least, shooting.trajectories), high = new_trajectory(most, shooting.trajectories + shooting.size)
    cdef Trajectory guess = new_trajectory(0.0, shooting.trajectories + 2 * shooting.size)
    cdef double close = CLOSE * shooting.rate * (shooting.clock[shooting.size - 1] - shooting.clock[0]) / shooting.size
    cdef bint aimed = False
    while high.p - low.p > PRECISION:
        aimed = not aimed and high.p - low.p < close
        guess.p = parting(&low, &high) if aimed else 0.5 * (low.p + high.p)
        if not low.p < guess.p < high.p:
            guess.p = 0.5 * (low.p + high.p)
        if too_low(shooting, outcome, budget, &guess):
            low, guess = guess, low
        else:
            high, guess = guess, high
    return snap(0.5 * (low.p + high.p))


cdef double farthest_move(Shooting* shooting, double budget, double lower, double upper) nogil:
    """Return how far from the other end of the range one more observation can take p.

    It moves p towards its own outcome, and usually farther if that is the rarer one.
    """
    cdef Trajectory test = new_trajectory(0.0, shooting.trajectories)
    cdef double reached
    if lower + upper < 1.0:
        reached = optimum(shooting, 0, budget, upper, 1.0) - lower
        test.p = upper - reached
        if test.p <= 0.0 or too_low(shooting, 1, budget, &test):
            return reached
        return upper - optimum(shooting, 1, budget, 0.0, test.p)
    reached = upper - optimum(shooting, 1, budget, 0.0, lower)
    test.p = lower + reached
    if test.p >= 1.0 or not too_low(shooting, 0, budget, &test):
        return reached
    return optimum(shooting, 0, budget, test.p, 1.0) - lower


def summarize_two(clock, seen, weight, double rate, int first, double budget, bint hypotheticals):
    """Return (estimate, lower, upper) as one array, and U or NaN."""
    cdef Entries entries = read_entries(clock, seen, weight, rate, first)
    cdef int i, chunk, size = entries.size
    cdef double* memory = <double*>PyMem_Malloc((3 * size + 2 * (size // CHUNK + 2)) * sizeof(double))
    if memory == NULL:
        raise MemoryError()
    cdef Shooting shooting = Shooting(entries.clock, entries.seen, entries.weight, rate, size, memory, memory + 3 * size)
    cdef double both, ones, largest = NAN
    shooting.sums[0] = shooting.sums[1] = 0.0
    for chunk in range((size + CHUNK - 1) // CHUNK):
        both = ones = 0.0
        for i in range(max(size - (chunk + 1) * CHUNK, 0), size - chunk * CHUNK):
            both += shooting.weight[i]
            ones += shooting.weight[i] * shooting.seen[i]
        shooting.sums[2 * chunk + 2] = shooting.sums[2 * chunk] + (both - ones)
        shooting.sums[2 * chunk + 3] = shooting.sums[2 * chunk + 1] + ones
    cdef double p = optimum(&shooting, -1, 0.0, 0.0, 1.0)
    cdef double lower = snap(p - budget), upper = snap(p + budget)
    if hypotheticals:
        largest = M_SQRT2 * farthest_move(&shooting, budget, lower, upper)
    PyMem_Free(memory)
    cdef double[6] table = [p, 1.0 - p, lower, 1.0 - upper, upper, 1.0 - lower]
    return copy_of(table, (3, 2)), largest
