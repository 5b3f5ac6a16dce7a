# The likelihood problem, by a primal-dual interior point method (predictor-corrector).
#
#     maximise Σ c_ij log p_ij   over p_i in the simplex,  |p_i+1,j − p_ij| ≤ d_ij
#
# Each inequality is a pair (slack, dual), and the optimum is where every product
# slack × dual equals its target: c_ij for p_ij ≥ 0, and 0 for the bounds on drift.
# Newton steps aim at target + μ while μ falls to 0. Every iterate is feasible.
#
# Only the difference between the two duals of a bound on drift enters the balance of
# duals. So rather than stop a step where one would fall too far, both can be lifted.
# That saves a quarter of the steps on a long chain. Near the optimum it can cycle, so
# only the first steps do it.
#
# An iteration is four sweeps along the chain. They are limited by memory traffic,
# which is why each quantity has an array of its own.

cdef enum:
    # The three pairs of a cell (one outcome at one stage), at 3 × cell + this.
    MASS = 0  # p ≥ 0
    RISE = 1  # the drift to the next stage is at most d
    FALL = 2  # and at least −d


cdef struct Problem "Problem":
    int stages
    int indices
    double* drift   # stages − 1
    double* width   # indices: d_ij = drift_i × width_j
    bint started    # whether the slacks and duals are already strictly feasible
    double* nearby  # per pair: (slack, dual) at the optimum of a similar problem, or NULL
    lanes* count    # per cell
    lanes* give     # per cell: the conductance of the arc from the hub
    lanes* slack    # per pair
    lanes* dual
    lanes* inverse  # 1 / (slack × dual)
    lanes* goal     # the relative change wanted in the product
    lanes* change   # the relative change of the slack; the dual's is goal − change
    Star stars      # per stage: n junctions, then the hub that follows
    Hubs hubs       # in the stars' memory; its `mesh` is NULL if they are quicker
    lanes* scratch  # indices × (indices + 3 + GROUP)


cdef struct Options "Options":
    int iterations
    int lifts         # how many of the first steps may lift duals
    double tolerance  # on the duality gap, per observation
    double boundary   # the share of the way to the boundary that a step may go
    double centring   # the least share of μ that a step keeps
    double curvature  # the weight of the predictor's second-order term
    double warm_weight     # the share of the way to a nearby optimum at which to start
    bint by_hubs      # whether hubs.pxi may be used


cdef Options read_options(tuple given_options) except *:
    cdef Options options
    (options.iterations, options.lifts, options.tolerance, options.boundary,
     options.centring, options.curvature, options.warm_weight, options.by_hubs) = given_options
    return options


cdef struct Step:
    lanes primal  # for the slacks
    lanes dual    # for the duals
    lanes floor   # the least share of a dual on drift that is kept


cdef inline Star star(int n, Problem* problem, int stage, int j) nogil:
    """Junction j before a stage, or for j = n the hub after it. The source is (0, 0)."""
    return following(n, problem.stars, <Py_ssize_t>stage * (n + 1) + j)


cdef inline void start(int n, Problem* problem, lanes observations) nogil:
    """Begin at the uniform distribution, with duals that balance."""
    cdef int i, j, pair
    cdef lanes level, bound
    cdef lanes mean = observations / splat(problem.stages)
    for i in range(problem.stages):
        level = mean
        for j in range(n):
            level = larger(level, problem.count[i * n + j])
        for j in range(n):
            pair = 3 * (i * n + j)
            bound = splat(problem.drift[i] * problem.width[j] if i + 1 < problem.stages else 1.0)
            problem.slack[pair + MASS] = splat(1.0 / n)
            problem.slack[pair + RISE] = problem.slack[pair + FALL] = bound
            problem.dual[pair + MASS] = level * (0.25 * n)
            problem.dual[pair + RISE] = problem.dual[pair + FALL] = 0.05 * mean / bound


cdef void warm_up(Problem* problem, double warm_weight) nogil:
    """Move the start towards the nearby optimum. Both are feasible, so all between them is."""
    cdef int pair, n = problem.indices, pairs = 3 * n * problem.stages
    for pair in range(pairs):
        problem.slack[pair] = (1.0 - warm_weight) * problem.slack[pair] + warm_weight * problem.nearby[2 * pair]
        problem.dual[pair] = (1.0 - warm_weight) * problem.dual[pair] + warm_weight * problem.nearby[2 * pair + 1]
    # The problems differ by an observation at the last stage, which will raise its duals.
    for pair in range(pairs - 3 * n + MASS, pairs, 3):
        problem.dual[pair] = problem.dual[pair] + warm_weight * n


cdef inline lanes shortfall(Problem* problem, Py_ssize_t pair, Step* step) nogil:
    """How far below its floor the step would take a dual."""
    cdef lanes change = step.dual * (problem.goal[pair] - problem.change[pair])
    return problem.dual[pair] * (step.floor - 1.0 - change)


cdef inline lanes advance(Problem* problem, Py_ssize_t pair, Step* step, lanes lift) nogil:
    """Move a pair along its direction, lift its dual, and return its new product."""
    cdef lanes slack = problem.slack[pair], dual = problem.dual[pair]
    slack = slack + step.primal * problem.change[pair] * slack
    dual = dual + step.dual * (problem.goal[pair] - problem.change[pair]) * dual + lift
    problem.slack[pair], problem.dual[pair] = slack, dual
    problem.inverse[pair] = splat(1.0) / (slack * dual)
    return slack * dual


cdef inline lanes per_slack(Problem* problem, Py_ssize_t pair) nogil:
    """1 / slack, without dividing."""
    return problem.dual[pair] * problem.inverse[pair]


cdef inline void forward_outcomes(int n, Problem* problem, int stage, lanes* source, lanes* inflow,
                                  bint by_hubs) nogil:
    cdef int j
    if by_hubs:
        memcpy(problem.hubs.flow.path + stage * n, source, n * sizeof(lanes))
    elif stage == 0:
        forward_hub(n, star(n, problem, 0, 0), source, inflow)
    else:
        for j in range(n):
            forward_outcome(n, j, star(n, problem, stage, j), source[j], inflow)


cdef inline void forward_link(int n, Problem* problem, int stage, lanes* source, lanes* inflow,
                              bint by_hubs) nogil:
    if by_hubs:
        memcpy(problem.hubs.flow.hub + stage * n, source, n * sizeof(lanes))
    else:
        forward_hub(n, star(n, problem, stage, n), source, inflow)


cdef inline lanes predict(int n, Problem* problem, lanes* mesh, Step* step, bint by_hubs) nogil:
    """Take the last step, factor the network there and sweep forward for μ = 0.

    Returns the duality gap.
    """
    cdef int i, j
    cdef Py_ssize_t cell, rise, fall
    cdef lanes miss, mass, lift
    cdef lanes zero = splat(0.0), gap = zero
    cdef lanes* inflow = mesh + n * n
    cdef lanes* conductance = inflow + n
    cdef lanes* source = conductance + n
    for j in range(n * n + n):
        mesh[j] = splat(0.0)
    for i in range(problem.stages):
        for j in range(n):
            cell = i * n + j
            miss = problem.count[cell] - advance(problem, 3 * cell, step, zero)
            mass = problem.slack[3 * cell]
            gap = gap + miss * miss * problem.inverse[3 * cell]
            conductance[j] = mass * mass * problem.inverse[3 * cell]
            source[j] = mass * miss * problem.inverse[3 * cell]
        if by_hubs:
            memcpy(problem.hubs.conductance.path + i * n, conductance, n * sizeof(lanes))
        elif i == 0:
            factor_hub(n, star(n, problem, 0, 0), conductance, mesh)
        else:
            factor_outcomes(n, star(n, problem, i, 0), conductance, mesh, source + n)
        forward_outcomes(n, problem, i, source, inflow, by_hubs)
        if i + 1 < problem.stages:
            for j in range(n):
                cell = i * n + j
                rise, fall = 3 * cell + RISE, 3 * cell + FALL
                lift = larger(zero, larger(shortfall(problem, rise, step), shortfall(problem, fall, step)))
                gap = gap + (advance(problem, rise, step, lift) + advance(problem, fall, step, lift))
                conductance[j] = splat(1.0) / (problem.dual[rise] * per_slack(problem, rise)
                                               + problem.dual[fall] * per_slack(problem, fall))
                problem.give[cell] = conductance[j]
                source[j] = conductance[j] * (problem.dual[rise] - problem.dual[fall])
            if not by_hubs:
                factor_hub(n, star(n, problem, i, n), conductance, mesh)
            forward_link(n, problem, i, source, inflow, by_hubs)
    return gap


cdef inline lanes aim(Problem* problem, Py_ssize_t pair, lanes target, lanes curvature) nogil:
    """Aim a product at the target, less the second-order term that the predictor left."""
    problem.goal[pair] = target * problem.inverse[pair] - 1.0 - curvature * problem.goal[pair]
    return problem.goal[pair]


cdef inline void correct(int n, Problem* problem, lanes* inflow, lanes mu, lanes curvature,
                         bint by_hubs) nogil:
    """Set every goal for the barrier weight μ, and sweep forward."""
    cdef int i, j
    cdef Py_ssize_t cell, rise, fall
    cdef lanes* source = inflow + n
    for j in range(n):
        inflow[j] = splat(0.0)
    for i in range(problem.stages):
        for j in range(n):
            cell = i * n + j
            source[j] = problem.slack[3 * cell] * aim(
                problem, 3 * cell, problem.count[cell] + mu, curvature)
        forward_outcomes(n, problem, i, source, inflow, by_hubs)
        if i + 1 < problem.stages:
            for j in range(n):
                cell = i * n + j
                rise, fall = 3 * cell + RISE, 3 * cell + FALL
                source[j] = problem.give[cell] * (
                    problem.dual[fall] * aim(problem, fall, mu, curvature)
                    - problem.dual[rise] * aim(problem, rise, mu, curvature))
            forward_link(n, problem, i, source, inflow, by_hubs)


cdef inline void direct(Problem* problem, Py_ssize_t pair, lanes goal, lanes change,
                        bint predictor, bint liftable, Step* shrinkage) nogil:
    """Record a pair's direction. Of the predictor's, only the second-order term is needed."""
    if predictor:
        problem.goal[pair] = change * (goal - change)
    else:
        problem.change[pair] = change
    shrinkage.primal = smaller(shrinkage.primal, change)
    if not liftable:
        shrinkage.dual = smaller(shrinkage.dual, goal - change)


cdef inline Step sweep_back(int n, Problem* problem, lanes* potentials, bint predictor, bint lifting,
                            bint by_hubs) nogil:
    """Recover the direction, and return the most negative change of a slack and of a dual."""
    cdef int i, j
    cdef Py_ssize_t cell, rise, fall
    cdef lanes flow, along, goal, rise_goal, fall_goal
    cdef lanes* drop = potentials + 2 * n
    cdef Step shrinkage
    shrinkage.primal = shrinkage.dual = splat(0.0)
    for j in range(2 * n):
        potentials[j] = splat(0.0)
    if by_hubs:
        solve_hubs(n, problem.stages, &problem.hubs, 1 if predictor or lifting else 3)
    for i in range(problem.stages - 1, -1, -1):
        if i + 1 < problem.stages:
            if by_hubs:
                drop = problem.hubs.drop.hub + i * n
            else:
                back_hub(n, star(n, problem, i, n), potentials, not predictor, drop)
            for j in range(n - 1, -1, -1):
                cell = i * n + j
                rise, fall = 3 * cell + RISE, 3 * cell + FALL
                rise_goal = splat(-1.0) if predictor else problem.goal[rise]
                fall_goal = splat(-1.0) if predictor else problem.goal[fall]
                flow = problem.give[cell] * (
                    problem.dual[fall] * fall_goal - problem.dual[rise] * rise_goal + drop[j])
                direct(problem, rise, rise_goal, -flow * per_slack(problem, rise),
                       predictor, lifting, &shrinkage)
                direct(problem, fall, fall_goal, flow * per_slack(problem, fall),
                       predictor, lifting, &shrinkage)
        if by_hubs:
            drop = problem.hubs.drop.path + i * n
        elif i == 0:
            back_hub(n, star(n, problem, 0, 0), potentials, not predictor, drop)
        for j in range(n - 1, -1, -1):
            cell = i * n + j
            along = drop[j] if by_hubs or i == 0 else back_outcome(n, j, star(n, problem, i, j), potentials, not predictor)
            goal = (problem.count[cell] * problem.inverse[3 * cell] - 1.0 if predictor
                    else problem.goal[3 * cell])
            direct(problem, 3 * cell, goal,
                   goal + along * problem.slack[3 * cell] * problem.inverse[3 * cell],
                   predictor, False, &shrinkage)
    return shrinkage


cdef inline lanes step_length(lanes shrinkage, lanes boundary) nogil:
    """The longest step, up to 1, that goes at most `boundary` of the way to zero."""
    return boundary / larger(-shrinkage, boundary)


cdef inline void iterate(int n, Problem* problem, lanes* scratch, Options* options,
                         lanes observations, bint by_hubs) nogil:
    """Step until every gap is within tolerance. A problem that gets there stands still."""
    cdef lanes zero = splat(0.0), one = splat(1.0)
    cdef lanes enough = options.tolerance * observations
    cdef lanes pairs = splat(n * (3.0 * problem.stages - 2.0))
    cdef lanes boundary = splat(options.boundary)
    # Conductances grow as 1 / μ, and hubs.pxi cannot afford more than it needs.
    cdef lanes least = 0.5 * enough if by_hubs else zero
    cdef lanes gap, reach, kept
    cdef Step step, shrinkage
    cdef int iteration, pair
    cdef bint lifting
    if not problem.started:
        start(n, problem, observations)
    for pair in range(3 * n * problem.stages):
        problem.goal[pair] = problem.change[pair] = splat(0.0)
    if problem.nearby != NULL:
        warm_up(problem, options.warm_weight)
    step.primal = step.dual = step.floor = zero
    for iteration in range(options.iterations):
        gap = predict(n, problem, scratch, &step, by_hubs)
        if not any_greater(gap, enough):
            return
        if by_hubs:
            factor_hubs(n, problem.stages, &problem.hubs)
        shrinkage = sweep_back(n, problem, scratch, True, False, by_hubs)
        # The farther the predictor can go, the less of μ is kept.
        reach = step_length(smaller(shrinkage.primal, shrinkage.dual), one)
        kept = larger(0.3 * (1.0 - reach) * (1.0 - reach), splat(options.centring))
        # The second-order term of a predictor that is blocked at once only misleads.
        correct(n, problem, scratch, larger(kept * gap, least) / pairs,
                options.curvature * smaller(one, 3.0 * reach), by_hubs)
        lifting = iteration < options.lifts
        shrinkage = sweep_back(n, problem, scratch, False, lifting, by_hubs)
        step.floor = 0.005 + 0.5 * (1.0 - reach) * (1.0 - reach) if lifting else zero
        step.primal = where_greater(gap, enough, step_length(shrinkage.primal, boundary), zero)
        step.dual = where_greater(gap, enough, step_length(shrinkage.dual, boundary), zero)


cdef lanes solve "solve_lanes"(Problem* shared, Options* options) nogil:
    """Maximise the likelihood in every lane, and return each one's number of observations."""
    cdef Problem problem = shared[0]  # a copy that the compiler can keep in registers
    cdef lanes scratch[120]
    cdef lanes observations = splat(0.0)
    cdef int cell
    for cell in range(problem.stages * problem.indices):
        observations = observations + problem.count[cell]
    # With n a constant, the loops over outcomes unroll.
    if problem.indices == 3:
        iterate(3, &problem, scratch, options, observations, False)
    elif problem.indices == 4:
        iterate(4, &problem, scratch, options, observations, False)
    elif problem.indices == 5:
        iterate(5, &problem, scratch, options, observations, False)
    elif problem.indices == 8:
        iterate(8, &problem, scratch, options, observations, False)
    else:
        iterate(problem.indices, &problem, problem.scratch, options, observations,
                options.by_hubs and problem.hubs.mesh != NULL)
    return observations
