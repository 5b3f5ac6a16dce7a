# What the untuned planner believes of each row: a mixture of filters, each a mean p and a
# spread ρ, which is a Dirichlet's 1 / (count + 1). Time counts transitions.
#
#   age      φ = exp(−age / τ);  p ← φp + (1 − φ)m;  ρ ← φ²ρ + (1 − φ²)v
#   observe  p ← p + ρ(x − p);  ρ ← ρ / (1 + ρ)
#   mix      by the log-likelihood of each filter over all rows, and over this one
#
# Each memory τ has two filters. One rests at the prior m, and one at the row's long-run mean.

cdef enum:
    SPANS = 7
    FILTERS = 2 * SPANS

cdef double[SPANS] SPAN = [8, 32, 128, 512, 2048, 8192, 1e5]
cdef double PRIOR_WORTH = 4.0  # observations
cdef double PRIOR_SPREAD = 0.5, HABIT_SPREAD = 0.12  # v, for the two rest points
cdef double RECALL = 0.996     # the discount on log-likelihoods
cdef double OPEN_MIND = 0.005  # the share of the pooled weights that is uniform
cdef double OWN_SAY = 0.25     # the power of a row's own likelihood
# A row's spread doubles once it is neglected for this many steps per row, so none is given up.
cdef double PATIENCE = 250.0


cdef class Filters:
    """Rows of these sizes, with rows × outcomes of priors."""

    cdef double[:, :, ::1] means
    cdef double[:, ::1] spreads, scores, weights, counts, priors
    cdef long long[::1] sizes, clocks, visits
    cdef double pooled[FILTERS]
    cdef double kept[SPANS]
    cdef long long kept_for

    def __init__(self, sizes, priors):
        self.sizes, self.priors = sizes, priors
        rows, width = len(sizes), priors.shape[1]
        # Zeros cost no memory until a row is visited.
        self.means, self.counts = np.zeros((rows, FILTERS, width)), np.zeros((rows, width))
        self.spreads, self.scores, self.weights = np.zeros((3, rows, FILTERS))
        self.clocks, self.visits = np.full((2, rows), -1, np.longlong)

    cdef void age(self, int row, long long clock) nogil:
        cdef int f, j, n = self.sizes[row]
        cdef double* prior = &self.priors[row, 0]
        cdef double* counts = &self.counts[row, 0]
        cdef double* mean
        cdef double kept, seen = 0.0
        if self.clocks[row] < 0:
            for f in range(FILTERS):
                memcpy(&self.means[row, f, 0], prior, n * sizeof(double))
                self.spreads[row, f], self.weights[row, f] = 1.0 / (PRIOR_WORTH + 1.0), 1.0
            self.clocks[row] = clock
        if clock <= self.clocks[row]:
            return
        if self.kept_for != clock - self.clocks[row]:
            self.kept_for = clock - self.clocks[row]
            for f in range(SPANS):
                self.kept[f] = exp(-min(self.kept_for / SPAN[f], 100.0))
        self.clocks[row] = clock
        for j in range(n):
            seen += counts[j]
        cdef double share = 1.0 / (seen + PRIOR_WORTH)
        cdef double rest = HABIT_SPREAD + (1.0 - HABIT_SPREAD) / (seen + PRIOR_WORTH + 1.0)
        for f in range(SPANS):
            kept, mean = self.kept[f], &self.means[row, f, 0]
            for j in range(n):
                mean[j] = kept * mean[j] + (1.0 - kept) * prior[j]
            mean = &self.means[row, SPANS + f, 0]
            for j in range(n):
                mean[j] = kept * mean[j] + (1.0 - kept) * share * (counts[j] + PRIOR_WORTH * prior[j])
            kept *= kept
            self.spreads[row, f] = kept * self.spreads[row, f] + (1.0 - kept) * PRIOR_SPREAD
            self.spreads[row, SPANS + f] = kept * self.spreads[row, SPANS + f] + (1.0 - kept) * rest

    cdef void shares(self, double* shares) nogil:
        """The weight of each filter before a row's own evidence."""
        cdef int f
        cdef double best = -INFINITY
        for f in range(FILTERS):
            best = max(best, self.pooled[f])
        for f in range(FILTERS):
            shares[f] = exp(self.pooled[f] - best)
        normalise(FILTERS, shares)
        for f in range(FILTERS):
            shares[f] += OPEN_MIND * (1.0 / FILTERS - shares[f])

    def observe(self, int row, int outcome, long long clock):
        """Learn from an outcome, and return the chance that the mixture gave it."""
        if not (0 <= row < self.sizes.shape[0] and 0 <= outcome < self.sizes[row]):
            raise ValueError("row or outcome out of range")
        cdef int f, j, n = self.sizes[row]
        cdef double chance, spread, weight, mixed = 0.0, total = 0.0, best = -INFINITY
        cdef double shares[FILTERS]
        cdef double* mean
        self.age(row, clock)
        self.shares(shares)
        for f in range(FILTERS):
            mean = &self.means[row, f, 0]
            chance = max(mean[outcome], 1e-9)
            weight = shares[f] * self.weights[row, f]
            mixed, total = mixed + weight * chance, total + weight
            self.scores[row, f] = RECALL * self.scores[row, f] + log(chance)
            best = max(best, self.scores[row, f])
            self.pooled[f] = RECALL * self.pooled[f] + log(chance)
            spread = self.spreads[row, f]
            for j in range(n):
                mean[j] += spread * ((j == outcome) - mean[j])
            self.spreads[row, f] = spread / (1.0 + spread)
        for f in range(FILTERS):
            self.weights[row, f] = exp(OWN_SAY * max(self.scores[row, f] - best, -200.0))
        self.counts[row, outcome] += 1.0
        self.visits[row] = clock
        return mixed / total

    def table(self, long long clock):
        """Return rows × (outcomes + 1): each mixture's mean, and last its spread."""
        cdef int row, f, j, n, width = self.priors.shape[1]
        result = np.zeros((self.sizes.shape[0], width + 1))
        cdef double[:, ::1] out = result
        cdef double shares[FILTERS]
        cdef double weight, total, square, second
        cdef double* mean
        cdef double* mixed
        self.shares(shares)
        for row in range(self.sizes.shape[0]):
            n, mixed = self.sizes[row], &out[row, 0]
            if self.clocks[row] < 0:
                memcpy(mixed, &self.priors[row, 0], n * sizeof(double))
                mixed[width] = 1.0 / (PRIOR_WORTH + 1.0)
                continue
            self.age(row, clock)
            total = second = 0.0  # second: the mean of ‖p‖² under the mixture
            for f in range(FILTERS):
                weight, mean, square = shares[f] * self.weights[row, f], &self.means[row, f, 0], 0.0
                for j in range(n):
                    mixed[j] += weight * mean[j]
                    square += mean[j] * mean[j]
                total += weight
                second += weight * (square + self.spreads[row, f] * (1.0 - square))
            square = 0.0
            for j in range(n):
                mixed[j] /= total
                square += mixed[j] * mixed[j]
            mixed[width] = min(max(second / total - square, 0.0) / max(1.0 - square, 1e-12), 1.0)
            mixed[width] *= 1.0 + (clock - self.visits[row]) / (PATIENCE * self.sizes.shape[0])
        return result
