# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, legacy_implicit_noexcept=True, auto_pickle=False
"""Value iteration. With X_j the reward on arrival plus the discounted value of successor j,

    Q = gain + min(max X, P·X + boldness × sd_P(X))

where the boldness of a row is 0 for the paper's planner.
"""

from libc.math cimport INFINITY, fabs, sqrt

import numpy as np


cdef class Sweeps:
    """Entries come in order of state, and their outcomes in order of entry."""

    cdef const int[::1] first_entry, first_outcome, rows, successors
    cdef const double[::1] known, arrival, gains, boldness
    cdef const double[:, ::1] table
    cdef double discount, paid
    cdef int states, learned, width

    def __init__(self, first_entry, first_outcome, rows, successors, known, arrival):
        self.first_entry, self.first_outcome, self.rows = first_entry, first_outcome, rows
        self.successors, self.known, self.arrival = successors, known, arrival
        self.states, self.learned = len(first_entry) - 1, rows.max(initial=-1) + 1
        self.width = np.diff(first_outcome)[rows >= 0].max(initial=0)

    def pose(self, const double[:, ::1] table, const double[::1] boldness, const double[::1] gains,
             double discount, bint arrival_pays):
        """Set the problem. An entry that gains −∞ is never taken."""
        if (min(table.shape[0], boldness.shape[0]) < self.learned or table.shape[1] < self.width
                or gains.shape[0] != self.rows.shape[0]):
            raise ValueError("the tables do not fit the model")
        self.table, self.boldness, self.gains = table, boldness, gains
        self.discount, self.paid = discount, arrival_pays

    cdef inline double worth(self, int entry, const double* values) nogil:
        cdef int j, first = self.first_outcome[entry], n = self.first_outcome[entry + 1] - first
        cdef int row = self.rows[entry]
        cdef const double* chances = &self.known[first] if row < 0 else &self.table[row, 0]
        cdef const int* successors = &self.successors[first]
        cdef const double* arrival = &self.arrival[first]
        cdef double x, mean = 0.0, most = -INFINITY, variance = 0.0
        for j in range(n):
            mean += chances[j] * (self.paid * arrival[j] + self.discount * values[successors[j]])
        if row < 0 or self.boldness[row] == 0.0:
            return self.gains[entry] + mean
        for j in range(n):
            x = self.paid * arrival[j] + self.discount * values[successors[j]]
            most, variance = max(most, x), variance + chances[j] * (x - mean) * (x - mean)
        return self.gains[entry] + min(most, mean + self.boldness[row] * sqrt(variance))

    cdef inline double best(self, int state, const double* values) nogil:
        cdef int entry
        cdef double most = -INFINITY
        for entry in range(self.first_entry[state], self.first_entry[state + 1]):
            if self.gains[entry] > -INFINITY:
                most = max(most, self.worth(entry, values))
        return most

    def options(self, int state, const double[::1] values):
        """Return Q of each of a state's entries."""
        return [self.worth(entry, &values[0])
                for entry in range(self.first_entry[state], self.first_entry[state + 1])]

    def step_back(self, values, const double[::1] ends, int steps):
        """Return the values with this many more steps. A state with no entry is worth its end."""
        cdef double[::1] later = values.copy(), now = values.copy()
        cdef double most
        cdef int state
        for _ in range(steps):
            for state in range(self.states):
                most = self.best(state, &later[0])
                now[state] = most if most > -INFINITY else ends[state]
            now, later = later, now
        return np.asarray(later)

    def settle(self, double[::1] values, const double[::1] ends, const int[::1] starts,
               int sweeps, double tolerance):
        """Improve values with no horizon in place, to and fro, until none moves by that share.

        A state with no entry gains its end, and then stays or, if that is better, starts again.
        """
        cdef int sweep, place, state
        cdef double value, again
        cdef bint moved
        for sweep in range(sweeps):
            moved, again = False, 0.0 if starts.shape[0] else -INFINITY
            for place in range(starts.shape[0]):
                again += values[starts[place]] / starts.shape[0]
            for place in range(self.states):
                state = self.states - 1 - place if sweep % 2 else place
                value = self.best(state, &values[0])
                if value == -INFINITY:
                    value = max(ends[state] / (1.0 - self.discount), ends[state] + self.discount * again)
                moved = moved or fabs(value - values[state]) > tolerance * fabs(value)
                values[state] = value
            if sweep % 2 and not moved:
                break
