# A long chain's last solution, kept so that the next step can start from it.
#
# Nearly every bound on drift is tight, and an observation loosens few. So most links are
# *active*: they keep their change, and the stages that they join move as one block. A block's
# log-likelihood in each outcome, Σ c log(p + δ), is replaced by the C log(u + δ) that has the same
# slope G and curvature H: u = G / H and C = G u. The blocks then form a short chain of the usual
# kind. warm_start.pxi solves it, checks the answer on the whole chain, and frees links where that fails.
#
# Nothing here needs to be right for the answer to be: a bad guess only costs another round.

# Near an end of the window, a link is freed beforehand if its margin is under the slack threshold,
#   THRESHOLD / (p + RARE) × exp(−distance / REACH).
# The distance is (stages × drift²)^⅓, the scale on which noise and drift balance. An observation
# that comes or goes moves the duals by 1 / p. Between NEAR and FAR, only the first link of each
# marginal run is freed. The constants were tuned to the least work on drifting and steady rows.
cdef double NEW_THRESHOLD = 0.9, OLD_THRESHOLD = 1.3, RARE = 0.06, REACH = 0.6, NEAR = 1.75, FAR = 11.0


cdef class ActiveSet:
    """Made from a chain's solution (stages × indices), and moved on with `follow`."""

    cdef Chain chain
    cdef Blocks own
    cdef readonly size_t address  # of the blocks, for the builds with lanes

    def __cinit__(self, Chain chain, solution):
        cdef int i, j, free, n = chain.indices
        if n > MOST_INDICES:
            raise ValueError("too many distinct outcomes for a warm start")
        cdef double* fitted = doubles(solution, chain.stages * n)
        self.address = <size_t>&self.own
        self.own.base = self.lay_out(chain)
        memcpy(self.own.base, fitted, chain.stages * n * sizeof(double))
        for i in range(chain.stages - 1):
            free = 0
            for j in range(chain.observed):
                free += way_of(fitted[i * n + j], fitted[(i + 1) * n + j],
                               chain.own.drifts[i] * chain.own.widths[j]) == FREE
            self.own.margin[i] = 0.0 if free > 1 else INFINITY
        self.free_newest(1)

    def __dealloc__(self):
        PyMem_Free(self.own.base)
        PyMem_Free(self.own.slope)

    def __reduce__(self):
        """A copy of a row starts cold."""
        return type(None), ()

    @property
    def blocks(self):
        return self.own.count

    cdef double* lay_out(self, Chain chain) except NULL:
        """Return new memory for what is kept per stage, with every link active."""
        cdef size_t stages = chain.stages, cells = stages * chain.indices
        cdef double* base = <double*>PyMem_Malloc((cells + 2 * stages + chain.indices) * (sizeof(double) + 1))
        if base == NULL:
            raise MemoryError()
        self.chain, self.own.margin = chain, base + cells
        self.own.pull = self.own.margin + stages
        self.own.movers = <short*>memset(self.own.pull + chain.indices, 0, stages * (sizeof(short) + 2))
        self.own.free_for = <signed char*>(self.own.movers + stages)
        self.own.rigid = <char*>(self.own.free_for + stages)
        self.own.way, self.own.budget = self.own.rigid + stages, -1.0
        return base

    def follow(self, Chain chain):
        """Carry the solution over to the row's present chain. Return whether that is worth a warm start.

        The newest observation was mostly *foreseen*, as one of the last step's hypotheticals.
        Then problem 0 needs only the links that this one moved, and the other marginal links can wait.
        """
        cdef Chain earlier = self.chain
        cdef Stages* old = &earlier.own
        cdef Stages* new = &chain.own
        if old.indices != new.indices or memcmp(old.outcome_index, new.outcome_index, new.outcomes * sizeof(int)):
            return False
        self.take_solution()
        cdef Blocks was = self.own
        self.own.base = self.lay_out(chain)
        cdef int j, run, i = 0, k = 0, added = 0, n = new.indices
        cdef int last = new.stages - 1, came = 1 << new.seen[2 * last]
        cdef bint foreseen = (new.clock[last - 1] == old.clock[old.stages - 1]
                              and new.drifts[last - 1] < 3.0 * was.budget < 9.0 * new.drifts[last - 1])
        cdef signed char marginal = LATER if foreseen else 1
        cdef double share, dropped = was.base[old.seen[0]]
        while i < new.stages:
            while k + 1 < old.stages and old.clock[k + 1] <= new.clock[i]:
                k += 1
            run = 0
            while i + run < new.stages and k + run < old.stages and old.clock[k + run] == new.clock[i + run]:
                run += 1
            if run:
                memcpy(self.own.base + i * n, was.base + k * n, run * n * sizeof(double))
                memcpy(self.own.margin + i, was.margin + k, run * sizeof(double))
                memcpy(self.own.way + i * n, was.way + k * n, run * n)
                memcpy(self.own.rigid + i, was.rigid + k, run)
                for j in range(run):
                    if was.free_for[k + j] > 1 or was.movers[k + j] & came:
                        self.own.free_for[i + j] = max(was.free_for[k + j] - 1, 1)
                    elif was.movers[k + j]:
                        self.own.free_for[i + j] = marginal
                i, k = i + run, k + run - 1
            else:
                share = 0.0
                if k + 1 < old.stages and old.clock[k] < new.clock[i]:
                    share = (new.clock[i] - old.clock[k]) / (old.clock[k + 1] - old.clock[k])
                for j in range(n):
                    self.own.base[i * n + j] = was.base[k * n + j]
                    if share:
                        self.own.base[i * n + j] += share * (was.base[(k + 1) * n + j] - was.base[k * n + j])
                i, added = i + 1, added + 1
            self.own.margin[i - 1], self.own.free_for[i - 1], self.own.rigid[i - 1] = 0.0, 1, False
        PyMem_Free(was.base)
        self.free_newest(marginal)
        if new.clock[0] != old.clock[0]:
            self.free_near(0, 1, 1, OLD_THRESHOLD / (dropped + RARE))
        return 4 * added < new.stages

    cdef void take_solution(self):
        """Make problem 0's solution the base, if one was found. That ends the blocks."""
        if self.own.count and self.own.first[0] == 0:  # a tail is solved only for hypotheticals
            if self.chain.indices == 4:
                shift_blocks(4, self.own)
            else:
                shift_blocks(self.chain.indices, self.own)
        self.own.count = 0

    cdef void free_newest(self, signed char marginal):
        """Prepare for the hypothetical of the rarest outcome, which moves the most."""
        cdef Stages* chain = &self.chain.own
        cdef double rarest = 1.0
        cdef int j
        for j in range(chain.observed):
            rarest = min(rarest, self.own.base[(chain.stages - 1) * chain.indices + j])
        self.free_near(chain.stages - 2, -1, marginal, NEW_THRESHOLD / (rarest + RARE))

    cdef void free_near(self, int link, int direction, signed char marginal, double perturbation):
        """Free the marginal links, from an end of the chain inwards."""
        cdef Stages* chain = &self.chain.own
        cdef double distance = 0.0, threshold = 0.0, drift = 0.0
        cdef int passed = 0
        self.own.free_for[link] = True
        while 0 <= link < chain.stages - 1:
            drift += chain.drifts[link]
            if passed % 32 == 0:
                distance = cbrt(passed * drift * drift)
                if distance > FAR:
                    return
                threshold = perturbation * exp(-distance / REACH)
            if self.own.margin[link] < threshold and (distance < NEAR or self.own.margin[link - direction] >= threshold):
                if self.own.free_for[link] <= 0:
                    self.own.free_for[link] = marginal if distance < NEAR else 1
            link, passed = link + direction, passed + 1

    def reduce(self, bint tail, bint alone):
        """Form the blocks of the tail, or of all. Return whether they have a point to start from.

        `alone` says that they are for problem 0 and no hypothetical.
        """
        cdef Stages* chain = &self.chain.own
        cdef Blocks* own = &self.own
        cdef int i, n = chain.indices, count = 1, begin = own.tail if tail else 0
        self.take_solution()
        cdef double[MOST_INDICES] unsnapped
        memcpy(unsnapped, own.base + begin * n, n * sizeof(double))
        i = begin
        while i < chain.stages - 1:
            if own.free_for[i] == LATER and not alone:
                own.free_for[i] = 1
            if own.rigid[i] and not own.free_for[i]:
                i = pass_rigid(4, chain, own, i, unsnapped) if n == 4 else pass_rigid(n, chain, own, i, unsnapped)
                continue
            own.rigid[i] = activate_link(n, chain, own, i, unsnapped)
            if not own.rigid[i]:
                own.free_for[i], count = max(own.free_for[i], 1), count + 1
            i += 1

        PyMem_Free(own.slope)
        own.slope = NULL
        own.slope = <double*>allocate(6 * count * n * sizeof(double) + (count + 1) * sizeof(int))
        own.curve, own.level = own.slope + count * n, own.slope + 2 * count * n
        own.start, own.move = own.slope + 3 * count * n, own.slope + 4 * count * n
        own.shift, own.first = own.slope + 5 * count * n, <int*>(own.slope + 6 * count * n)
        own.first[0] = begin
        for i in range(begin, chain.stages):
            if i + 1 == chain.stages or own.free_for[i] > 0:
                own.count += 1
                own.first[own.count] = i + 1
                sum_block(chain, own, own.count - 1)
        for i in range(9):
            if find_start(chain, own, 0.6 * 0.25 ** i):
                return True
        return False


cdef inline bint activate_link(int n, Stages* chain, Blocks* own, int link, double* unsnapped) nogil:
    """Make a link's tight changes exact, unless it is to be free. Return whether it is active.

    Else the solver's tolerance would add up along the chain. `unsnapped` has the stage before
    the link as it was, and gets the stage after. An observed outcome that reaches or leaves 0 needs
    a dual there, and so a free link.
    """
    cdef int j, free = -1
    cdef double* before = own.base + link * n
    cdef double* after = before + n
    cdef double* count = chain.counts + link * n
    cdef char* way = own.way + link * n
    cdef double bound, change, total = 0.0
    cdef bint active = own.free_for[link] <= 0
    for j in range(n):
        way[j] = way_of(unsnapped[j], after[j], chain.drifts[link] * chain.widths[j])
        if j < chain.observed and (unsnapped[j] < EMPTINESS or after[j] < EMPTINESS):
            active = active and way[j] == EMPTY and count[j] == 0.0 == count[n + j]
    if not active:
        for j in range(n):
            unsnapped[j] = after[j]
        return False
    for j in range(n):
        bound, change = chain.drifts[link] * chain.widths[j], 0.0
        if way[j] == FREE:
            free, change = j if free < 0 else free, after[j] - unsnapped[j]
        elif way[j] != EMPTY:
            change = bound if way[j] == RISING else -bound
        total += change
        unsnapped[j], after[j] = after[j], before[j] + change
    if free >= 0:
        after[free] -= total
    return True


cdef inline int pass_rigid(int n, Stages* chain, Blocks* own, int link, double* unsnapped) nogil:
    """Move the stages beyond links that are exact already as far as the one before was snapped.

    Return the first link that is not. Most are.
    """
    cdef double[MOST_INDICES] snapped
    cdef double* stage = own.base + link * n
    cdef int j, last = chain.stages - 1
    for j in range(n):
        snapped[j] = stage[j] - unsnapped[j]
    while link < last and own.rigid[link] and not own.free_for[link]:
        link, stage = link + 1, stage + n
        for j in range(n):
            stage[j] += snapped[j]
    for j in range(n):
        unsnapped[j] = stage[j] - snapped[j]
    return link


cdef inline void shift_blocks(int n, Blocks own) nogil:
    cdef double[MOST_INDICES] shift
    cdef int block, i, j
    for block in range(own.count):
        for j in range(n):
            shift[j] = own.shift[block * n + j]
        for i in range(own.first[block], own.first[block + 1]):
            for j in range(n):
                own.base[<size_t>i * n + j] += shift[j]


cdef void sum_block(Stages* chain, Blocks* own, int block) nogil:
    """An outcome that was not observed in the block is stood for by its least probability."""
    cdef int i, j, n = chain.indices
    cdef double* slope = own.slope + block * n
    cdef double* curve = own.curve + block * n
    cdef double least, inverse
    for i in range(own.first[block], own.first[block + 1]):
        for j in range(chain.seen[2 * i], chain.seen[2 * i + 1] + 1):
            inverse = 1.0 / max(own.base[i * n + j], 1e-100)
            slope[j] += chain.counts[i * n + j] * inverse
            curve[j] += chain.counts[i * n + j] * inverse * inverse
    for j in range(n):
        least = slope[j] / curve[j] if slope[j] else INFINITY
        if not slope[j]:
            for i in range(own.first[block], own.first[block + 1]):
                least = min(least, own.base[i * n + j])
        own.level[block * n + j] = least


cdef bint find_start(Stages* chain, Blocks* own, double scale) nogil:
    """Shrink the change over each free link, and lift each outcome off 0 at the fullest one's cost."""
    cdef int block, j, link, donor = 0, n = chain.indices
    cdef double shift, least, change, lifted = 0.0, spare = 0.0, room = 0.02 * scale / n
    for j in range(n):
        shift, least = 0.0, INFINITY
        for block in range(own.count):
            own.start[block * n + j] = own.level[block * n + j] + shift
            least = min(least, own.start[block * n + j])
            if block + 1 < own.count:
                link = own.first[block + 1] - 1
                change = own.base[(link + 1) * n + j] - own.base[link * n + j]
                own.move[block * n + j] = (1.0 - 0.5 * scale) * change
                shift -= 0.5 * scale * change
                if fabs(own.move[block * n + j]) >= chain.drifts[link] * chain.widths[j]:
                    return False
        if least > spare:
            donor, spare = j, least
        if least < room:
            lifted += room - least
            for block in range(own.count):
                own.start[block * n + j] += room - least
    for block in range(own.count):
        own.start[block * n + donor] -= lifted
    return lifted < 0.5 * spare
