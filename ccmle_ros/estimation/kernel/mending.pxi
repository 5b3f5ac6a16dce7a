# One round of mending a standing solution (standing.pxi): solve its blocks, and check the whole.
#
# Batches after the first solve only the tail, with the earlier stages' log-likelihood replaced by
# its tangent at problem 0's solution. That can only overrate a solution. So if the tail's answer
# meets problem 0's at some stage, the two join there into a maximiser of the whole.

cdef double AGREEMENT = 1e-8  # between the bounds on ρ from above and below
cdef double MEETING = 1e-5    # between a tail's solution and problem 0's
cdef double TAIL = 500.0      # the stages × drift² of a tail
cdef double HEADROOM = 6.0    # what every price on drift starts with


cdef void pose_blocks(Stages* chain, Blocks* blocks, Problem* problem, int first) nogil:
    """Fill in the short chain's counts, and the slacks to start from."""
    cdef int block, j, cell, own, n = chain.tracks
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
    price_blocks(blocks, problem)
    problem.started = True
    add_hypotheticals(chain, problem, first)


cdef void price_blocks(Blocks* blocks, Problem* problem) nogil:
    """Start from the base's own prices, raised off 0, and made to balance at the last stage."""
    cdef int block, j, cell, filled, n = problem.tracks
    cdef double* paid = <double*>problem.scratch
    cdef double level, price, spare
    for j in range(n):
        paid[j] = blocks.pull[j] if blocks.first[0] else 0.0
    for block in range(problem.stages):
        spare, level, filled = 0.2 * HEADROOM * problem.drift[min(block, problem.stages - 2)], 0.0, 0
        for j in range(n):
            cell = block * n + j
            price = spare / get_lane(problem.slack[3 * cell + MASS], 0)
            price += blocks.slope[cell] if block < blocks.count else 0.0
            problem.price[3 * cell + MASS] = splat(price)
            paid[j] += price
            if blocks.level[min(block, blocks.count - 1) * n + j] >= EMPTINESS:
                level, filled = level + paid[j], filled + 1
        level /= filled
        if block + 1 == problem.stages:
            for j in range(n):
                level = max(level, paid[j] + n)
        for j in range(n):
            cell = block * n + j
            if block + 1 == problem.stages or blocks.level[min(block, blocks.count - 1) * n + j] < EMPTINESS:
                price = max(level - paid[j], 0.0)
                problem.price[3 * cell + MASS] = problem.price[3 * cell + MASS] + price
                paid[j] += price
            problem.price[3 * cell + RISE] = splat(max(level - paid[j], 0.0) + HEADROOM)
            problem.price[3 * cell + FALL] = splat(max(paid[j] - level, 0.0) + HEADROOM)


cdef void carry_blocks(Stages* chain, Blocks* blocks, Problem* problem, int begin, bint pinned,
                       Shape* shape, lanes* rho) nogil:
    """Carry ρ from a stage to the last real one: from the whole simplex, or from the solution's point."""
    cdef int i, j, block = blocks.count - 1, n = chain.tracks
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


cdef bint settle_rho(Stages* chain, Blocks* blocks, Problem* problem, int floor, Shape* shape,
                     lanes* rho) nogil:
    """Find ρ at the last real stage from as few stages as decide it, if those from `floor` on do.

    Starting from the simplex gives too large a set, and from one solution too small a one.
    """
    cdef int index, begin = chain.stages, length = 8 * chain.tracks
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
    cdef int block, cell, n = problem.tracks
    cdef lanes apart
    for block in range(blocks.count):
        apart = splat(0.0)
        for cell in range(block * n, block * n + n):
            apart = larger(apart, magnitude(shift_of(blocks, problem, cell)))
        if not any_greater(apart, splat(MEETING)):
            return blocks.first[block]
    return -1


def mend(owner, standing, double ahead, int first, observed, tuple effort):
    """Return a batch's (estimate, lower, upper), its part of U, and its first problem's ρ.

    Batches after the first need that of problem 0, as `observed`. None asks for another round.
    """
    cdef Stages* chain = stages_of(owner)
    cdef Blocks* blocks = <Blocks*><size_t>standing.address
    cdef Settings settings = read_settings(effort)
    cdef Problem problem
    cdef Shape shape
    cdef Walk walk
    cdef lanes* rho
    cdef int cell, floor, n = chain.tracks
    cdef Workspace workspace = prepare_rho(chain, blocks.count, &problem, ahead, &shape, &rho, 7 * n * sizeof(lanes))
    walk.mass = <lanes*>workspace.take(7 * n * sizeof(lanes))
    walk.before, walk.paid, walk.due = walk.mass + n, walk.mass + 2 * n, walk.mass + 3 * n
    walk.excess, walk.shift, walk.way = walk.mass + 4 * n, walk.mass + 5 * n, <char*>(walk.mass + 6 * n)
    if first == 0:
        observed = np.empty(shape.size)
    cdef double* first_rho = doubles(observed, shape.size)
    cdef double distance = 0.0, allowed = 2.0 * settings.tolerance
    cdef lanes enough
    cdef bint certified
    with nogil:
        if first == 0:
            find_tail(chain, blocks)
        else:
            blocks.ahead = ahead
        pose_blocks(chain, blocks, &problem, first)
        settings.tolerance *= 0.3  # which leaves the rest for the closed links
        enough = allowed * solve(&problem, &settings)
        if n == 4:
            certified = check_whole(4, chain, blocks, &problem, &walk, enough, first)
        else:
            certified = check_whole(n, chain, blocks, &problem, &walk, enough, first)
        if certified:
            floor = meeting(blocks, &problem) if blocks.first[0] else 0
            if floor < 0 or not settle_rho(chain, blocks, &problem, floor, &shape, rho):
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
