# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, legacy_implicit_noexcept=True, auto_pickle=False
"""The arithmetic of our additions, which runs at every observation."""

from libc.math cimport INFINITY, M_PI, asin, ceil, cos, exp, expm1, fabs, log, pow, sin, sqrt, tanh

include "../estimation/kernel/memory.pxi"
include "../estimation/kernel/entries.pxi"
include "predictors.pxi"
include "forecast.pxi"
include "rhythm.pxi"
include "filters.pxi"
include "candidates.pxi"
include "surprise.pxi"
