# What the untuned planner believes of each row: a mixture of filters, each a mean p and a
# spread ρ, which is a Dirichlet's 1 / (count + 1). Time counts transitions.
#
#   age      φ = exp(−age / τ);  p ← φp + (1 − φ)m;  ρ ← φ²ρ + (1 − φ²)v
#   observe  ρ widens with the surprise;  p ← p + ρ(x − p);  ρ ← ρ / (1 + ρ)
#   mix      by the log-likelihood of each filter over all rows, and over this one
#
# Each memory τ has two filters. One rests at the prior m, and one at the row's long-run mean.

cdef enum:
    SPANS = 7
    FILTERS = 2 * SPANS

cdef double[SPANS] SPAN = [8, 32, 128, 512, 2048, 8192, 1e5]
KNOBS = np.array([3.0, 0.01, 0.5, 0.2, 0.999, 0.02, 0.5, 0.1])
cdef double[::1] K = KNOBS


cdef class Filters:
    """`priors` has a line for each kind of row, which the caller may change, and `kinds` picks."""

    cdef double[:, :, ::1] means
    cdef double[:, ::1] spreads, scores, weights, counts, priors
    cdef long long[::1] sizes, kinds, clocks
    cdef double pooled[FILTERS]
    cdef double kept[SPANS]
    cdef long long kept_for

    def __init__(self, sizes, kinds, priors):
        self.sizes, self.kinds, self.priors = sizes, kinds, priors
        rows, width = len(sizes), priors.shape[1]
        # Zeros cost no memory until a row is visited.
        self.means, self.counts = np.zeros((rows, FILTERS, width)), np.zeros((rows, width))
        self.spreads, self.scores, self.weights = np.zeros((3, rows, FILTERS))
        self.clocks = np.full(rows, -1, np.longlong)

    cdef void age(self, int row, long long clock) nogil:
        cdef int f, j, n = self.sizes[row]
        cdef double* prior = &self.priors[self.kinds[row], 0]
        cdef double* counts = &self.counts[row, 0]
        cdef double* mean
        cdef double kept, seen = 0.0
        if self.clocks[row] < 0:
            for f in range(FILTERS):
                memcpy(&self.means[row, f, 0], prior, n * sizeof(double))
                self.spreads[row, f], self.weights[row, f] = 1.0 / (K[0] + 1.0), 1.0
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
        cdef double share = 1.0 / (seen + K[0]), rest = K[3] + (1.0 - K[3]) / (seen + K[0] + 1.0)
        for f in range(SPANS):
            kept, mean = self.kept[f], &self.means[row, f, 0]
            for j in range(n):
                mean[j] = kept * mean[j] + (1.0 - kept) * prior[j]
            mean = &self.means[row, SPANS + f, 0]
            for j in range(n):
                mean[j] = kept * mean[j] + (1.0 - kept) * share * (counts[j] + K[0] * prior[j])
            kept *= kept
            self.spreads[row, f] = kept * self.spreads[row, f] + (1.0 - kept) * K[2]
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
            shares[f] += K[5] * (1.0 / FILTERS - shares[f])

    def observe(self, int row, int outcome, long long clock, bint happened=True, bint own=True):
        """Learn that an outcome happened or did not, in this row or one like it.

        Return the chance that the mixture gave to that.
        """
        if not (0 <= row < self.sizes.shape[0] and 0 <= outcome < self.sizes[row]):
            raise ValueError("row or outcome out of range")
        cdef int f, j, n = self.sizes[row]
        cdef double chance, spread, seen, doubt, weight, mixed = 0.0, total = 0.0, best = -INFINITY
        cdef double shares[FILTERS]
        cdef double* mean
        self.age(row, clock)
        self.shares(shares)
        for f in range(FILTERS):
            mean = &self.means[row, f, 0]
            chance = max(mean[outcome] if happened else 1.0 - mean[outcome], 1e-9)
            weight = shares[f] * self.weights[row, f]
            mixed, total = mixed + weight * chance, total + weight
            self.scores[row, f] = K[4] * self.scores[row, f] + log(chance)
            best = max(best, self.scores[row, f])
            if own:
                self.pooled[f] = K[4] * self.pooled[f] + log(chance)
            doubt = K[1] / (chance + K[1])
            spread = self.spreads[row, f] + doubt * max(0.5 - self.spreads[row, f], 0.0)
            for j in range(n):
                seen = j == outcome if happened else (j != outcome) * mean[j] / chance
                mean[j] += spread * (seen - mean[j])
                if f == FILTERS - 1:
                    self.counts[row, j] += seen
            self.spreads[row, f] = spread / (1.0 + spread)
        for f in range(FILTERS):
            self.weights[row, f] = exp(K[6] * max(self.scores[row, f] - best, -200.0))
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
                memcpy(mixed, &self.priors[self.kinds[row], 0], n * sizeof(double))
                mixed[width] = 1.0 / (K[0] + 1.0)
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
        return result
