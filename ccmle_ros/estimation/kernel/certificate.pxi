# A proof of optimality, from the answer alone.
#
# Take any duals z > 0, and pulls y with y_ij = y_i−1,j − z_ij + (a constant per stage).
# By weak duality, and because x − 1 − log x ≤ (x − 1)² / x, the log-likelihood of a
# feasible p falls short of the maximum by at most
#
#     Σ (p z − c)² / (p z)  +  Σ (d |y| − y × drift)  +  the spread of y after the last stage.

cdef double ROUNDING = 1e-10  # how far outside the constraints an answer may lie


cdef bint certify(Problem* problem, lanes enough) nogil:
    """Return whether every lane is feasible and within `enough` of its maximum."""
    cdef int i, j, lane, pair, n = problem.indices
    cdef double bound
    cdef lanes product, miss, moved, total, level, pull
    cdef lanes gap = splat(0.0), violation = splat(0.0), least = splat(1.0), spread = splat(0.0)
    cdef lanes* relative = problem.scratch  # y_j − y_0
    for j in range(n):
        relative[j] = splat(0.0)
    for i in range(problem.stages):
        total = splat(0.0)
        for j in range(n):
            pair = 3 * (i * n + j)
            product = problem.slack[pair] * problem.dual[pair]
            miss = product - problem.count[i * n + j]
            gap = gap + miss * miss / product
            least = smaller(least, smaller(problem.slack[pair], problem.dual[pair]))
            total = total + problem.slack[pair]
            relative[j] = relative[j] + (problem.dual[3 * i * n] - problem.dual[pair])
        violation = larger(violation, magnitude(total - 1.0))
        if i + 1 < problem.stages:
            level = problem.dual[3 * i * n + RISE] - problem.dual[3 * i * n + FALL]
            for j in range(n):
                pair = 3 * (i * n + j)
                bound = problem.drift[i] * problem.width[j]
                moved = problem.slack[pair + 3 * n] - problem.slack[pair]
                pull = level + relative[j]
                violation = larger(violation, magnitude(moved) - bound)
                gap = gap + (bound * magnitude(pull) - pull * moved)
    for j in range(n):
        spread = larger(spread, 2.0 * magnitude(relative[j]))
    gap = gap + spread
    for lane in range(LANES):
        # Written so that a NaN fails.
        if not (get_lane(gap, lane) <= get_lane(enough, lane)
                and get_lane(violation, lane) <= ROUNDING
                and get_lane(least, lane) > 0.0):
            return False
    return True
