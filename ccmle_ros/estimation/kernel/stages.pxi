# What the plain part of the kernel lays out, and the builds with lanes solve.

cdef double NO_DRIFT = 1e-13  # stages closer than this are one stage
cdef double EMPTINESS = 1e-7  # a smaller probability is 0, but for the solver's tolerance
cdef double TIGHTNESS = 1.0 - 1e-4  # and a larger share of a bound on drift is all of it


cdef struct Stages:
    int outcomes
    int observed    # tracks; they come first
    int singles     # tracks that stand for one outcome each
    int tracks
    int stages
    double* counts  # stages × tracks
    double* drifts  # from each stage to the next: the links
    double* clock   # of each stage
    double* widths  # tracks: how many outcomes' drift each may make
    int* track      # of each outcome
    int* seen       # per stage: the lowest and the highest track observed


cdef enum:
    # The way that a track goes over a link.
    RISING = 0
    FALLING = 1
    FREE = 2
    EMPTY = 3
    # A link that was found at fault stays open for this many steps, since it tends to be again.
    GRUDGE = 20
    SHORT_GRUDGE = 12  # likewise beside a stage whose block stood for it badly
    LATER = -1  # a link that is to be open for the hypotheticals, but not for problem 0
    MOST_TRACKS = 22  # of a chain that gets an exact summary


cdef struct Blocks:
    # A chain whose closed links are rigid (standing.pxi). Per stage or link:
    double* base    # × tracks: the solution to be mended
    char* way       # × tracks, at closed links
    double* margin  # how far the prices are from changing the ways
    signed char* open  # for how many more steps, or LATER
    char* rigid     # whether the base's changes are exact, and `way` has them
    short* movers   # a bit for each track whose hypothetical crosses this link in another way
    double ahead    # the drift before those hypotheticals
    # Per block:
    int count
    int* first      # its first stage; there is one more entry, for the end
    double* slope   # × tracks: Σ c / p
    double* curve   # × tracks: Σ c / p²
    double* level   # × tracks: the value that stands for its probabilities
    double* start   # × tracks: that value at a strictly feasible point
    double* move    # × tracks: the change over the link that follows, at that point
    double* shift   # × tracks: from the base to problem 0's solution
    # The tail: the stages that one more observation is likely to move, and a few more.
    int tail        # its first stage
    double* pull    # tracks: the sum of problem 0's prices before it


cdef inline char way_of(double before, double after, double bound) nogil:
    if before < EMPTINESS and after < EMPTINESS:
        return EMPTY
    if fabs(after - before) < TIGHTNESS * bound:
        return FREE
    return RISING if after > before else FALLING


cdef inline double snap(double probability) nogil:
    """Iterates never reach the boundary, so read what is all but 0 or 1 as that."""
    return 0.0 if probability < 1e-9 else 1.0 if probability > 1.0 - 1e-9 else probability
