# A row's observations as a chain of stages, and the two questions asked of it.
#
# Problem 0 is the chain as observed. Problem h > 0 is a hypothetical: the same chain
# with one more observation, on track h − 1, a drift of `ahead` after the last.

cdef double NO_DRIFT = 1e-13  # stages closer than this are one stage


cdef class Chain:
    """Observations merged into stages, with the never-observed outcomes lumped.

    Each observed outcome has a track, and so has one spare that stands for any new
    outcome. The other never-observed outcomes share one last, wider track.
    The drift between entries a and b is rate × (clock[b] − clock[a]). Entries before
    `first` are left out, and unless `whole`, so is all before a drift of 1 or more.
    """

    cdef readonly int outcomes, observed, singles, tracks, stages
    cdef double* counts  # stages × tracks, then drifts and widths
    cdef double* drifts
    cdef double* widths
    cdef int* track      # for each outcome, then the last entry of each stage
    cdef int* ends

    def __cinit__(self, int outcomes, const double[::1] clock, const int[::1] seen,
                  const double[::1] weight, double rate, int first, bint whole=False):
        cdef int i, j, last = clock.shape[0] - 1
        if not 0 <= first <= last or seen.shape[0] != last + 1 or weight.shape[0] != last + 1:
            raise ValueError("a chain needs one outcome and one weight for each time")
        if not whole:
            i = last
            while i > first and rate * (clock[i] - clock[i - 1]) < 1.0:
                i -= 1
            first = i
        cdef size_t most = last - first + 1
        self.outcomes = outcomes
        self.track = <int*>allocate((outcomes + most) * sizeof(int))
        self.ends = self.track + outcomes
        for i in range(first, last + 1):
            if not 0 <= seen[i] < outcomes:
                raise ValueError("outcome out of range")
            self.track[seen[i]] = 1
        self.assign_tracks()

        self.counts = <double*>allocate((most * (self.tracks + 1) + self.tracks) * sizeof(double))
        self.drifts = self.counts + most * self.tracks
        self.widths = self.drifts + most
        for j in range(self.tracks):
            self.widths[j] = 1.0 if j < self.singles else min(outcomes - self.singles, self.singles)
        cdef double opened = clock[first]
        self.stages = 1
        for i in range(first, last + 1):
            if rate * (clock[i] - opened) >= NO_DRIFT:
                # Any bound above 1 is as good as none.
                self.drifts[self.stages - 1] = min(rate * (clock[i] - opened), 1.5)
                self.stages += 1
                opened = clock[i]
            self.counts[<size_t>(self.stages - 1) * self.tracks + self.track[seen[i]]] += weight[i]
            self.ends[self.stages - 1] = i

    def __dealloc__(self):
        PyMem_Free(self.counts)
        PyMem_Free(self.track)

    cdef void assign_tracks(self):
        """Turn the marks of observed outcomes into track numbers; the rest get the spare's."""
        cdef int j, following = 0
        for j in range(self.outcomes):
            self.observed += self.track[j]
        for j in range(self.outcomes):
            if self.track[j]:
                self.track[j] = following
                following += 1
            else:
                self.track[j] = self.observed
        self.singles = min(self.observed + 1, self.outcomes)
        self.tracks = min(self.observed + 2, self.outcomes)

    def arrays(self):
        """Return (counts, drifts, track of each outcome, last entry of each stage)."""
        return (np.array(<double[:self.stages, :self.tracks]>self.counts),
                np.array(<double[:self.stages]>self.drifts)[:self.stages - 1],
                np.array(<int[:self.outcomes]>self.track),
                np.array(<int[:self.stages]>self.ends))

    cdef Workspace prepare(self, Problem* problem, double ahead, size_t extra):
        """Lay out the problem, with one more stage if there is drift ahead."""
        problem.tracks = self.tracks
        problem.stages = self.stages + (ahead >= NO_DRIFT)
        cdef Workspace workspace = borrow(
            problem_size(problem.stages, self.tracks) + self.stages * sizeof(double) + extra)
        problem.width = self.widths
        problem.drift = <double*>workspace.take(self.stages * sizeof(double))
        memcpy(problem.drift, self.drifts, self.stages * sizeof(double))
        problem.drift[self.stages - 1] = min(ahead, 1.5)
        lay_out(problem, workspace)
        return workspace

    cdef bint solve_batch(self, Problem* problem, int first, Settings* settings) nogil:
        """Solve problems first, first + 1, …, one in each lane. Spare lanes repeat problem 0."""
        cdef int i, lane
        cdef lanes* last = problem.count + (problem.stages - 1) * self.tracks
        for i in range(problem.stages * self.tracks):
            problem.count[i] = splat(self.counts[i] if i < self.stages * self.tracks else 0.0)
        for lane in range(LANES):
            if 0 < first + lane <= self.singles:
                i = first + lane - 1
                set_lane(&last[i], lane, get_lane(last[i], lane) + 1.0)
        return solve(problem, settings)

    def fit(self, double ahead, bint hypotheticals, tuple effort):
        """Return a maximiser of each problem (problems × stages × tracks), or None if uncertified."""
        cdef Settings settings = read_settings(effort)
        cdef Problem problem
        cdef Workspace workspace = self.prepare(&problem, ahead, 0)
        cdef int h, i, problems = 1 + self.singles * hypotheticals
        result = np.empty((problems, problem.stages * self.tracks))
        cdef double[:, ::1] fitted = result
        cdef bint certified = True
        with nogil:
            for h in range(problems):
                if h % LANES == 0:
                    certified = certified and self.solve_batch(&problem, h, &settings)
                for i in range(fitted.shape[1]):
                    fitted[h, i] = get_lane(problem.slack[3 * i + MASS], h % LANES)
        idle_workspaces.append(workspace)
        return result.reshape(problems, -1, self.tracks) if certified else None

    def summarize(self, double ahead, bint hypotheticals, tuple effort):
        """Return (estimate, lower, upper) as one array and U, or None if uncertified.

        Without `hypotheticals` only the first batch is solved, and U is NaN if that leaves some.
        """
        if self.singles > 20:
            raise ValueError("too many distinct outcomes for an exact summary")
        cdef Settings settings = read_settings(effort)
        cdef Shape shape
        shape.singles, shape.lumped = self.singles, self.outcomes - self.singles
        shape.top = min(shape.singles, shape.lumped)
        shape.size = (shape.top + 1) << shape.singles
        cdef Problem problem
        cdef Workspace workspace = self.prepare(
            &problem, ahead, shape.size * (5 * sizeof(lanes) + 3 * sizeof(double)))
        shape.reach = <double*>workspace.take(shape.size * sizeof(double))
        cdef double* observed = <double*>workspace.take(shape.size * sizeof(double))
        cdef double* centre = <double*>workspace.take(shape.singles * sizeof(double))
        cdef lanes* rho = <lanes*>workspace.take(5 * shape.size * sizeof(lanes))

        cdef int i, first = 0
        cdef lanes squared = splat(0.0)
        cdef bint certified = True
        with nogil:
            fill_reach(&shape)
            while certified and first <= self.singles and (hypotheticals or first == 0):
                certified = self.solve_batch(&problem, first, &settings)
                self.carry(&problem, &shape, rho, centre if first == 0 else NULL)
                if first == 0:
                    for i in range(shape.size):
                        observed[i] = get_lane(rho[i], 0)
                # Against problem 0 itself, this is the diameter.
                squared = larger(squared, farthest(&shape, observed, rho, rho + shape.size))
                first += LANES
        result = self.per_outcome(&shape, centre, observed) if certified else None
        idle_workspaces.append(workspace)
        if not certified:
            return None
        cdef double largest = 0.0
        for i in range(LANES):
            largest = max(largest, get_lane(squared, i))
        return result, sqrt(min(largest, 2.0)) if first > self.singles else NAN

    cdef void carry(self, Problem* problem, Shape* shape, lanes* rho, double* centre) nogil:
        """Carry ρ along the solved chain, noting its centre at the last real observation."""
        cdef int i, j, cell
        simplex(shape, rho)
        for i in range(problem.stages):
            if i > 0:
                drift(shape, rho, problem.drift[i - 1])
            for j in range(self.singles):
                cell = i * self.tracks + j
                fix(shape, rho, j, problem.count[cell], problem.slack[3 * cell + MASS])
            if centre != NULL and i == self.stages - 1:
                shapley(shape, rho, centre)

    cdef object per_outcome(self, Shape* shape, double* centre, double* rho):
        result = np.empty((3, self.outcomes))
        cdef double[:, ::1] table = result
        cdef int j, bit
        cdef double total = 0.0
        for j in range(self.outcomes):
            bit = 1 << self.track[j]
            table[0, j] = snap(centre[self.track[j]])
            table[1, j] = snap(1.0 - rho[shape.size - 1 - bit])
            table[2, j] = snap(rho[bit])
            total += table[0, j]
        for j in range(self.outcomes):
            table[0, j] /= total
        return result


cdef inline double snap(double probability):
    """Iterates never reach the boundary, so read what is all but 0 or 1 as that."""
    return 0.0 if probability < 1e-9 else 1.0 if probability > 1.0 - 1e-9 else probability


cdef void* allocate(size_t size) except NULL:
    cdef void* block = PyMem_Malloc(size)
    if block == NULL:
        raise MemoryError()
    return memset(block, 0, size)


cdef Settings read_settings(tuple effort) except *:
    cdef Settings settings
    settings.iterations, settings.tolerance, settings.boundary, settings.centring, settings.curvature = effort
    return settings
