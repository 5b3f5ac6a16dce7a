# What the plain part of the kernel lays out, and the builds with lanes solve.

cdef double NO_DRIFT = 1e-13  # stages closer than this are one stage
cdef double EMPTINESS = 1e-7  # a smaller probability is 0, but for the solver's tolerance
cdef double TIGHTNESS = 1.0 - 1e-4  # and a larger share of a bound on drift is all of it


cdef struct Stages:
    int outcomes
    int observed    # indices; they come first
    int singles     # indices that stand for one outcome each
    int indices
    int stages
    double* counts  # stages × indices
    double* drifts  # from each stage to the next: the links
    double* clock   # of each stage
    double* widths  # indices: how many outcomes' drift each may make
    int* outcome_index      # of each outcome
    int* seen       # per stage: the lowest and the highest outcome observed


cdef enum:
    # The way that an outcome goes over a link.
    RISING = 0
    FALLING = 1
    FREE = 2
    EMPTY = 3
    # A link that was found at fault stays free for this many steps, since it tends to be again.
    HOLD_OFF = 20
    SHORT_HOLD_OFF = 12  # likewise beside a stage whose block stood for it badly
    LATER = -1  # a link that is to be free for the hypotheticals, but not for problem 0
    MOST_INDICES = 22  # of a chain that gets an exact summary


cdef struct Blocks:
    # A chain whose active links are rigid (active_set.pxi). Per stage or link:
    double* base    # × indices: the solution to start from
    char* way       # × indices, at active links
    double* margin  # how far the duals are from changing the ways
    signed char* free_for  # for how many more steps, or LATER
    char* rigid     # whether the base's changes are exact, and `way` has them
    short* movers   # a bit for each outcome whose hypothetical crosses this link in another way
    double budget    # the drift before those hypotheticals
    # Per block:
    int count
    int* first      # its first stage; there is one more entry, for the end
    double* slope   # × indices: Σ c / p
    double* curve   # × indices: Σ c / p²
    double* level   # × indices: the value that stands for its probabilities
    double* start   # × indices: that value at a strictly feasible point
    double* move    # × indices: the change over the link that follows, at that point
    double* shift   # × indices: from the base to problem 0's solution
    # The tail: the stages that one more observation is likely to move, and a few more.
    int tail        # its first stage
    double* pull    # indices: the sum of problem 0's duals before it


cdef inline char way_of(double before, double after, double bound) nogil:
    if before < EMPTINESS and after < EMPTINESS:
        return EMPTY
    if fabs(after - before) < TIGHTNESS * bound:
        return FREE
    return RISING if after > before else FALLING


cdef inline double snap(double probability) nogil:
    """Iterates never reach the boundary, so read what is all but 0 or 1 as that."""
    return 0.0 if probability < 1e-9 else 1.0 if probability > 1.0 - 1e-9 else probability
