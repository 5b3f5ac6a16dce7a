# One more observation moves only the end of a long chain, so only that need be solved again.
#
# Cut the solved chain, and replace all before the cut by the pull that it exerts there.
# That relaxes each hypothetical. If the relaxed solution meets the solved chain at some
# stage, then the solved chain up to there, and the relaxed one from there on, attain the
# relaxation's value: together they are optimal. A miss of δ is a flow of δ into the
# network, which moves no probability by more than δ.

cdef double MEETING = 1e-5  # the largest miss, summed over outcomes
cdef double REACH = 1000.0  # a tail's stages × its drift², at which they nearly always meet


cdef int choose_cut(int stages, double* drifts) nogil:
    """Return the first stage of the tail, or 0 if that would save too little."""
    cdef int cut
    cdef double drift = 0.0
    for cut in range(stages - 2, stages // 2, -1):
        drift += drifts[cut]
        if (stages - cut) * drift * drift >= REACH:
            return cut
    return 0


cdef void find_pull(int n, const double* solved, int cut, double* pull) nogil:
    """Write y_j − y_0 just before the cut. `solved` has (slack, price) for each pair."""
    cdef int i, j
    for j in range(n):
        pull[j] = 0.0
        for i in range(cut):
            pull[j] += solved[6 * i * n + 1] - solved[6 * (i * n + j) + 1]


cdef int meeting(Problem* tail) nogil:
    """Return the first stage of the tail at which every lane meets the solved chain, or −1."""
    cdef int i, j, n = tail.tracks
    cdef lanes miss
    for i in range(tail.stages - 1):
        miss = splat(0.0)
        for j in range(n):
            miss = miss + magnitude(tail.slack[3 * (i * n + j) + MASS] - tail.nearby[6 * (i * n + j)])
        if not any_greater(miss, splat(MEETING)):
            return i
    return -1
