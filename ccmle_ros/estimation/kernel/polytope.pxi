# The set of all CCMLEs at one time, as ρ(A) = the most mass that the outcomes A can hold.
#
# ρ is submodular, and the set is its base polytope (docs/method.md). A table has one
# entry for each subset of the s single outcomes and each number r of the m lumped ones,
# at index r × 2ˢ + subset. s lumped outcomes can absorb all that the singles release,
# so ρ is the same for every r ≥ s, and the top level stands for all of those.

cdef struct Shape:
    int singles
    int lumped
    int top        # min(singles, lumped)
    int size       # (top + 1) × 2^singles
    double* reach  # min(|A|, n − |A|) for each entry
    double* centre # of each single outcome, once `shapley` has written it


cdef int members(int subset) nogil:
    cdef int count = 0
    while subset:
        subset &= subset - 1
        count += 1
    return count


cdef Shape shape_of(int singles, int outcomes):
    """Return a shape whose `reach` is yet to be placed and filled."""
    cdef Shape shape
    shape.singles, shape.lumped = singles, outcomes - singles
    shape.top = min(shape.singles, shape.lumped)
    shape.size = (shape.top + 1) << singles
    shape.reach = shape.centre = NULL
    return shape


cdef void fill_reach(Shape* shape) nogil:
    cdef int index, level, inside
    for index in range(shape.size):
        level = index >> shape.singles
        inside = members(index - (level << shape.singles))
        inside += shape.lumped if level == shape.top else level
        shape.reach[index] = min(inside, shape.singles + shape.lumped - inside)


cdef void simplex(Shape* shape, lanes* rho) nogil:
    """ρ(∅) = 0, and otherwise 1."""
    cdef int index
    rho[0] = splat(0.0)
    for index in range(1, shape.size):
        rho[index] = splat(1.0)


cdef void drift(Shape* shape, lanes* rho, double distance) nogil:
    """ρ(A) += d × min(|A|, n − |A|); then no lumped outcome may be negative."""
    cdef int index, level = 1 << shape.singles
    for index in range(shape.size - level, shape.size):
        rho[index] = rho[index] + distance * shape.reach[index]
    for index in range(shape.size - level - 1, -1, -1):
        rho[index] = smaller(rho[index] + distance * shape.reach[index], rho[index + level])


cdef void fix(Shape* shape, lanes* rho, int j, lanes count, lanes fitted) nogil:
    """Hold outcome j at its fitted value where it was observed, and in [0, 1] elsewhere.

    ρ(A) = min(ρ(A), ρ(A + j) − low) and ρ(A + j) = min(ρ(A + j), ρ(A) + high).
    """
    cdef lanes low = where_greater(count, splat(0.0), fitted, splat(0.0))
    cdef lanes high = where_greater(count, splat(0.0), fitted, splat(1.0))
    cdef lanes outside, inside, next_outside, next_inside
    cdef int index = 0, bit = 1 << j, size = shape.size
    # Two subsets at a time, which differ in some other outcome.
    cdef int other = 1 if j else 2 * (shape.singles > 1), both = bit | other
    # An outcome that cannot be negative as it is needs no holding.
    if not any_greater(larger(count, rho[size - 1 - bit] - rho[size - 1]), splat(0.0)):
        return
    while index < size:
        outside, inside = rho[index], rho[index + bit]
        next_outside, next_inside = rho[index + other], rho[index + both]
        rho[index] = smaller(outside, inside - low)
        rho[index + bit] = smaller(inside, outside + high)
        rho[index + other] = smaller(next_outside, next_inside - low)
        rho[index + both] = smaller(next_inside, next_outside + high)
        index = ((index | both) + 1) & ~both


cdef void carry(Problem* problem, int begin, int end, Shape* shape, lanes* rho) nogil:
    """Carry ρ through these stages of a solved problem."""
    cdef int i, j, cell
    for i in range(begin, end):
        if i > 0:
            drift(shape, rho, problem.drift[i - 1])
        for j in range(shape.singles):
            cell = i * problem.indices + j
            fix(shape, rho, j, problem.count[cell], problem.slack[3 * cell + MASS])


cdef inline int entry(Shape* shape, int subset, int level) nogil:
    return (min(level, shape.top) << shape.singles) + subset


cdef lanes farthest(Shape* shape, double* first, lanes* second, lanes* best) nogil:
    """Return the largest squared distance between two polytopes.

    The farthest points are the greedy vertices of some order and of its reverse, so
        best(A) = max over j in A of best(A − j) + (height(A) − height(A − j))²,
    where height(A) = ρ₁(A) + ρ₂(N − A). `best` is scratch for 4 × size entries.
    """
    cdef int lumped = min(shape.lumped, 2 * shape.singles)
    cdef int everyone = (1 << shape.singles) - 1
    cdef int states = (lumped + 1) << shape.singles
    cdef lanes* height = best + states
    cdef int index, subset, level, left, before
    cdef lanes rise, longest
    for index in range(states):
        subset, level = index & everyone, index >> shape.singles
        height[index] = (first[entry(shape, subset, level)]
                         + second[entry(shape, everyone - subset, lumped - level)])
        longest = splat(0.0)
        left = subset | ((level > 0) << shape.singles)  # a bit for each j in A
        while left:
            before, left = index - (left & -left), left & (left - 1)
            rise = height[index] - height[before]
            longest = larger(longest, best[before] + rise * rise)
        best[index] = longest
    return best[states - 1]


cdef void shapley(Shape* shape, lanes* rho) nogil:
    """Write the mean of the first lane's greedy vertices, for each single outcome."""
    cdef int s = shape.singles, n = shape.singles + shape.lumped
    cdef int subset, size, level, j, index
    cdef double weight, remaining
    cdef double* value = shape.centre
    for j in range(s):
        value[j] = 0.0
    for subset in range((1 << s) - 1):
        # The chance that a random order puts just this subset, and `level` lumped
        # outcomes, before a given other single. The top level takes what remains.
        size = members(subset)
        weight, remaining = 1.0 / n, 1.0 / s
        for j in range(1, size + 1):
            weight *= j / <double>(n - j)
            remaining *= j / <double>(s - j)
        for level in range(shape.top + 1):
            if level == shape.top:
                weight = remaining
            index = entry(shape, subset, level)
            for j in range(s):
                if not (subset >> j) & 1:
                    value[j] += weight * get_lane(rho[index + (1 << j)] - rho[index], 0)
            if level < shape.top:
                remaining -= weight
                weight *= ((shape.lumped - level) * (size + level + 1.0)
                           / ((level + 1.0) * (n - 1 - size - level)))
