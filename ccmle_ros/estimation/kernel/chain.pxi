# A row's observations as a chain of stages.


cdef class Chain:
    """Observations merged into stages, with the never-observed outcomes lumped.

    Each observed outcome has an index, and so has one spare that stands for any new
    outcome. The other never-observed outcomes share one last, wider index.
    Entries before `first` are left out, and unless `whole`, so is all before a drift of 1 or more.
    """

    cdef Stages own
    cdef int* ends  # the last entry of each stage
    cdef readonly int observed, singles, indices, stages
    cdef readonly size_t address  # of the stages, for the builds with lanes

    def __cinit__(self, int outcomes, times, observed, weights, double rate, int first, bint whole):
        cdef Entries entries = read_entries(times, observed, weights, rate, 0)
        cdef const double* clock = entries.clock
        cdef const double* weight = entries.weight
        cdef const int* seen = entries.seen
        cdef Stages* own = &self.own
        cdef int i, last = entries.size - 1
        if not 0 <= first <= last:
            raise ValueError("there is no such first entry")
        if not whole:
            i = last
            while i > first and rate * (clock[i] - clock[i - 1]) < 1.0:
                i -= 1
            first = i
        cdef size_t most = last - first + 1
        own.outcomes = outcomes
        own.outcome_index = <int*>allocate((outcomes + 3 * most) * sizeof(int))
        self.ends, own.seen = own.outcome_index + outcomes, own.outcome_index + outcomes + most
        for i in range(first, last + 1):
            if not 0 <= seen[i] < outcomes:
                raise ValueError("outcome out of range")
            own.outcome_index[seen[i]] = 1
        self.assign_indices()

        own.counts = <double*>allocate((most * (own.indices + 2) + own.indices) * sizeof(double))
        own.drifts = own.counts + most * own.indices
        own.clock = own.drifts + most
        own.widths = own.clock + most
        for i in range(own.indices):
            own.widths[i] = 1.0 if i < own.singles else min(outcomes - own.singles, own.singles)
        cdef int j, stage = 0
        cdef double opened = clock[first]
        own.clock[0], own.seen[0] = opened, own.indices
        for i in range(first, last + 1):
            if rate * (clock[i] - opened) >= NO_DRIFT:
                # Any bound above 1 is as good as none.
                own.drifts[stage] = min(rate * (clock[i] - opened), 1.5)
                stage += 1
                own.clock[stage] = opened = clock[i]
                own.seen[2 * stage] = own.indices
            j = own.outcome_index[seen[i]]
            own.counts[<size_t>stage * own.indices + j] += weight[i]
            own.seen[2 * stage] = min(own.seen[2 * stage], j)
            own.seen[2 * stage + 1] = max(own.seen[2 * stage + 1], j)
            self.ends[stage] = i
        self.stages = own.stages = stage + 1
        self.address = <size_t>own

    def __dealloc__(self):
        PyMem_Free(self.own.counts)
        PyMem_Free(self.own.outcome_index)

    cdef void assign_indices(self):
        """Turn the marks of observed outcomes into indices; the rest get the spare's."""
        cdef Stages* own = &self.own
        cdef int j, following = 0
        for j in range(own.outcomes):
            self.observed += own.outcome_index[j]
        for j in range(own.outcomes):
            if own.outcome_index[j]:
                own.outcome_index[j] = following
                following += 1
            else:
                own.outcome_index[j] = self.observed
        own.observed = self.observed
        self.singles = own.singles = min(self.observed + 1, own.outcomes)
        self.indices = own.indices = min(self.observed + 2, own.outcomes)

    def arrays(self):
        """Return (counts, drifts, index of each outcome, last entry of each stage)."""
        return (copy_of(self.own.counts, (self.stages, self.indices)), copy_of(self.own.drifts, self.stages - 1),
                np.array([self.own.outcome_index[j] for j in range(self.own.outcomes)]),
                np.array([self.ends[i] for i in range(self.stages)]))
