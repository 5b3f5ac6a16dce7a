# A row's observations as a chain of stages, and the questions asked of it.
#
# Problem 0 is the chain as observed. Problem h > 0 is a hypothetical: the same chain
# with one more observation, on track h − 1, a drift of `ahead` after the last. A batch is as
# many problems as there are lanes. Every answer is None if it could not be certified.

cdef double NO_DRIFT = 1e-13  # stages closer than this are one stage


cdef class Chain:
    """Observations merged into stages, with the never-observed outcomes lumped.

    Each observed outcome has a track, and so has one spare that stands for any new
    outcome. The other never-observed outcomes share one last, wider track.
    The drift between entries a and b is rate × (clock[b] − clock[a]). Entries before
    `first` are left out, and unless `whole`, so is all before a drift of 1 or more.
    """

    cdef readonly int outcomes, observed, singles, tracks, stages
    cdef readonly int cut  # where the tail begins (tail.pxi), or 0
    cdef readonly tuple arguments  # to make the same chain in another build
    cdef double* counts  # stages × tracks, then drifts and widths
    cdef double* drifts
    cdef double* widths
    cdef int* track      # for each outcome, then the last entry of each stage
    cdef int* ends

    def __cinit__(self, *arguments):
        self.arguments = arguments
        outcomes, clock, seen, weight, rate, first, whole = arguments
        self.merge(outcomes, clock, seen, weight, rate, first, whole)
        self.cut = choose_cut(self.stages, self.drifts)

    cdef int merge(self, int outcomes, const double[::1] clock, const int[::1] seen,
                   const double[::1] weight, double rate, int first, bint whole) except -1:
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
        return 0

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

    cdef Workspace prepare(self, Problem* problem, double ahead, int cut, size_t extra):
        """Lay out the problem from the cut on, with one more stage if there is drift ahead."""
        cdef int real = self.stages - cut
        problem.tracks = self.tracks
        problem.stages = real + (ahead >= NO_DRIFT)
        cdef Workspace workspace = borrow(
            problem_size(problem.stages, self.tracks) + real * sizeof(double) + extra)
        problem.width, problem.pull, problem.nearby = self.widths, NULL, NULL
        problem.drift = <double*>workspace.take(real * sizeof(double))
        memcpy(problem.drift, self.drifts + cut, real * sizeof(double))
        problem.drift[real - 1] = min(ahead, 1.5)
        lay_out(problem, workspace)
        return workspace

    cdef Workspace prepare_rho(self, Problem* problem, double ahead, int cut, Shape* shape, lanes** rho):
        """Lay out the problem, and ρ with room for `farthest` after it."""
        if self.singles > 20:
            raise ValueError("too many distinct outcomes for an exact summary")
        shape[0] = shape_of(self.singles, self.outcomes)
        cdef Workspace workspace = self.prepare(
            problem, ahead, cut, shape.size * (5 * sizeof(lanes) + 3 * sizeof(double)))
        shape.reach = <double*>workspace.take(shape.size * sizeof(double))
        rho[0] = <lanes*>workspace.take(5 * shape.size * sizeof(lanes))
        fill_reach(shape)
        return workspace

    cdef bint solve_batch(self, Problem* problem, int cut, int first, Settings* settings) nogil:
        """Solve problems first, first + 1, …, one in each lane. Spare lanes repeat problem 0."""
        cdef int i, lane, real = (self.stages - cut) * self.tracks
        cdef lanes* last = problem.count + (problem.stages - 1) * self.tracks
        for i in range(problem.stages * self.tracks):
            problem.count[i] = splat(self.counts[cut * self.tracks + i] if i < real else 0.0)
        for lane in range(LANES):
            if 0 < first + lane <= self.singles:
                i = first + lane - 1
                set_lane(&last[i], lane, get_lane(last[i], lane) + 1.0)
        return solve(problem, settings)

    def fit(self, double ahead, bint hypotheticals, tuple effort):
        """Return a maximiser of each problem (problems × stages × tracks)."""
        cdef Settings settings = read_settings(effort)
        cdef Problem problem
        cdef Workspace workspace = self.prepare(&problem, ahead, 0, 0)
        cdef int h, i, problems = 1 + self.singles * hypotheticals
        result = np.empty((problems, problem.stages * self.tracks))
        cdef double[:, ::1] fitted = result
        cdef bint certified = True
        with nogil:
            for h in range(problems):
                if h % LANES == 0:
                    certified = certified and self.solve_batch(&problem, 0, h, &settings)
                for i in range(fitted.shape[1]):
                    fitted[h, i] = get_lane(problem.slack[3 * i + MASS], h % LANES)
        idle_workspaces.append(workspace)
        return result.reshape(problems, -1, self.tracks) if certified else None

    def first_batch(self, double ahead, tuple effort):
        """Return (estimate, lower, upper) as one array, the batch's part of U, and a guide.

        The guide is what `other_batches` needs, or None if there are none.
        """
        cdef Settings settings = read_settings(effort)
        cdef Problem problem
        cdef Shape shape
        cdef lanes* rho
        cdef Workspace workspace = self.prepare_rho(&problem, ahead, 0, &shape, &rho)
        cdef double* observed = <double*>workspace.take(shape.size * sizeof(double))
        cdef double* centre = <double*>workspace.take(shape.singles * sizeof(double))
        cdef double distance = 0.0
        cdef bint certified
        with nogil:
            certified = self.solve_batch(&problem, 0, 0, &settings)
            simplex(&shape, rho)
            carry(&problem, 0, self.stages, &shape, rho)
            shapley(&shape, rho, centre)
            carry(&problem, self.stages, problem.stages, &shape, rho)
            first_lane(shape.size, rho, observed, 1)
            # Against problem 0 itself, this is the diameter.
            distance = largest_lane(farthest(&shape, observed, rho, rho + shape.size))
        result = None
        if certified:
            guide = self.guide(&problem, &shape, rho) if self.singles >= LANES else None
            result = self.per_outcome(&shape, centre, observed), sqrt(min(distance, 2.0)), guide
        idle_workspaces.append(workspace)
        return result

    cdef object guide(self, Problem* problem, Shape* shape, lanes* rho):
        """Return problem 0's ρ, followed by its (slack, price) for each pair."""
        cdef int pairs = 3 * problem.stages * self.tracks
        result = np.empty(shape.size + 2 * pairs)
        cdef double[::1] guide = result
        first_lane(shape.size, rho, &guide[0], 1)
        first_lane(pairs, problem.slack, &guide[shape.size], 2)
        first_lane(pairs, problem.price, &guide[shape.size + 1], 2)
        return result

    def other_batches(self, double ahead, tuple effort, int first, double[::1] guide, bint tail):
        """Return the part of U that the problems from `first` on give, solving all or the tail."""
        cdef Settings settings = read_settings(effort)
        cdef Problem problem
        cdef Shape shape
        cdef lanes* rho
        cdef int met, cut = self.cut if tail else 0
        cdef Workspace workspace = self.prepare_rho(&problem, ahead, cut, &shape, &rho)
        if guide.shape[0] != shape.size + 6 * self.tracks * (cut + problem.stages):
            raise ValueError("the guide is another chain's")
        cdef double* solved = &guide[shape.size]
        cdef double distance = 0.0
        cdef bint certified = True
        problem.nearby = solved + 6 * self.tracks * cut
        if cut:
            problem.pull = <double*>workspace.take(self.tracks * sizeof(double))
            find_pull(self.tracks, solved, cut, problem.pull)
        with nogil:
            while certified and first <= self.singles:
                certified = self.solve_batch(&problem, cut, first, &settings)
                simplex(&shape, rho)
                met = -1
                if cut:
                    met = meeting(&problem)
                    certified = certified and met >= 0
                    self.carry_solved(solved, cut + met + 1, &shape, rho)
                    drift(&shape, rho, MEETING)
                carry(&problem, met + 1, problem.stages, &shape, rho)
                distance = max(distance, largest_lane(farthest(&shape, &guide[0], rho, rho + shape.size)))
                first += LANES
        idle_workspaces.append(workspace)
        return sqrt(min(distance, 2.0)) if certified else None

    cdef void carry_solved(self, double* solved, int end, Shape* shape, lanes* rho) nogil:
        """Carry ρ along problem 0, in every lane, through the stages before `end`."""
        cdef int i, j, cell
        for i in range(end):
            if i > 0:
                drift(shape, rho, self.drifts[i - 1])
            for j in range(self.singles):
                cell = i * self.tracks + j
                fix(shape, rho, j, splat(self.counts[cell]), splat(solved[6 * cell]))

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
