# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, legacy_implicit_noexcept=True, auto_pickle=False
# The part of the kernel that uses no lanes, and so is compiled once.

from libc.math cimport INFINITY, M_SQRT2, NAN, cbrt, exp, fabs, floor
from libc.string cimport memcmp

include "memory.pxi"
include "entries.pxi"
include "stages.pxi"
include "chain.pxi"
include "two_outcomes.pxi"
include "active_set.pxi"
