# Memory of our own, and that of arrays.
#
# Cython's typed memoryviews would do for the arrays, but they take a microsecond each to open,
# and add five seconds to the compiling of each module.

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBuffer_Release, PyObject_GetBuffer
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.string cimport memcpy, memset

import numpy as np


cdef inline void* allocate(size_t size) except NULL:
    """Return a block of zeros, for PyMem_Free."""
    cdef void* block = PyMem_Malloc(size)
    if block == NULL:
        raise MemoryError()
    return memset(block, 0, size)


cdef void* contents(array, char kind, Py_ssize_t size) except NULL:
    """Return an array's items, which are of a `struct` format. They last until it is resized or freed."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT)
    cdef void* items = view.buf
    cdef bint fits = view.format[0] == kind and view.len == size * view.itemsize
    PyBuffer_Release(&view)
    if not fits:
        raise ValueError(f"the kernel needs an array of {size} items of the format {chr(kind)}")
    return items


cdef inline double* doubles(array, Py_ssize_t size) except NULL:
    return <double*>contents(array, b"d", size)


cdef inline object copy_of(const double* values, shape):
    """Return a new NumPy array."""
    result = np.empty(shape)
    cdef Py_ssize_t size = result.size
    memcpy(doubles(result, size), values, size * sizeof(double))
    return result
