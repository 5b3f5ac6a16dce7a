# The whole kernel. Each .pyx beside this file compiles it for one number of lanes.

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport sqrt
from libc.string cimport memcpy, memset

import numpy as np

include "allocate.pxi"
include "lanes.pxi"
include "network.pxi"
include "interior_point.pxi"
include "certificate.pxi"
include "tail.pxi"
include "polytope.pxi"
include "workspace.pxi"
include "chain.pxi"
