# Whether the solution of a chain's blocks (standing.pxi) solves the chain.
#
# The check is the certificate of certificate.pxi on every stage and link of the real chain. Inside
# a block, a track's price is shared among its observations as their slopes are, to first order. An
# empty track's goes where it keeps that track level with the others.

cdef double BLAME = 1.2  # times its even share of the gap allowed, for which a link is opened
cdef double GROSS = 30.0  # times that blame, for which a stage's miss earns a grudge
cdef double MOVED = 0.01  # of a link's drift, by which a hypothetical counts as moving it


cdef struct Walk:
    # Along the whole chain, with one entry for each track:
    lanes* mass     # the probability at this stage
    lanes* before   # and at the one before
    lanes* paid     # the sum of the prices so far
    lanes* due      # and at the end of this block
    lanes* excess   # the block's price beyond its slope, per unit of curvature
    lanes* shift    # of the block from its base
    char* way
    int observed
    lanes grave  # a link with this much of the gap earns a grudge
    lanes gap
    lanes violation


cdef inline lanes shift_of(Blocks* blocks, Problem* problem, int cell) nogil:
    return problem.slack[3 * cell + MASS] - blocks.level[cell]


cdef inline lanes balance(int n, Walk* walk, char* way, double* slope, lanes* margin) nogil:
    """Return the price that parts the rising tracks from the falling, and write its margin.

    A track with no slope in the block may have paid anything up to what is due.
    """
    cdef int j, free = -1
    cdef lanes low = splat(-INFINITY), high = splat(INFINITY), floor = low, ceiling = high
    margin[0] = high
    for j in range(n):
        if way[j] == RISING:
            low = larger(low, walk.paid[j])
        elif way[j] == FALLING:
            high = smaller(high, walk.paid[j] if slope == NULL or slope[j] else walk.due[j])
        elif slope != NULL and slope[j] == 0.0:
            floor, ceiling = larger(floor, walk.paid[j]), smaller(ceiling, walk.due[j])
        elif way[j] == FREE and j < walk.observed:
            margin[0] = margin[0] if free < 0 else splat(0.0)
            free = j
    if free >= 0:
        margin[0] = smaller(margin[0], smaller(high - walk.paid[free], walk.paid[free] - low))
        return walk.paid[free]
    margin[0] = high - low
    return larger(larger(low, floor), smaller(high, ceiling))


cdef inline lanes link_gap(int n, Stages* chain, Walk* walk, double drift, lanes level,
                           lanes* before, lanes* after) nogil:
    """Return Σ (d |y| − y × change) over a link, and note how far it is from feasible."""
    cdef int j
    cdef lanes moved, gap = splat(0.0)
    for j in range(n):
        moved = after[j] - before[j]
        walk.violation = larger(walk.violation, magnitude(moved) - drift * chain.widths[j])
        gap = gap + (drift * chain.widths[j] * magnitude(level - walk.paid[j]) - (level - walk.paid[j]) * moved)
    return gap


cdef inline void note_link(Blocks* blocks, Walk* walk, int link, lanes gap, lanes margin, lanes blame,
                           bint first) nogil:
    cdef double least = smallest_lane(margin)
    blocks.margin[link] = least if first else min(least, blocks.margin[link])
    walk.gap = walk.gap + gap
    if any_greater(gap, blame):
        blocks.open[link] = GRUDGE if any_greater(gap, walk.grave) else max(blocks.open[link], 1)


cdef inline void walk_block(int n, Stages* shared, Blocks* shared_blocks, int block, Walk* shared_walk,
                            lanes blame, bint first) nogil:
    """Add up the gap over a block of several stages, and open the links that are to blame."""
    # Copies, which the compiler can keep in registers.
    cdef Stages chain = shared[0]
    cdef Blocks blocks = shared_blocks[0]
    cdef Walk walk = shared_walk[0]
    cdef int i, j, steps, begin = blocks.first[block], end = blocks.first[block + 1]
    cdef lanes price, miss, misses, level, margin, least, gap, zero = splat(0.0)
    cdef double count, inverse, moved, bound, excess = 0.0
    cdef double* base
    cdef char* way
    cdef double* slope = blocks.slope + block * n
    cdef bint observed = True
    for j in range(n):
        observed = observed and slope[j] != 0.0
    for i in range(begin, end):
        base, misses, least = blocks.base + i * n, zero, splat(1.0)
        for j in range(n):
            least = smaller(least, walk.shift[j] + base[j])
        for j in range(chain.seen[2 * i], chain.seen[2 * i + 1] + 1):
            count = chain.counts[i * n + j]
            if count:
                inverse = 1.0 / base[j]
                price = (count * inverse) * (1.0 + inverse * walk.excess[j])
                walk.paid[j] = walk.paid[j] + price
                # A miss of over c / 2, for which this is no bound, fails the check by itself.
                miss = (walk.shift[j] + base[j]) * price - count
                misses = misses + miss * miss * (2.0 / count)
        way = blocks.way + min(i, end - 2) * n
        level = balance(n, &walk, way, NULL, &margin) if observed else balance(n, &walk, way, slope, &margin)
        for j in range(0 if observed else n):
            if slope[j] == 0.0:
                price = walk.due[j]
                if i + 1 < end:
                    price = larger(walk.paid[j], smaller(level, price))
                misses = misses + (price - walk.paid[j]) * (walk.shift[j] + base[j])
                walk.paid[j] = price
        walk.gap, walk.violation = walk.gap + misses, larger(walk.violation, -least)
        if any_greater(larger(misses - blame, -least), zero):
            steps = SHORT_GRUDGE if any_greater(misses, GROSS * blame) else 1
            blocks.open[max(i - 1, begin)] = blocks.open[min(i, end - 2)] = steps
        if i + 1 < end:
            # As `link_gap`, for a change that is the same in every lane.
            gap = zero
            for j in range(n):
                moved, bound = base[n + j] - base[j], chain.drifts[i] * chain.widths[j]
                excess = max(excess, fabs(moved) - bound)
                gap = gap + larger((level - walk.paid[j]) * (bound - moved), (walk.paid[j] - level) * (bound + moved))
            note_link(&blocks, &walk, i, gap, margin, blame, first)
    for j in range(n):
        walk.mass[j] = walk.shift[j] + blocks.base[(end - 1) * n + j]
    walk.violation = larger(walk.violation, splat(excess))
    shared_walk[0] = walk


cdef inline int movers(int n, Walk* walk, double* base, double drift) nogil:
    """Return a bit for each lane that crosses a link otherwise than the base does."""
    cdef int j, found = 0
    cdef lanes apart = splat(0.0)
    for j in range(n):
        apart = larger(apart, magnitude(walk.mass[j] - walk.before[j] - (base[n + j] - base[j])))
    for j in range(LANES):
        found |= (get_lane(apart, j) > MOVED * drift) << j
    return found


cdef inline bint check_whole(int n, Stages* chain, Blocks* blocks, Problem* problem, Walk* walk,
                             lanes enough, int batch) nogil:
    """Return whether every lane is feasible and within `enough` of its maximum, on the whole chain."""
    cdef int block, j, cell, link, lane
    cdef lanes miss, total, level, margin, gap, blame = enough * (BLAME / chain.stages)
    cdef bint real, first = batch == 0
    walk.gap = walk.violation = splat(0.0)
    walk.observed, walk.grave = chain.observed, 0.3 * enough
    for j in range(n):
        walk.paid[j] = splat(blocks.pull[j] if blocks.first[0] else 0.0)
    for block in range(problem.stages):
        real, total = block < blocks.count, splat(0.0)
        for j in range(n):
            cell = block * n + j
            walk.before[j] = walk.mass[j]
            walk.mass[j] = problem.slack[3 * cell + MASS]
            if real:
                if first and blocks.first[block] == blocks.tail:
                    blocks.pull[j] = get_lane(walk.paid[j], 0)
                walk.shift[j] = shift_of(blocks, problem, cell)
                walk.mass[j] = walk.shift[j] + blocks.base[blocks.first[block] * n + j]
            total = total + walk.mass[j]
        walk.violation = larger(walk.violation, magnitude(total - 1.0))
        if block > 0:
            cell = 3 * (block - 1) * n
            level = walk.paid[0] + (problem.price[cell + RISE] - problem.price[cell + FALL])
            gap = link_gap(n, chain, walk, problem.drift[block - 1], level, walk.before, walk.mass)
            if real:
                link = blocks.first[block] - 1
                for j in range(n):
                    walk.way[j] = way_of(get_lane(walk.before[j], 0), get_lane(walk.mass[j], 0),
                                         chain.drifts[link] * chain.widths[j])
                balance(n, walk, walk.way, NULL, &margin)
                blocks.movers[link] |= movers(n, walk, blocks.base + link * n, chain.drifts[link]) << batch >> 1
                note_link(blocks, walk, link, gap, margin, blame, first)
            else:
                walk.gap = walk.gap + gap
        for j in range(n):
            walk.due[j] = walk.paid[j] + problem.price[3 * (block * n + j) + MASS]
        if real and blocks.first[block + 1] - blocks.first[block] > 1:
            for j in range(n):
                cell = block * n + j
                if blocks.slope[cell]:
                    walk.excess[j] = (problem.price[3 * cell + MASS] - blocks.slope[cell]) * (1.0 / blocks.curve[cell])
            walk_block(n, chain, blocks, block, walk, blame, first)
            total = splat(0.0)
            for j in range(n):
                total = total + walk.mass[j]
            walk.violation = larger(walk.violation, magnitude(total - 1.0))
        else:
            for j in range(n):
                cell = block * n + j
                total = problem.slack[3 * cell + MASS] * problem.price[3 * cell + MASS]
                miss = total - problem.count[cell]
                walk.gap, walk.paid[j] = walk.gap + miss * miss / total, walk.due[j]
                walk.violation = larger(walk.violation, -smaller(walk.mass[j], problem.price[3 * cell + MASS]))
    miss = splat(0.0)
    for j in range(n):
        miss = larger(miss, 2.0 * magnitude(walk.paid[j] - walk.paid[0]))
    for lane in range(LANES):
        # Written so that a NaN fails.
        if not (get_lane(walk.gap + miss, lane) <= get_lane(enough, lane)
                and get_lane(walk.violation, lane) <= ROUNDING):
            return False
    return True
