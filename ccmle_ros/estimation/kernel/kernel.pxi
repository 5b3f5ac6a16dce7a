# The whole kernel. Each .pyx beside this file compiles it for one instruction set.

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, M_PI, NAN, cos, exp, fabs, log, pow, sin, sqrt
from libc.string cimport memcpy, memset

import numpy as np

cdef extern from "lanes.h" nogil:
    ctypedef double lanes
    enum: LANES
    lanes splat(double value)
    lanes larger(lanes a, lanes b)
    lanes smaller(lanes a, lanes b)
    lanes where_greater(lanes a, lanes b, lanes yes, lanes no)
    double get_lane(lanes vector, int lane)
    void set_lane(lanes* vector, int lane, double value)
    int supported_lanes()

SUPPORTED_WIDTH = supported_lanes()

include "network.pxi"
include "interior_point.pxi"
include "certificate.pxi"
include "polytope.pxi"
include "workspace.pxi"
include "chain.pxi"
include "predictors.pxi"
include "forecast.pxi"
include "surprise.pxi"
