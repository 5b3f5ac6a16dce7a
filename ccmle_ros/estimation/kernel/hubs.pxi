# The network of network.pxi, solved the other way round: quicker for many outcomes and few stages.
#
# Only the hubs couple the n paths. Eliminating every path leaves a mesh between the source, the
# k − 1 hubs and the sink, which is then eliminated in turn. That costs n k² / 2 + k³ / 6, and
# again takes only sums, products and quotients of positive numbers.
#
# Junction i of a path lies after stage i. Node 0 is the source, node i + 1 the hub of
# junction i, and node k the sink, whose potential is 0.

cdef double NEGLIGIBLE = 1e-100  # keeps products of shares from becoming subnormal, which is slow


cdef struct Arcs:
    # Per cell: the arc along the path at that stage, and the one from the hub after it.
    lanes* path
    lanes* hub


cdef struct Hubs:
    Arcs conductance
    Arcs flow       # at a drop of 0, until `solve_hubs` has run
    Arcs drop
    lanes* inverse  # per cell: 1 / the junction's degree, once those before it are eliminated
    lanes* share    # per cell: the share of that which leads on along the path
    lanes* work     # per cell
    lanes* mesh     # k × (k + 1): from each node to the later ones, with 1 / degree on the diagonal
    lanes* node     # k + 1


cdef inline bint hubs_are_quicker(double n, double k) nogil:
    """Where they are, they also fit into the memory of the stars."""
    return n > 14 and 2 < k < n * (n - 7) and k * (k + 3 * n) < n * n * (3 * n + 40)


cdef void factor_paths(int n, int k, Hubs* hubs) nogil:
    """Also leave in `work` the potential that each junction gets from a unit of its hub's, alone."""
    cdef int cell, last = (k - 1) * n
    cdef lanes behind
    cdef lanes* path = hubs.conductance.path
    for cell in range(last):
        behind = path[cell] if cell < n else hubs.share[cell - n] * hubs.work[cell - n]
        hubs.work[cell] = behind + hubs.conductance.hub[cell]
        hubs.inverse[cell] = splat(1.0) / (hubs.work[cell] + path[cell + n])
        hubs.share[cell] = path[cell + n] * hubs.inverse[cell]
    for cell in range(last, last + n):
        hubs.work[cell] = hubs.share[cell] = splat(0.0)
    for cell in range(last - 1, -1, -1):
        hubs.work[cell] = hubs.inverse[cell] + hubs.share[cell] * hubs.share[cell] * hubs.work[cell + n]
    for cell in range(last + n):
        hubs.work[cell] = hubs.work[cell] * hubs.conductance.hub[cell] if cell < last else splat(1.0)


cdef void join_node(int n, int k, int a, Hubs* hubs, lanes* arms) nogil:
    """Write the conductances through the paths from node a to the later ones, four paths at a time."""
    cdef int i, j, m
    cdef lanes[4] carried
    cdef lanes total
    cdef lanes* work
    cdef lanes* share
    memset(arms, 0, (k + 1) * sizeof(lanes))
    for j in range(0, n, 4):
        work, share = hubs.work + a * n + min(j, n - 4), hubs.share + a * n + min(j, n - 4)
        for m in range(4):
            i = min(j, n - 4) + m
            carried[m] = (splat(0.0) if i < j else hubs.conductance.path[i] if a == 0
                          else hubs.conductance.hub[(a - 1) * n + i] * share[m - n])
        for i in range(a + 1, k + 1):
            total = arms[i]
            for m in range(4):
                total = total + carried[m] * work[m]
                carried[m] = carried[m] * share[m] + NEGLIGIBLE
            arms[i], work, share = total, work + n, share + n


cdef void factor_hubs(int n, int k, Hubs* hubs) nogil:
    """Eliminate the paths, and then each node, which takes over arcs from four earlier ones at a time."""
    cdef int a, b, first, m
    cdef lanes total
    cdef lanes[4] share
    cdef lanes* earlier[4]
    cdef lanes* arms
    factor_paths(n, k, hubs)
    for a in range(k):
        arms = hubs.mesh + a * (k + 1)
        join_node(n, k, a, hubs, arms)
        for first in range(0, a, 4):
            for m in range(4):
                earlier[m] = hubs.mesh + min(first + m, a - 1) * (k + 1)
                share[m] = earlier[m][a] * earlier[m][first + m] if first + m < a else splat(0.0)
            for b in range(a + 1, k + 1):
                total = arms[b]
                for m in range(4):
                    total = total + share[m] * earlier[m][b]
                arms[b] = total
        total = splat(0.0)
        for b in range(a + 1, k + 1):
            total = total + arms[b]
        arms[a] = splat(1.0) / total


cdef void solve_paths(int n, int k, Hubs* hubs) nogil:
    """Write each junction's potential to `work`, given those of the nodes."""
    cdef int i, cell, last = (k - 1) * n
    cdef lanes* work = hubs.work
    cdef Arcs flow = hubs.flow
    for i in range(k - 1):
        for cell in range(i * n, i * n + n):
            work[cell] = (
                (flow.path[cell] - flow.path[cell + n] + flow.hub[cell])
                + hubs.conductance.hub[cell] * hubs.node[i + 1]
                + (hubs.share[cell - n] * work[cell - n] if i else hubs.conductance.path[cell] * hubs.node[0]))
    memset(work + last, 0, n * sizeof(lanes))
    for cell in range(last - 1, -1, -1):
        work[cell] = hubs.inverse[cell] * work[cell] + hubs.share[cell] * work[cell + n]


cdef void solve_nodes(int n, int k, Hubs* hubs) nogil:
    """Find the nodes' potentials."""
    cdef int a, b, cell
    cdef lanes total
    cdef lanes* arms
    cdef lanes* node = hubs.node
    memset(node, 0, (k + 1) * sizeof(lanes))
    solve_paths(n, k, hubs)
    for cell in range(n):
        node[0] = node[0] + (hubs.conductance.path[cell] * hubs.work[cell] - hubs.flow.path[cell])
    for a in range(k):
        arms, total = hubs.mesh + a * (k + 1), node[a]
        for cell in range(max(a - 1, 0) * n, a * n):
            total = total + (hubs.conductance.hub[cell] * hubs.work[cell] - hubs.flow.hub[cell])
        node[a] = total = total * arms[a]
        for b in range(a + 1, k):
            node[b] = node[b] + arms[b] * total
    for a in range(k - 1, -1, -1):
        arms, total = hubs.mesh + a * (k + 1), splat(0.0)
        for b in range(k - 1, a, -1):
            total = total + arms[b] * node[b]
        node[a] = node[a] + total * arms[a]


cdef void solve_hubs(int n, int k, Hubs* hubs, int rounds) nogil:
    """Find the drops that conserve flow. Further rounds refine those across large conductances."""
    cdef int i, cell
    cdef lanes drop
    memset(hubs.drop.path, 0, k * n * sizeof(lanes))
    memset(hubs.drop.hub, 0, k * n * sizeof(lanes))
    for _ in range(rounds):
        solve_nodes(n, k, hubs)
        solve_paths(n, k, hubs)
        for i in range(k):
            for cell in range(i * n, i * n + n):
                drop = (hubs.work[cell - n] if i else hubs.node[0]) - hubs.work[cell]
                hubs.drop.path[cell] = hubs.drop.path[cell] + drop
                hubs.flow.path[cell] = hubs.flow.path[cell] + hubs.conductance.path[cell] * drop
                if i + 1 < k:
                    drop = hubs.node[i + 1] - hubs.work[cell]
                    hubs.drop.hub[cell] = hubs.drop.hub[cell] + drop
                    hubs.flow.hub[cell] = hubs.flow.hub[cell] + hubs.conductance.hub[cell] * drop
