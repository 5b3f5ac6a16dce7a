# Whether the solution of a chain's blocks (standing.pxi) solves the chain.
#
# The check is the certificate of certificate.pxi on every stage and link of the real chain. Inside
# a block, a track's price is shared among its observations as their slopes are, to first order. An
# empty track's goes where it keeps that track level with the others.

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


cdef inline void walk_block(int n, Stages* chain, Blocks* blocks, Problem* problem, int block,
                            Walk* walk, lanes blame, bint first) nogil:
    """Add up the gap over a block of several stages, and open the links that are to blame."""
    cdef int i, j, cell, begin = blocks.first[block], end = blocks.first[block + 1]
    cdef lanes price, miss, misses, level, margin, least, zero = splat(0.0)
    cdef lanes* spare
    cdef double count, inverse
    cdef char* way
    for i in range(begin, end):
        misses, least = zero, splat(1.0)
        for j in range(n):
            walk.mass[j] = walk.shift[j] + blocks.base[i * n + j]
            least = smaller(least, walk.mass[j])
        for j in range(chain.seen[2 * i], chain.seen[2 * i + 1] + 1):
            cell = i * n + j
            count = chain.counts[cell]
            if count:
                inverse = 1.0 / blocks.base[cell]
                price = (count * inverse) * (1.0 + inverse * walk.excess[j])
                walk.paid[j] = walk.paid[j] + price
                # A miss of over c / 2, for which this is no bound, fails the check by itself.
                miss = walk.mass[j] * price - count
                misses = misses + miss * miss * (2.0 / count)
        way = blocks.way + min(i, end - 2) * n
        level = balance(n, walk, way, blocks.slope + block * n, &margin)
        for j in range(n):
            if blocks.slope[block * n + j] == 0.0:
                price = walk.due[j]
                if i + 1 < end:
                    price = larger(walk.paid[j], smaller(level, price))
                misses = misses + (price - walk.paid[j]) * walk.mass[j]
                walk.paid[j] = price
        walk.gap, walk.violation = walk.gap + misses, larger(walk.violation, -least)
        if any_greater(larger(misses - blame, -least), zero):
            blocks.open[max(i - 1, begin)] = blocks.open[min(i, end - 2)] = True
        if i + 1 < end:
            for j in range(n):
                walk.before[j] = walk.shift[j] + blocks.base[(i + 1) * n + j]
            note_link(blocks, walk, i, link_gap(n, chain, walk, chain.drifts[i], level, walk.mass, walk.before),
                      margin, blame, first)


cdef inline bint problems_differ(int n, Walk* walk, double drift) nogil:
    """Return whether the lanes cross a link in different ways."""
    cdef int j
    cdef lanes moved
    for j in range(n):
        moved = walk.mass[j] - walk.before[j]
        if any_greater(magnitude(moved - get_lane(moved, 0)), splat(0.1 * drift)):
            return True
    return False


cdef inline bint check_whole(int n, Stages* chain, Blocks* blocks, Problem* problem, Walk* walk,
                             lanes enough, bint first) nogil:
    """Return whether every lane is feasible and within `enough` of its maximum, on the whole chain."""
    cdef int block, j, cell, link, lane
    cdef lanes miss, total, level, margin, gap, blame = enough * (0.3 / chain.stages)
    cdef bint real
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
                if problems_differ(n, walk, chain.drifts[link]):
                    margin = splat(0.0)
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
            walk_block(n, chain, blocks, problem, block, walk, blame, first)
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
