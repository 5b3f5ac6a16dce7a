# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, legacy_implicit_noexcept=True, auto_pickle=False
"""The arithmetic of our additions, which runs at every observation."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, M_PI, asin, ceil, copysignf, cos, exp, fabs, log, pow, sin, sqrt
from libc.string cimport memcpy, memset

import numpy as np

include "../estimation/kernel/memory.pxi"
include "predictors.pxi"
include "forecast.pxi"
include "rhythm.pxi"
include "filters.pxi"
include "ladder.pxi"
include "surprise.pxi"
