# The vector type of lanes.h, and the few steps that look across its lanes.

cdef extern from "lanes.h" nogil:
    ctypedef double lanes
    enum: LANES
    lanes splat(double value)
    lanes larger(lanes a, lanes b)
    lanes smaller(lanes a, lanes b)
    lanes where_greater(lanes a, lanes b, lanes yes, lanes no)
    double get_lane(lanes vector, int lane)
    void set_lane(lanes* vector, int lane, double value)
    bint any_greater(lanes a, lanes b)
    double smallest_lane(lanes vector)
    int supported_lanes()

WIDTH = LANES
SUPPORTED_WIDTH = supported_lanes()


cdef inline lanes magnitude(lanes value) nogil:
    return larger(value, -value)


cdef void first_lane(int size, lanes* vectors, double* values, int stride) nogil:
    cdef int i
    for i in range(size):
        values[i * stride] = get_lane(vectors[i], 0)


cdef double largest_lane(lanes vector) nogil:
    cdef int lane
    cdef double largest = 0.0
    for lane in range(LANES):
        largest = max(largest, get_lane(vector, lane))
    return largest
