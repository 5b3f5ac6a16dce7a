cdef void* allocate(size_t size) except NULL:
    """Return a block of zeros, for PyMem_Free."""
    cdef void* block = PyMem_Malloc(size)
    if block == NULL:
        raise MemoryError()
    return memset(block, 0, size)
