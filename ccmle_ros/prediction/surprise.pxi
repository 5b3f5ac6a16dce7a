# How unlikely a row's recent outcomes are under the bound ε.
#
# Compare the newest block of observations with the block just before it. Under the bound,
# an outcome's mean probabilities in the two differ by at most the mean drift D between
# them. If its frequencies f ≥ g differ by more, then by Chernoff's bound
#
#     G = min over q of  a KL(f ‖ q + D) + b KL(g ‖ q)        (a, b: the blocks' sizes)
#
# is at most minus the log of the chance of that. The surprise of a shift is the largest G over
# outcomes and over block lengths up to 1,000 entries.
#
# A clean switch is a run of one outcome after a run of another. Its surprise is minus
# the log of the largest chance that any drift within the bound gives to that pattern.

cdef enum:
    MARKS = 48
    SWITCH = 16  # the most entries on each side of a clean switch


cdef inline double divergence(double f, double p) nogil:
    return ((f * log(f / p) if f > 0.0 else 0.0)
            + ((1.0 - f) * log((1.0 - f) / (1.0 - p)) if f < 1.0 else 0.0))


cdef double contrast(double a, double f, double b, double g, double apart) nogil:
    """G, by bisection on its slope in q, which lies between g and f − D."""
    cdef double q, p, low = g, high = f - apart
    cdef int step
    for step in range(14):
        q = 0.5 * (low + high)
        p = q + apart
        if a * (p - f) * q * (1.0 - q) + b * (q - g) * p * (1.0 - p) > 0.0:
            high = q
        else:
            low = q
    return a * divergence(f, p) + b * divergence(g, q)


cdef inline bint stands_out(int n, double* near, double* far, double floor) nogil:
    """Return whether any outcome's χ², which is above its G, reaches the floor."""
    cdef int j
    cdef bint found = False
    cdef double cross, scale = floor * near[n] * (far[n] - near[n])
    for j in range(n):
        cross = near[j] * far[n] - far[j] * near[n]
        found |= cross * cross * far[n] > scale * far[j] * (far[n] - far[j])
    return found


cdef inline double ceiling(double a, double f, double b, double g, double apart) nogil:
    """An upper bound on G, from one choice of q."""
    cdef double pull = f - g - (apart if f > g else -apart)
    cdef double p = f - pull * b / (a + b), q = g + pull * a / (a + b)
    cdef double squares = a * (f - p) * (f - p), others = b * (g - q) * (g - q)
    # KL(f ‖ p) is at most (f − p)² / 2 over the least variance between them, and at most χ².
    return (squares / max(2.0 * min(f * (1.0 - f), p * (1.0 - p)), p * (1.0 - p))
            + others / max(2.0 * min(g * (1.0 - g), q * (1.0 - q)), q * (1.0 - q)))


cdef double shift_surprise(int outcomes, Entries entries, double floor) except -1.0:
    """Return the largest G, or 0 where that is under the floor."""
    cdef int last = entries.size - 1
    cdef int i, j, newer, older, marks = 0, length = 1
    # Only the outcomes that occur get a column, counted from 1.
    cdef int* column = <int*>allocate(outcomes * sizeof(int))
    cdef int n = 0
    for i in range(last, max(last - 1000, -1), -1):
        if not column[entries.seen[i]]:
            n += 1
            column[entries.seen[i]] = n
    cdef int stride = n + 2
    # At each mark, sums over the newest entries: weight per outcome, weight, weight × drift.
    cdef double* table = <double*>allocate((MARKS + 1) * stride * sizeof(double))
    cdef double* near = table
    cdef double* far
    cdef double a, b, f, g, apart, excess, largest = 0.0, weight = 0.0, age = 0.0
    for i in range(last, max(last - 1000, -1), -1):
        near[column[entries.seen[i]] - 1] += entries.weight[i]
        weight += entries.weight[i]
        age += entries.weight[i] * (entries.clock[last] - entries.clock[i])
        if (last - i + 1 == length or i == 0) and marks < MARKS:
            near[n], near[n + 1] = weight, entries.rate * age
            near = <double*>memcpy(near + stride, near, stride * sizeof(double))
            marks += 1
            length += 1 + length // 6
    for newer in range(marks):
        near = table + newer * stride
        for older in range(newer + 1, marks):
            far = table + older * stride
            a, b = near[n], far[n] - near[n]
            if not stands_out(n, near, far, floor):
                continue
            apart = (far[n + 1] - near[n + 1]) / b - near[n + 1] / a
            if apart >= 1.0:
                break
            for j in range(n):
                f, g = near[j] / a, (far[j] - near[j]) / b
                excess = fabs(f - g) - apart
                # Half an observation either way would make these blocks agree.
                if excess * min(a, b) < 0.5 or ceiling(a, f, b, g, apart) <= max(largest, floor):
                    continue
                largest = max(largest, contrast(a, f, b, g, apart) if f > g else contrast(b, g, a, f, apart))
    PyMem_Free(table)
    PyMem_Free(column)
    return largest if largest >= floor else 0.0


cdef tuple switch_surprise(Entries entries):
    """Return the surprise of the newest clean switch (0 if none) and the first entry after it."""
    cdef const double* clock = entries.clock
    cdef const double* weight = entries.weight
    cdef const int* seen = entries.seen
    cdef int i, step, last = entries.size - 1
    cdef int split = last, first
    while split > 0 and seen[split - 1] == seen[last]:
        split -= 1
        if last - split == SWITCH:
            return 0.0, split
    first = split
    while first > 0 and split - first < SWITCH and seen[first - 1] == seen[split - 1]:
        first -= 1
    # q is the outcome's probability at the split. The log of the chance is concave in q.
    cdef double chance, slope, q = 0.5, surprise = 0.0
    for step in range(2, 14):
        slope = surprise = 0.0
        for i in range(first, last + 1):
            chance = (q if i >= split else 1.0 - q) + entries.rate * fabs(clock[i] - clock[split])
            if chance < 1.0:
                slope += (weight[i] if i >= split else -weight[i]) / chance
                if step == 13:
                    surprise -= weight[i] * log(chance)
        q += (1.0 if slope > 0.0 else -1.0) / (1 << step)
    return surprise, split


def surprises(int n, clock, seen, weight, double rate, double floor):
    """Return the surprise of a shift, that of a clean switch, and the first entry after the switch."""
    cdef Entries entries = read_entries(clock, seen, weight, rate, 0)
    return (shift_surprise(n, entries, floor),) + switch_surprise(entries)


cdef struct Switch:
    double surprise, before, after
    int place


def pool_switches(list found, newest, costs, double floor):
    """Return the places of the rows that may have switched at one moment, with the newest.

    They are those whose summed surprise less `costs[their number]` is highest, or none if that is
    not over `floor`. `found` holds plain tuples.
    """
    cdef int i, k, member, taken, count = 0, most = 0
    if len(found) >= len(costs):
        raise ValueError("there are more rows than costs")
    cdef double* cost = doubles(costs, len(costs))
    cdef double total, moment, chosen = 0.0, best = floor, before = newest[2], after = newest[3]
    cdef Switch one
    cdef Switch* ranked = <Switch*>allocate((len(found) + 1) * sizeof(Switch))
    try:
        for i in range(len(found)):
            _, one.surprise, one.before, one.after = <tuple>found[i]
            if one.after < before or after < one.before:
                continue
            k, one.place, count = count, i, count + 1
            while k and ranked[k - 1].surprise < one.surprise:
                ranked[k], k = ranked[k - 1], k - 1
            ranked[k] = one
        for i in range(count):
            moment, total, taken = ranked[i].after, 0.0, 0
            for k in range(count if before <= moment <= after else 0):
                member = (ranked[k].before <= moment) & (moment <= ranked[k].after)
                total, taken = total + member * ranked[k].surprise, taken + member
                if total - cost[taken] > best:
                    best, chosen, most = total - cost[taken], moment, k + 1
        return [ranked[k].place for k in range(most) if ranked[k].before <= chosen <= ranked[k].after]
    finally:
        PyMem_Free(ranked)
