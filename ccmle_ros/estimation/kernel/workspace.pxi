# Memory for the solver, reused from call to call.

cdef list idle_workspaces = []


cdef class Workspace:
    """One block, handed out in aligned pieces. Each running solve has its own."""

    cdef object block
    cdef size_t capacity, address, cursor

    cdef void* take(self, size_t size):
        self.cursor += (size + 63) & ~(<size_t>63)
        return <void*>(self.cursor - ((size + 63) & ~(<size_t>63)))

    cdef int reserve(self, size_t size) except -1:
        """Start afresh with room for `size` bytes, giving back a block that is far too large."""
        size += 2048  # for aligning the pieces
        if size > self.capacity or self.capacity > 8 * size + (64 << 20):
            self.block, self.capacity = None, 0
            self.block = np.empty(size + size // 8, np.uint8)
            self.capacity = size + size // 8
            self.address = (<size_t>contents(self.block, b"B", self.capacity) + 63) & ~(<size_t>63)
        self.cursor = self.address
        return 0


cdef Workspace borrow(size_t size):
    cdef Workspace workspace = idle_workspaces.pop() if idle_workspaces else Workspace()
    workspace.reserve(size)
    return workspace


cdef size_t problem_size(size_t stages, size_t n):
    """The bytes that `lay_out` takes."""
    return (stages * (17 * n + (n + 1) * (n + 2)) + n * (n + 3 + GROUP)) * sizeof(lanes)


cdef void lay_out(Problem* problem, Workspace workspace):
    cdef size_t n = problem.indices
    cdef size_t cells = problem.stages * n * sizeof(lanes)
    cdef size_t stars = problem.stages * (n + 1) * sizeof(lanes)
    problem.count = <lanes*>workspace.take(cells)
    problem.give = <lanes*>workspace.take(cells)
    problem.slack = <lanes*>workspace.take(3 * cells)
    problem.dual = <lanes*>workspace.take(3 * cells)
    problem.inverse = <lanes*>workspace.take(3 * cells)
    problem.goal = <lanes*>workspace.take(3 * cells)
    problem.change = <lanes*>workspace.take(3 * cells)
    problem.stars.share = <lanes*>workspace.take(n * stars)
    problem.stars.inverse_degree = <lanes*>workspace.take(stars)
    problem.stars.offset = <lanes*>workspace.take(stars)
    problem.scratch = <lanes*>workspace.take(n * (n + 3 + GROUP) * sizeof(lanes))
    problem.hubs.mesh = NULL
    if hubs_are_quicker(n, problem.stages):
        lay_out_hubs(&problem.hubs, problem.stages * n, problem.stars.share)
        problem.hubs.conductance.hub, problem.hubs.node = problem.give, problem.stars.offset


cdef void lay_out_hubs(Hubs* hubs, size_t cells, lanes* memory):
    hubs.conductance.path, hubs.inverse, hubs.share = memory, memory + cells, memory + 2 * cells
    hubs.flow.path, hubs.flow.hub = memory + 3 * cells, memory + 4 * cells
    hubs.drop.path, hubs.drop.hub = memory + 5 * cells, memory + 6 * cells
    hubs.work, hubs.mesh = memory + 7 * cells, memory + 8 * cells


def release_memory():
    """Free every idle workspace."""
    del idle_workspaces[:]
