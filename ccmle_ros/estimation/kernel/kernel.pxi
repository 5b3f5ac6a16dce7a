# The whole kernel. Each .pyx beside this file compiles it for one number of lanes.

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, M_PI, cos, exp, fabs, log, pow, sin, sqrt
from libc.string cimport memcpy, memset

import numpy as np

include "lanes.pxi"
include "network.pxi"
include "interior_point.pxi"
include "certificate.pxi"
include "tail.pxi"
include "polytope.pxi"
include "workspace.pxi"
include "chain.pxi"
include "predictors.pxi"
include "forecast.pxi"
include "surprise.pxi"
