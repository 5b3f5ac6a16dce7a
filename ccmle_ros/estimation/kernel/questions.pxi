# The questions asked of a chain, solved from a cold start.
#
# Problem 0 is the chain as observed. Problem h > 0 is a hypothetical: the same chain
# with one more observation, of outcome h − 1, a drift of `budget` after the last. A batch is as
# many problems as there are lanes. Every answer is None if it could not be certified.


cdef Stages* stages_of(chain) except NULL:
    return <Stages*><size_t>chain.address


cdef Workspace prepare(Stages* chain, int stages, Problem* problem, double budget, size_t extra):
    """Lay out a problem, with one more stage if there is a drift budget. Its drifts are yet to be filled."""
    problem.indices = chain.indices
    problem.stages = stages + (budget >= NO_DRIFT)
    cdef Workspace workspace = borrow(
        problem_size(problem.stages, chain.indices) + stages * sizeof(double) + extra)
    problem.width, problem.nearby, problem.started = chain.widths, NULL, False
    problem.drift = <double*>workspace.take(stages * sizeof(double))
    problem.drift[stages - 1] = min(budget, 1.5)
    lay_out(problem, workspace)
    return workspace


cdef Workspace prepare_rho(Stages* chain, int stages, Problem* problem, double budget, Shape* shape,
                           lanes** rho, size_t extra):
    """Lay out a problem, and ρ with room for `farthest` after it."""
    if chain.singles + 2 > MOST_INDICES:
        raise ValueError("too many distinct outcomes for an exact summary")
    shape[0] = shape_of(chain.singles, chain.outcomes)
    cdef Workspace workspace = prepare(
        chain, stages, problem, budget, extra + shape.size * (5 * sizeof(lanes) + 3 * sizeof(double)))
    shape.reach = <double*>workspace.take(shape.size * sizeof(double))
    shape.centre = <double*>workspace.take(shape.singles * sizeof(double))
    rho[0] = <lanes*>workspace.take(5 * shape.size * sizeof(lanes))
    fill_reach(shape)
    return workspace


cdef void add_hypotheticals(Stages* chain, Problem* problem, int first) nogil:
    """Make the lanes problems first, first + 1, …. Spare lanes repeat problem 0."""
    cdef lanes* last = problem.count + (problem.stages - 1) * chain.indices
    cdef int lane, j
    for lane in range(LANES):
        j = first + lane - 1
        if 0 <= j < chain.singles:
            set_lane(&last[j], lane, get_lane(last[j], lane) + 1.0)


cdef bint solve_batch(Stages* chain, Problem* problem, int first, Options* options) nogil:
    """Solve a batch, and return whether all of it is certified."""
    cdef int i, real = chain.stages * chain.indices
    memcpy(problem.drift, chain.drifts, (chain.stages - 1) * sizeof(double))
    for i in range(problem.stages * chain.indices):
        problem.count[i] = splat(chain.counts[i] if i < real else 0.0)
    add_hypotheticals(chain, problem, first)
    return certify(problem, 2.0 * options.tolerance * solve(problem, options))


def fit(owner, double budget, int first, int problems, tuple given_options):
    """Return a maximiser of some problems, from `first` on: problems × stages × indices."""
    cdef Stages* chain = stages_of(owner)
    cdef Options options = read_options(given_options)
    cdef Problem problem
    cdef size_t guide_size = 6 * (chain.stages + 1) * chain.indices * sizeof(double) * (problems > LANES)
    cdef Workspace workspace = prepare(chain, chain.stages, &problem, budget, guide_size)
    cdef Py_ssize_t cells = problem.stages * chain.indices
    result = np.empty((problems, problem.stages, chain.indices))
    cdef double* fitted = doubles(result, problems * cells)
    cdef bint certified = True
    cdef int h, i
    cdef double* guide = <double*>workspace.take(guide_size)
    with nogil:
        for h in range(problems):
            if h == LANES:
                first_lane(3 * cells, problem.slack, guide, 2)
                first_lane(3 * cells, problem.dual, guide + 1, 2)
                problem.nearby = guide
            if h % LANES == 0:
                certified = certified and solve_batch(chain, &problem, first + h, &options)
            for i in range(cells):
                fitted[h * cells + i] = get_lane(problem.slack[3 * i + MASS], h % LANES)
    idle_workspaces.append(workspace)
    return result if certified else None


def first_batch(owner, double budget, bint guided, tuple given_options):
    """Return (estimate, lower, upper) as one array, the batch's part of U, and a guide if asked.

    The guide, for `other_batches`, is problem 0's ρ followed by its (slack, dual) for each pair.
    """
    cdef Stages* chain = stages_of(owner)
    cdef Options options = read_options(given_options)
    cdef Problem problem
    cdef Shape shape
    cdef lanes* rho
    cdef Workspace workspace = prepare_rho(chain, chain.stages, &problem, budget, &shape, &rho, 0)
    cdef double* observed = <double*>workspace.take(shape.size * sizeof(double))
    cdef double distance = 0.0
    cdef bint certified
    with nogil:
        certified = solve_batch(chain, &problem, 0, &options)
        simplex(&shape, rho)
        carry(&problem, 0, chain.stages, &shape, rho)
        shapley(&shape, rho)
        carry(&problem, chain.stages, problem.stages, &shape, rho)
        first_lane(shape.size, rho, observed, 1)
        # Against problem 0 itself, this is the diameter.
        distance = largest_lane(farthest(&shape, observed, rho, rho + shape.size))
    result = None
    if certified:
        guide = make_guide(&problem, &shape, rho) if guided else None
        result = per_outcome(chain, &shape, observed), sqrt(min(distance, 2.0)), guide
    idle_workspaces.append(workspace)
    return result


cdef object make_guide(Problem* problem, Shape* shape, lanes* rho):
    cdef int pairs = 3 * problem.stages * problem.indices
    result = np.empty(shape.size + 2 * pairs)
    cdef double* guide = doubles(result, shape.size + 2 * pairs)
    first_lane(shape.size, rho, guide, 1)
    first_lane(pairs, problem.slack, &guide[shape.size], 2)
    first_lane(pairs, problem.dual, &guide[shape.size + 1], 2)
    return result


def other_batches(owner, double budget, int first, guidance, tuple given_options):
    """Return the part of U that the problems from `first` on give."""
    cdef Stages* chain = stages_of(owner)
    cdef Options options = read_options(given_options)
    cdef Problem problem
    cdef Shape shape
    cdef lanes* rho
    cdef Workspace workspace = prepare_rho(chain, chain.stages, &problem, budget, &shape, &rho, 0)
    cdef double* guide = doubles(guidance, shape.size + 6 * chain.indices * problem.stages)
    cdef double distance = 0.0
    cdef bint certified = True
    problem.nearby = &guide[shape.size]
    with nogil:
        while certified and first <= chain.singles:
            certified = solve_batch(chain, &problem, first, &options)
            simplex(&shape, rho)
            carry(&problem, 0, problem.stages, &shape, rho)
            distance = max(distance, largest_lane(farthest(&shape, guide, rho, rho + shape.size)))
            first += LANES
    idle_workspaces.append(workspace)
    return sqrt(min(distance, 2.0)) if certified else None


cdef object per_outcome(Stages* chain, Shape* shape, double* rho):
    cdef int j, bit, n = chain.outcomes
    result = np.empty((3, n))
    cdef double* table = doubles(result, 3 * n)
    cdef double total = 0.0
    for j in range(n):
        bit = 1 << chain.outcome_index[j]
        table[j] = snap(shape.centre[chain.outcome_index[j]])
        table[n + j] = snap(1.0 - rho[shape.size - 1 - bit])
        table[2 * n + j] = snap(rho[bit])
        total += table[j]
    for j in range(n):
        table[j] /= total
    return result
