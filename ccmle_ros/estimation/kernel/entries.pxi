# A row's observations, as `Observations` keeps them. They may be read only while the GIL is held.

cdef struct Entries:
    # The drift between entries a and b is rate × (clock[b] − clock[a]).
    const double* clock
    const int* seen
    const double* weight
    double rate
    int size


cdef Entries read_entries(clock, seen, weight, double rate, int first) except *:
    """Return the entries from `first` on."""
    cdef int size = len(clock)
    if not 0 <= first < size:
        raise ValueError("there is no such first entry")
    cdef Entries entries
    entries.clock, entries.weight = doubles(clock, size) + first, doubles(weight, size) + first
    entries.seen = <int*>contents(seen, b"i", size) + first
    entries.rate, entries.size = rate, size - first
    return entries
