# What the untuned planner believes of each row: a mixture of filters, each a mean p and a
# spread ρ, which is a Dirichlet's 1 / (count + 1). Time counts transitions.
#
#   age      φ = exp(−age / τ);  p ← φp + (1 − φ)m;  ρ ← φ²ρ + (1 − φ²)v
#   observe  p ← p + ρ(x − p);  ρ ← ρ / (1 + ρ)
#   mix      by the log-likelihood of each filter over all rows, and over this one
#
# Each memory τ has two filters. One reverts to the prior m, and one to the row's long-run mean.
# A mean is kept as a multiple of the prior plus a mass on each outcome that was seen.

cdef enum:
    SPANS = 7
    FILTERS = 2 * SPANS

cdef double[SPANS] SPAN = [8, 32, 128, 512, 2048, 8192, 1e5]
cdef double PRIOR_COUNT = 4.0
cdef double PRIOR_SPREAD = 0.5, LONG_RUN_SPREAD = 0.12  # v, for the two kinds of filter
cdef double FORGETTING = 0.996    # the discount on log-likelihoods
cdef double UNIFORM_WEIGHT = 0.005  # the share of the pooled weights that is uniform
cdef double TEMPERING = 0.25      # the power of a row's own likelihood
# A row's spread doubles once it is neglected for this many steps per row, so none is given up.
cdef double PATIENCE = 250.0


cdef struct Belief:  # a row's array has one, and then a `Mass` for each outcome seen
    double clock, count
    double spread[FILTERS]
    double score[FILTERS]
    double weight[FILTERS]
    double prior_share[FILTERS]


cdef struct Mass:
    double outcome, count
    double mass[FILTERS]


cdef void age(Belief* belief, int seen, double clock) nogil:
    cdef Mass* masses = <Mass*>(belief + 1)
    cdef double kept, share = 1.0 / (belief.count + PRIOR_COUNT)
    cdef double rest = LONG_RUN_SPREAD + (1.0 - LONG_RUN_SPREAD) / (belief.count + PRIOR_COUNT + 1.0)
    cdef int f, g, k
    for f in range(SPANS):
        kept, g = exp(-min((clock - belief.clock) / SPAN[f], 100.0)), SPANS + f
        belief.prior_share[f] = kept * belief.prior_share[f] + (1.0 - kept)
        belief.prior_share[g] = kept * belief.prior_share[g] + (1.0 - kept) * share * PRIOR_COUNT
        for k in range(seen):
            masses[k].mass[f] *= kept
            masses[k].mass[g] = kept * masses[k].mass[g] + (1.0 - kept) * share * masses[k].count
        kept *= kept
        belief.spread[f] = kept * belief.spread[f] + (1.0 - kept) * PRIOR_SPREAD
        belief.spread[g] = kept * belief.spread[g] + (1.0 - kept) * rest
    belief.clock = clock


cdef void mix(Belief* belief, int seen, double* shares, int n, double* prior, double* mixed, double* spread) nogil:
    """Write the mixture's mean, and its spread."""
    cdef Mass* masses = <Mass*>(belief + 1)
    cdef double weight, own, square, prior_square = 0.0, total = 0.0, prior_share = 0.0
    cdef double second = 0.0  # the mean of ‖p‖² under the mixture
    cdef int f, j, k
    for j in range(n):
        prior_square += prior[j] * prior[j]
    for f in range(FILTERS):
        weight, own = shares[f] * belief.weight[f], belief.prior_share[f]
        square = own * own * prior_square
        for k in range(seen):
            j = <int>masses[k].outcome
            mixed[j] += weight * masses[k].mass[f]
            square += masses[k].mass[f] * (masses[k].mass[f] + 2.0 * own * prior[j])
        total, prior_share = total + weight, prior_share + weight * own
        second += weight * (square + belief.spread[f] * (1.0 - square))
    square = 0.0
    for j in range(n):
        mixed[j] = (mixed[j] + prior_share * prior[j]) / total
        square += mixed[j] * mixed[j]
    spread[0] = min(max(second / total - square, 0.0) / max(1.0 - square, 1e-12), 1.0)


cdef class Filters:
    """Arithmetic on `rows`, a list with None or an array for each row, and on `pooled` scores.

    Row i has sizes[i] outcomes, and the prior priors[kinds[i]].
    """

    cdef readonly list rows
    cdef readonly object pooled
    cdef object sizes, kinds, priors

    def __init__(self, sizes, kinds, priors, rows=None, pooled=None):
        self.sizes, self.kinds, self.priors = sizes, kinds, priors
        self.rows = [None] * len(sizes) if rows is None else rows
        self.pooled = np.zeros(FILTERS) if pooled is None else pooled

    def __reduce__(self):
        return Filters, (self.sizes, self.kinds, self.priors, self.rows, self.pooled)

    cdef Belief* belief(self, int row, int n, int* seen) except NULL:
        cdef Py_ssize_t k, size = len(self.rows[row])
        cdef Belief* belief = <Belief*>doubles(self.rows[row], size)
        seen[0] = (size * <Py_ssize_t>sizeof(double) - <Py_ssize_t>sizeof(Belief)) // <Py_ssize_t>sizeof(Mass)
        cdef bint fits = 0 < seen[0] <= n
        for k in range(seen[0]):
            fits = fits and 0 <= (<Mass*>(belief + 1))[k].outcome < n
        if not fits:
            raise ValueError("the beliefs do not fit the row")
        return belief

    cdef void shares(self, double* shares) except *:
        """The weight of each filter before a row's own evidence."""
        cdef double* pooled = doubles(self.pooled, FILTERS)
        cdef double best = -INFINITY
        cdef int f
        for f in range(FILTERS):
            best = max(best, pooled[f])
        for f in range(FILTERS):
            shares[f] = exp(pooled[f] - best)
        normalise(FILTERS, shares)
        for f in range(FILTERS):
            shares[f] += UNIFORM_WEIGHT * (1.0 / FILTERS - shares[f])

    def observe(self, int row, int outcome, double clock):
        """Learn from an outcome, and return the chance that the mixture gave it."""
        cdef int f, k, place = 0, seen = 0, n = self.sizes.item(row)
        if row < 0 or not 0 <= outcome < n:
            raise ValueError("row or outcome out of range")
        cdef Belief* belief = NULL if self.rows[row] is None else self.belief(row, n, &seen)
        while place < seen and (<Mass*>(belief + 1))[place].outcome != outcome:
            place += 1
        if place == seen:
            fresh = [[clock, 0.0], *np.repeat([[1.0 / (PRIOR_COUNT + 1.0)], [0.0], [1.0], [1.0]], FILTERS, 1)]
            self.rows[row] = np.concatenate([*([self.rows[row]] if seen else fresh), [outcome], np.zeros(1 + FILTERS)])
            belief = self.belief(row, n, &seen)
        cdef Mass* masses = <Mass*>(belief + 1)
        cdef double* pooled = doubles(self.pooled, FILTERS)
        cdef double prior = self.priors.item(self.kinds.item(row), outcome)
        cdef double chance, spread, weight, mixed = 0.0, total = 0.0, best = -INFINITY
        cdef double shares[FILTERS]
        age(belief, seen, clock)
        self.shares(shares)
        for f in range(FILTERS):
            chance = max(belief.prior_share[f] * prior + masses[place].mass[f], 1e-9)
            weight, spread = shares[f] * belief.weight[f], belief.spread[f]
            mixed, total = mixed + weight * chance, total + weight
            belief.score[f] = FORGETTING * belief.score[f] + log(chance)
            pooled[f] = FORGETTING * pooled[f] + log(chance)
            best = max(best, belief.score[f])
            belief.prior_share[f] *= 1.0 - spread
            for k in range(seen):
                masses[k].mass[f] += spread * ((k == place) - masses[k].mass[f])
            belief.spread[f] = spread / (1.0 + spread)
        for f in range(FILTERS):
            belief.weight[f] = exp(TEMPERING * max(belief.score[f] - best, -200.0))
        belief.count += 1.0
        masses[place].count += 1.0
        return mixed / total

    def table(self, double clock):
        """Return rows × (outcomes + 1): each mixture's mean, and last its spread."""
        cdef int row, seen, count = len(self.rows), width = self.priors.shape[1]
        result, scratch = np.zeros((count, width + 1)), np.empty((sizeof(Belief) + width * sizeof(Mass)) // sizeof(double))
        if not count:
            return result
        cdef int* sizes = <int*>contents(self.sizes, b"i", count)
        cdef int* kinds = <int*>contents(self.kinds, b"i", count)
        cdef double* priors = doubles(self.priors, self.priors.size)
        cdef double* out = doubles(result, result.size)
        cdef Belief* aged = <Belief*>doubles(scratch, scratch.size)
        cdef Belief* belief
        cdef double shares[FILTERS]
        self.shares(shares)
        for row in range(count):
            if self.rows[row] is None:
                memcpy(out, priors + kinds[row] * width, sizes[row] * sizeof(double))
                out[width] = 1.0 / (PRIOR_COUNT + 1.0)
            else:
                belief = self.belief(row, sizes[row], &seen)
                memcpy(aged, belief, sizeof(Belief) + seen * sizeof(Mass))
                age(aged, seen, clock)
                mix(aged, seen, shares, sizes[row], priors + kinds[row] * width, out, out + width)
                out[width] *= 1.0 + (clock - belief.clock) / (PATIENCE * count)
            out += width + 1
        return result
