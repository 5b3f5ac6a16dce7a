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
# Sweeping back, each potential is the sum of two doubles, which keeps the small drop
# across a large conductance accurate. A stage costs n³ / 2 forward, and O(n²) back.
#
# Shapes: a mesh is the lower triangle of n × n, row by row; conductance, source, inflow and
# drop are n; potentials are n leading parts, and then their n remainders.

cdef enum:
    GROUP = 4


cdef struct Star:
    # One eliminated junction: its potential is Σ share × neighbour's + offset.
    lanes* share  # n
    lanes* inverse_degree
    lanes* offset


cdef inline Star following(int n, Star star, Py_ssize_t places) nogil:
    star.share += places * n
    star.inverse_degree += places
    star.offset += places
    return star


cdef inline void find_shares(int n, Star star, lanes* conductance) nogil:
    cdef int a
    # Two sums, since each add waits for the last.
    cdef lanes even = conductance[n - 1] if n % 2 else splat(-0.0), odd = splat(-0.0)
    for a in range(n // 2):
        even, odd = even + conductance[2 * a], odd + conductance[2 * a + 1]
    cdef lanes inverse = splat(1.0) / (even + odd)
    star.inverse_degree[0] = inverse
    for a in range(n):
        star.share[a] = conductance[a] * inverse


cdef inline void factor_hub(int n, Star star, lanes* conductance, lanes* mesh) nogil:
    """Replace a star by the mesh between its n neighbours: C_ab += g_a g_b / Σ g."""
    cdef int a, b
    cdef lanes share
    find_shares(n, star, conductance)
    for a in range(1, n):
        share = star.share[a]
        for b in range(a):
            mesh[b] = mesh[b] + share * conductance[b]
        mesh += a


cdef inline void detach(int n, int j, lanes path, lanes* mesh, lanes* arms) nogil:
    """Take junction j's arcs out of the mesh. In its own place goes that to the next on its path."""
    cdef int a
    mesh += j * (j - 1) // 2
    for a in range(j):
        arms[a], mesh[a] = mesh[a], splat(0.0)
    arms[j] = path
    mesh += j
    for a in range(j + 1, n):
        mesh += a - 1
        arms[a], mesh[0] = mesh[0], splat(0.0)


cdef inline void factor_group(int n, int j, Star first, lanes* paths, lanes* mesh, lanes* arms) nogil:
    """Replace junctions j to j + GROUP − 1 in one pass over the mesh, which is what costs."""
    cdef int a, b, k, earlier
    cdef lanes total
    cdef lanes[GROUP] share
    for k in range(GROUP):
        detach(n, j + k, paths[j + k], mesh, arms + k * n)
        # What the earlier ones would by now have added to this one's arcs.
        for earlier in range(k):
            share[earlier] = arms[earlier * n + j + k] * first.inverse_degree[j + earlier]
            arms[earlier * n + j + k] = splat(0.0)
        for a in range(n if k else 0):
            total = arms[k * n + a]
            for earlier in range(k):
                total = total + share[earlier] * arms[earlier * n + a]
            arms[k * n + a] = total
        find_shares(n, following(n, first, j + k), arms + k * n)
    for a in range(1, n):
        for k in range(GROUP):
            share[k] = arms[k * n + a] * first.inverse_degree[j + k]
        for b in range(a):
            total = mesh[b]
            for k in range(GROUP):
                total = total + share[k] * arms[k * n + b]
            mesh[b] = total
        mesh += a


cdef inline void factor_outcomes(int n, Star first, lanes* paths, lanes* mesh, lanes* arms) nogil:
    """Replace each junction by the next one on its path. `arms` is scratch for GROUP × n."""
    cdef int j, groups = n // GROUP if n > 5 else 0
    for j in range(groups):
        factor_group(n, j * GROUP, first, paths, mesh, arms)
    for j in range(groups * GROUP, n):
        detach(n, j, paths[j], mesh, arms)
        factor_hub(n, following(n, first, j), arms, mesh)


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


cdef inline void find_potential(int n, Star star, lanes* potentials, bint precise, lanes* found) nogil:
    """Write the leading part of an eliminated junction's potential, and if `precise` its remainder."""
    cdef int a
    cdef lanes leading = star.offset[0], odd = splat(-0.0)
    for a in range(n // 2):
        leading = leading + star.share[2 * a] * potentials[2 * a]
        odd = odd + star.share[2 * a + 1] * potentials[2 * a + 1]
    if n % 2:
        odd = odd + star.share[n - 1] * potentials[n - 1]
    found[0] = leading = leading + odd
    if precise:
        found[1], odd = star.offset[0], splat(-0.0)
        for a in range(n):
            found[1] = found[1] + star.share[a] * (potentials[a] - leading)
            odd = odd + star.share[a] * potentials[n + a]
        found[1] = found[1] + odd


cdef inline lanes drop_to(int n, int j, lanes* own, lanes* potentials, bint precise) nogil:
    return (own[0] - potentials[j]) + (own[1] - potentials[n + j]) if precise else own[0] - potentials[j]


cdef inline void back_hub(int n, Star hub, lanes* potentials, bint precise, lanes* drop) nogil:
    """Find the drop from a hub to each of its neighbours."""
    cdef int a
    cdef lanes[2] own
    find_potential(n, hub, potentials, precise, own)
    for a in range(n):
        drop[a] = drop_to(n, a, own, potentials, precise)


cdef inline lanes back_outcome(int n, int j, Star junction, lanes* potentials, bint precise) nogil:
    """Step back to the previous junction on path j, and return the drop between the two."""
    cdef lanes[2] own
    find_potential(n, junction, potentials, precise, own)
    cdef lanes drop = drop_to(n, j, own, potentials, precise)
    potentials[j] = own[0]
    if precise:
        potentials[n + j] = own[1]
    return drop
