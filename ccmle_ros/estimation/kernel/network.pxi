# The Newton system, solved as a network of resistors.
#
# Probability flows along n paths, one per outcome, through k stages. After each
# stage a hub moves probability between the paths:
#
#     source ──path───●──path───●── … ──path─── sink
#                     │         │
#                    hub       hub
#
# Linearised, every arc carries  source + conductance × drop in potential,  and flow
# is conserved. Sweeping forward, the star-mesh transform folds all that lies behind
# into a `mesh` between the n current junctions. It only adds, multiplies and divides
# positive numbers, so no pivot vanishes, however far apart the conductances are.
# Sweeping back, we carry differences of potential rather than potentials, which keeps
# the small drop across a large conductance accurate. A stage costs O(n³).
#
# Shapes: mesh and difference are n × n; conductance, source, inflow and drop are n.

cdef struct Star:
    # One eliminated junction: its potential is Σ share × neighbour's + offset.
    lanes* share  # n
    lanes* inverse_degree
    lanes* offset


cdef inline void factor_hub(int n, Star hub, lanes* conductance, lanes* mesh) nogil:
    """Replace a hub by the mesh between its n neighbours: C_ab += g_a g_b / Σ g."""
    cdef int a, b
    cdef lanes degree = conductance[0]
    for a in range(1, n):
        degree = degree + conductance[a]
    hub.inverse_degree[0] = splat(1.0) / degree
    for a in range(n):
        hub.share[a] = conductance[a] * hub.inverse_degree[0]
        for b in range(a):
            mesh[a * n + b] = mesh[a * n + b] + hub.share[a] * conductance[b]
            mesh[b * n + a] = mesh[a * n + b]


cdef inline void factor_outcome(int n, int j, Star junction, lanes conductance, lanes* mesh) nogil:
    """Replace junction j by the next one on its path."""
    cdef int a, b
    cdef lanes degree = conductance, rest = splat(-0.0)  # two sums, since each add waits for the last
    for a in range(n):
        if a != j and (a - (a > j)) % 2:
            degree = degree + mesh[j * n + a]
        elif a != j:
            rest = rest + mesh[j * n + a]
    degree = degree + rest
    junction.inverse_degree[0] = splat(1.0) / degree
    mesh[j * n + j] = conductance
    for a in range(n):
        junction.share[a] = mesh[j * n + a] * junction.inverse_degree[0]
        for b in range(a):
            if a != j and b != j:
                mesh[a * n + b] = mesh[a * n + b] + mesh[j * n + a] * mesh[j * n + b] * junction.inverse_degree[0]
                mesh[b * n + a] = mesh[a * n + b]
    for a in range(n):
        mesh[j * n + a] = junction.share[a] * conductance
        mesh[a * n + j] = mesh[j * n + a]


cdef inline void forward_hub(int n, Star hub, lanes* source, lanes* inflow) nogil:
    """Hand the flow that the sources draw from a hub on to its neighbours."""
    cdef int a
    cdef lanes excess = -source[0]
    for a in range(1, n):
        excess = excess - source[a]
    hub.offset[0] = excess * hub.inverse_degree[0]
    for a in range(n):
        inflow[a] = inflow[a] + source[a] + hub.share[a] * excess


cdef inline void forward_outcome(int n, int j, Star junction, lanes source, lanes* inflow) nogil:
    """Hand the flow left over at junction j on to its neighbours."""
    cdef int a
    cdef lanes excess = inflow[j] - source
    junction.offset[0] = excess * junction.inverse_degree[0]
    inflow[j] = source
    for a in range(n):
        inflow[a] = inflow[a] + junction.share[a] * excess


cdef inline void back_star(int n, Star star, lanes* difference, lanes* drop) nogil:
    """Find the drop from an eliminated junction to each of its neighbours."""
    cdef int a, b
    cdef lanes total
    for b in range(n):
        total = star.offset[0]
        for a in range(n):
            if a != b:
                total = total + star.share[a] * difference[a * n + b]
        drop[b] = total


cdef inline lanes back_outcome(int n, int j, Star junction, lanes* difference, lanes* drop) nogil:
    """Step back to the previous junction on path j, and return the drop between the two."""
    cdef int a
    back_star(n, junction, difference, drop)
    for a in range(n):
        difference[j * n + a] = drop[a]
        difference[a * n + j] = -drop[a]
    return drop[j]
