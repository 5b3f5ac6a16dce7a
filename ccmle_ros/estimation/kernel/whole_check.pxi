# Whether the solution of a chain's blocks (active_set.pxi) solves the chain.
#
# The check is the certificate of certificate.pxi on every stage and link of the real chain. Inside
# a block, an outcome's dual is shared among its observations as their slopes are, to first order. An
# empty outcome's goes where it keeps that outcome level with the others.

cdef double GAP_THRESHOLD = 1.2  # times its even share of the gap allowed, for which a link is freed
cdef double GROSS = 30.0  # times that threshold, past which a stage's links are held off from becoming active
cdef double MOVED = 0.01  # of a link's drift, by which a hypothetical counts as moving it


cdef struct Scan:
    # Along the whole chain, with one entry for each outcome:
    lanes* mass     # the probability at this stage
    lanes* before   # and at the one before
    lanes* dual_sum     # the sum of the duals so far
    lanes* dual_sum_end      # and at the end of this block
    lanes* excess   # the block's dual beyond its slope, per unit of curvature
    lanes* shift    # of the block from its base
    char* way
    int observed
    lanes severe  # a link with this much of the gap is held off from becoming active
    lanes gap
    lanes violation


cdef inline lanes shift_of(Blocks* blocks, Problem* problem, int cell) nogil:
    return problem.slack[3 * cell + MASS] - blocks.level[cell]


cdef inline lanes balance(int n, Scan* scan, char* way, double* slope, lanes* margin) nogil:
    """Return the dual that parts the rising outcomes from the falling, and write its margin.

    An outcome with no slope in the block may have any sum of duals up to that at its end.
    """
    cdef int j, free = -1
    cdef lanes low = splat(-INFINITY), high = splat(INFINITY), floor = low, ceiling = high
    margin[0] = high
    for j in range(n):
        if way[j] == RISING:
            low = larger(low, scan.dual_sum[j])
        elif way[j] == FALLING:
            high = smaller(high, scan.dual_sum[j] if slope == NULL or slope[j] else scan.dual_sum_end[j])
        elif slope != NULL and slope[j] == 0.0:
            floor, ceiling = larger(floor, scan.dual_sum[j]), smaller(ceiling, scan.dual_sum_end[j])
        elif way[j] == FREE and j < scan.observed:
            margin[0] = margin[0] if free < 0 else splat(0.0)
            free = j
    if free >= 0:
        margin[0] = smaller(margin[0], smaller(high - scan.dual_sum[free], scan.dual_sum[free] - low))
        return scan.dual_sum[free]
    margin[0] = high - low
    return larger(larger(low, floor), smaller(high, ceiling))


cdef inline lanes link_gap(int n, Stages* chain, Scan* scan, double drift, lanes level,
                           lanes* before, lanes* after) nogil:
    """Return Σ (d |y| − y × change) over a link, and note how far it is from feasible."""
    cdef int j
    cdef lanes moved, gap = splat(0.0)
    for j in range(n):
        moved = after[j] - before[j]
        scan.violation = larger(scan.violation, magnitude(moved) - drift * chain.widths[j])
        gap = gap + (drift * chain.widths[j] * magnitude(level - scan.dual_sum[j]) - (level - scan.dual_sum[j]) * moved)
    return gap


cdef inline void note_link(Blocks* blocks, Scan* scan, int link, lanes gap, lanes margin, lanes gap_threshold,
                           bint first) nogil:
    cdef double least = smallest_lane(margin)
    blocks.margin[link] = least if first else min(least, blocks.margin[link])
    scan.gap = scan.gap + gap
    if any_greater(gap, gap_threshold):
        blocks.free_for[link] = HOLD_OFF if any_greater(gap, scan.severe) else max(blocks.free_for[link], 1)


cdef inline void scan_block(int n, Stages* shared, Blocks* shared_blocks, int block, Scan* shared_scan,
                            lanes gap_threshold, bint first) nogil:
    """Add up the gap over a block of several stages, and free the links that are past the gap threshold."""
    # Copies, which the compiler can keep in registers.
    cdef Stages chain = shared[0]
    cdef Blocks blocks = shared_blocks[0]
    cdef Scan scan = shared_scan[0]
    cdef int i, j, steps, begin = blocks.first[block], end = blocks.first[block + 1]
    cdef lanes dual, miss, misses, level, margin, least, gap, zero = splat(0.0)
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
            least = smaller(least, scan.shift[j] + base[j])
        for j in range(chain.seen[2 * i], chain.seen[2 * i + 1] + 1):
            count = chain.counts[i * n + j]
            if count:
                inverse = 1.0 / base[j]
                dual = (count * inverse) * (1.0 + inverse * scan.excess[j])
                scan.dual_sum[j] = scan.dual_sum[j] + dual
                # A miss of over c / 2, for which this is no bound, fails the check by itself.
                miss = (scan.shift[j] + base[j]) * dual - count
                misses = misses + miss * miss * (2.0 / count)
        way = blocks.way + min(i, end - 2) * n
        level = balance(n, &scan, way, NULL, &margin) if observed else balance(n, &scan, way, slope, &margin)
        for j in range(0 if observed else n):
            if slope[j] == 0.0:
                dual = scan.dual_sum_end[j]
                if i + 1 < end:
                    dual = larger(scan.dual_sum[j], smaller(level, dual))
                misses = misses + (dual - scan.dual_sum[j]) * (scan.shift[j] + base[j])
                scan.dual_sum[j] = dual
        scan.gap, scan.violation = scan.gap + misses, larger(scan.violation, -least)
        if any_greater(larger(misses - gap_threshold, -least), zero):
            steps = SHORT_HOLD_OFF if any_greater(misses, GROSS * gap_threshold) else 1
            blocks.free_for[max(i - 1, begin)] = blocks.free_for[min(i, end - 2)] = steps
        if i + 1 < end:
            # As `link_gap`, for a change that is the same in every lane.
            gap = zero
            for j in range(n):
                moved, bound = base[n + j] - base[j], chain.drifts[i] * chain.widths[j]
                excess = max(excess, fabs(moved) - bound)
                gap = gap + larger((level - scan.dual_sum[j]) * (bound - moved), (scan.dual_sum[j] - level) * (bound + moved))
            note_link(&blocks, &scan, i, gap, margin, gap_threshold, first)
    for j in range(n):
        scan.mass[j] = scan.shift[j] + blocks.base[(end - 1) * n + j]
    scan.violation = larger(scan.violation, splat(excess))
    shared_scan[0] = scan


cdef inline int movers(int n, Scan* scan, double* base, double drift) nogil:
    """Return a bit for each lane that crosses a link otherwise than the base does."""
    cdef int j, found = 0
    cdef lanes apart = splat(0.0)
    for j in range(n):
        apart = larger(apart, magnitude(scan.mass[j] - scan.before[j] - (base[n + j] - base[j])))
    for j in range(LANES):
        found |= (get_lane(apart, j) > MOVED * drift) << j
    return found


cdef inline bint check_whole(int n, Stages* chain, Blocks* blocks, Problem* problem, Scan* scan,
                             lanes enough, int batch) nogil:
    """Return whether every lane is feasible and within `enough` of its maximum, on the whole chain."""
    cdef int block, j, cell, link, lane
    cdef lanes miss, total, level, margin, gap, gap_threshold = enough * (GAP_THRESHOLD / chain.stages)
    cdef bint real, first = batch == 0
    scan.gap = scan.violation = splat(0.0)
    scan.observed, scan.severe = chain.observed, 0.3 * enough
    for j in range(n):
        scan.dual_sum[j] = splat(blocks.pull[j] if blocks.first[0] else 0.0)
    for block in range(problem.stages):
        real, total = block < blocks.count, splat(0.0)
        for j in range(n):
            cell = block * n + j
            scan.before[j] = scan.mass[j]
            scan.mass[j] = problem.slack[3 * cell + MASS]
            if real:
                if first and blocks.first[block] == blocks.tail:
                    blocks.pull[j] = get_lane(scan.dual_sum[j], 0)
                scan.shift[j] = shift_of(blocks, problem, cell)
                scan.mass[j] = scan.shift[j] + blocks.base[blocks.first[block] * n + j]
            total = total + scan.mass[j]
        scan.violation = larger(scan.violation, magnitude(total - 1.0))
        if block > 0:
            cell = 3 * (block - 1) * n
            level = scan.dual_sum[0] + (problem.dual[cell + RISE] - problem.dual[cell + FALL])
            gap = link_gap(n, chain, scan, problem.drift[block - 1], level, scan.before, scan.mass)
            if real:
                link = blocks.first[block] - 1
                for j in range(n):
                    scan.way[j] = way_of(get_lane(scan.before[j], 0), get_lane(scan.mass[j], 0),
                                         chain.drifts[link] * chain.widths[j])
                balance(n, scan, scan.way, NULL, &margin)
                blocks.movers[link] |= movers(n, scan, blocks.base + link * n, chain.drifts[link]) << batch >> 1
                note_link(blocks, scan, link, gap, margin, gap_threshold, first)
            else:
                scan.gap = scan.gap + gap
        for j in range(n):
            scan.dual_sum_end[j] = scan.dual_sum[j] + problem.dual[3 * (block * n + j) + MASS]
        if real and blocks.first[block + 1] - blocks.first[block] > 1:
            for j in range(n):
                cell = block * n + j
                if blocks.slope[cell]:
                    scan.excess[j] = (problem.dual[3 * cell + MASS] - blocks.slope[cell]) * (1.0 / blocks.curve[cell])
            scan_block(n, chain, blocks, block, scan, gap_threshold, first)
            total = splat(0.0)
            for j in range(n):
                total = total + scan.mass[j]
            scan.violation = larger(scan.violation, magnitude(total - 1.0))
        else:
            for j in range(n):
                cell = block * n + j
                total = problem.slack[3 * cell + MASS] * problem.dual[3 * cell + MASS]
                miss = total - problem.count[cell]
                scan.gap, scan.dual_sum[j] = scan.gap + miss * miss / total, scan.dual_sum_end[j]
                scan.violation = larger(scan.violation, -smaller(scan.mass[j], problem.dual[3 * cell + MASS]))
    miss = splat(0.0)
    for j in range(n):
        miss = larger(miss, 2.0 * magnitude(scan.dual_sum[j] - scan.dual_sum[0]))
    for lane in range(LANES):
        # Written so that a NaN fails.
        if not (get_lane(scan.gap + miss, lane) <= get_lane(enough, lane)
                and get_lane(scan.violation, lane) <= ROUNDING):
            return False
    return True
