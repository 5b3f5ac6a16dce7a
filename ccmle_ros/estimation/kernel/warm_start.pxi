# One round of a warm start (active_set.pxi): solve its blocks, and check the whole.
#
# Batches after the first solve only the tail, with the earlier stages' log-likelihood replaced by
# its tangent at problem 0's solution. That can only overrate a solution. So if the tail's answer
# meets problem 0's at some stage, the two join there into a maximiser of the whole.

cdef double AGREEMENT = 1e-8  # between the bounds on ρ from above and below
cdef double MEETING = 1e-5    # between a tail's solution and problem 0's
cdef double TAIL = 500.0      # the stages × drift² of a tail
cdef double HEADROOM = 6.0    # what every dual on drift starts with


cdef void set_blocks(Stages* chain, Blocks* blocks, Problem* problem, int first) nogil:
    """Fill in the short chain's counts, and the slacks to start from."""
    cdef int block, j, cell, own, n = chain.indices
    cdef double bound, move
    for block in range(problem.stages):
        if block + 1 < blocks.count:
            problem.drift[block] = chain.drifts[blocks.first[block + 1] - 1]
        for j in range(n):
            cell, own = block * n + j, min(block, blocks.count - 1) * n + j
            problem.count[cell] = splat(blocks.slope[own] * blocks.level[own] if cell == own else 0.0)
            bound = problem.drift[block] * chain.widths[j] if block + 1 < problem.stages else 1.0
            move = blocks.move[own]
            problem.slack[3 * cell + MASS] = splat(blocks.start[own])
            problem.slack[3 * cell + RISE] = splat(bound - move)
            problem.slack[3 * cell + FALL] = splat(bound + move)
    start_duals(blocks, problem)
    problem.started = True
    add_hypotheticals(chain, problem, first)


cdef void start_duals(Blocks* blocks, Problem* problem) nogil:
    """Start from the base's own duals, raised off 0, and made to balance at the last stage."""
    cdef int block, j, cell, filled, n = problem.indices
    cdef double* dual_sum = <double*>problem.scratch
    cdef double level, dual, spare
    for j in range(n):
        dual_sum[j] = blocks.pull[j] if blocks.first[0] else 0.0
    for block in range(problem.stages):
        spare, level, filled = 0.2 * HEADROOM * problem.drift[min(block, problem.stages - 2)], 0.0, 0
        for j in range(n):
            cell = block * n + j
            dual = spare / get_lane(problem.slack[3 * cell + MASS], 0)
            dual += blocks.slope[cell] if block < blocks.count else 0.0
            problem.dual[3 * cell + MASS] = splat(dual)
            dual_sum[j] += dual
            if blocks.level[min(block, blocks.count - 1) * n + j] >= EMPTINESS:
                level, filled = level + dual_sum[j], filled + 1
        level /= filled
        if block + 1 == problem.stages:
            for j in range(n):
                level = max(level, dual_sum[j] + n)
        for j in range(n):
            cell = block * n + j
            if block + 1 == problem.stages or blocks.level[min(block, blocks.count - 1) * n + j] < EMPTINESS:
                dual = max(level - dual_sum[j], 0.0)
                problem.dual[3 * cell + MASS] = problem.dual[3 * cell + MASS] + dual
                dual_sum[j] += dual
            problem.dual[3 * cell + RISE] = splat(max(level - dual_sum[j], 0.0) + HEADROOM)
            problem.dual[3 * cell + FALL] = splat(max(dual_sum[j] - level, 0.0) + HEADROOM)


cdef void carry_blocks(Stages* chain, Blocks* blocks, Problem* problem, int begin, bint pinned,
                       Shape* shape, lanes* rho) nogil:
    """Carry ρ from a stage to the last real one: from the whole simplex, or from the solution's point."""
    cdef int i, j, block = blocks.count - 1, n = chain.indices
    cdef lanes count
    while blocks.first[block] > begin:
        block -= 1
    simplex(shape, rho)
    for i in range(begin, chain.stages):
        block += i == blocks.first[block + 1]
        if i > begin:
            drift(shape, rho, chain.drifts[i - 1])
        for j in range(shape.singles):
            count = problem.count[block * n + j] if i + 1 == chain.stages else splat(chain.counts[i * n + j])
            fix(shape, rho, j, splat(1.0) if pinned and i == begin else count,
                shift_of(blocks, problem, block * n + j) + blocks.base[i * n + j])


cdef bint find_rho(Stages* chain, Blocks* blocks, Problem* problem, int floor, Shape* shape,
                     lanes* rho) nogil:
    """Find ρ at the last real stage from as few stages as decide it, if those from `floor` on do.

    Starting from the simplex gives too large a set, and from one solution too small a one.
    """
    cdef int index, begin = chain.stages, length = 8 * chain.indices
    cdef lanes* inner = rho + shape.size
    cdef bint apart = True
    while apart and begin > floor:
        begin, length, apart = max(chain.stages - length, floor), 3 * length, False
        carry_blocks(chain, blocks, problem, begin, False, shape, rho)
        if begin:
            carry_blocks(chain, blocks, problem, begin, True, shape, inner)
            for index in range(shape.size):
                apart = apart or any_greater(rho[index] - inner[index], splat(AGREEMENT))
    return not apart


cdef void find_tail(Stages* chain, Blocks* blocks) nogil:
    cdef int block = blocks.count, link = chain.stages - 1
    cdef double drift = 0.0
    while block > 0 and (chain.stages - link) * drift * drift < TAIL:
        block -= 1
        while link > blocks.first[block]:
            link -= 1
            drift += chain.drifts[link]
    blocks.tail = link


cdef int meeting(Blocks* blocks, Problem* problem) nogil:
    """Return the first stage at which every lane has problem 0's solution, or −1."""
    cdef int block, cell, n = problem.indices
    cdef lanes apart
    for block in range(blocks.count):
        apart = splat(0.0)
        for cell in range(block * n, block * n + n):
            apart = larger(apart, magnitude(shift_of(blocks, problem, cell)))
        if not any_greater(apart, splat(MEETING)):
            return blocks.first[block]
    return -1


def warm_solve(owner, active_set, double budget, int first, observed, tuple given_options):
    """Return a batch's (estimate, lower, upper), its part of U, and its first problem's ρ.

    Batches after the first need that of problem 0, as `observed`. None asks for another round.
    """
    cdef Stages* chain = stages_of(owner)
    cdef Blocks* blocks = <Blocks*><size_t>active_set.address
    cdef Options options = read_options(given_options)
    cdef Problem problem
    cdef Shape shape
    cdef Scan scan
    cdef lanes* rho
    cdef int cell, floor, n = chain.indices
    cdef Workspace workspace = prepare_rho(chain, blocks.count, &problem, budget, &shape, &rho, 7 * n * sizeof(lanes))
    scan.mass = <lanes*>workspace.take(7 * n * sizeof(lanes))
    scan.before, scan.dual_sum, scan.dual_sum_end = scan.mass + n, scan.mass + 2 * n, scan.mass + 3 * n
    scan.excess, scan.shift, scan.way = scan.mass + 4 * n, scan.mass + 5 * n, <char*>(scan.mass + 6 * n)
    if first == 0:
        observed = np.empty(shape.size)
    cdef double* first_rho = doubles(observed, shape.size)
    cdef double distance = 0.0, allowed = 2.0 * options.tolerance
    cdef lanes enough
    cdef bint certified
    with nogil:
        if first == 0:
            find_tail(chain, blocks)
        else:
            blocks.budget = budget
        set_blocks(chain, blocks, &problem, first)
        options.tolerance *= 0.3  # which leaves the rest for the active links
        enough = allowed * solve(&problem, &options)
        if n == 4:
            certified = check_whole(4, chain, blocks, &problem, &scan, enough, first)
        else:
            certified = check_whole(n, chain, blocks, &problem, &scan, enough, first)
        if certified:
            floor = meeting(blocks, &problem) if blocks.first[0] else 0
            if floor < 0 or not find_rho(chain, blocks, &problem, floor, &shape, rho):
                certified, blocks.tail = False, 0
        if certified:
            shapley(&shape, rho)
            carry(&problem, blocks.count, problem.stages, &shape, rho)
            if first == 0:
                first_lane(shape.size, rho, first_rho, 1)
                for cell in range(blocks.count * n):
                    blocks.shift[cell] = get_lane(shift_of(blocks, &problem, cell), 0)
            distance = largest_lane(farthest(&shape, first_rho, rho, rho + shape.size))
    result = (per_outcome(chain, &shape, first_rho), sqrt(min(distance, 2.0)), observed) if certified else None
    idle_workspaces.append(workspace)
    return result
