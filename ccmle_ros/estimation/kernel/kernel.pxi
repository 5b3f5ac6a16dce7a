# The part of the kernel that uses lanes. Each .pyx that includes it is for one number of them.

from libc.math cimport INFINITY, fabs, sqrt

include "memory.pxi"
include "stages.pxi"
include "lanes.pxi"
include "network.pxi"
include "hubs.pxi"
include "interior_point.pxi"
include "certificate.pxi"
include "polytope.pxi"
include "workspace.pxi"
include "questions.pxi"
include "whole_check.pxi"
include "warm_start.pxi"
