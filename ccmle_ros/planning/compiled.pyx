# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, legacy_implicit_noexcept=True, auto_pickle=False
"""Bellman backups. With X_j the reward on arrival plus the discounted value of successor j,

    Q = reward + min(max X, P·X + optimism × sd_P(X) + forgiven)

where the optimism of a row is 0 for the paper's planner. A successor that a model lists may be
impossible, so the harm expected of one that was never seen is partly forgiven.
"""

from libc.math cimport INFINITY, fabs, sqrt

import numpy as np

cdef enum:
    DEPTH = 5  # earlier iterates that Anderson's acceleration combines
    EVALUATIONS = 6  # sweeps, of which all but one follow the policy and try no other action
    ACCELERATED = 300  # iterations; then it goes on plainly, which cannot cycle
    MAX_ITERATIONS = 5000

cdef double UNSEEN = 1.5  # a probability under this × the optimism comes from the prior alone


cdef class Backups:
    """Entries come in order of state, and their outcomes in order of entry."""

    cdef const int[::1] first_entry, first_outcome, rows, successors, starts
    cdef const double[::1] known, arrival, rewards, optimism, ends
    cdef const double[:, ::1] table
    cdef int[::1] policy
    cdef double discount
    cdef int states, learned, width

    def __init__(self, first_entry, first_outcome, rows, successors, known, arrival):
        self.first_entry, self.first_outcome, self.rows = first_entry, first_outcome, rows
        self.successors, self.known, self.arrival = successors, known, arrival
        self.states, self.learned = len(first_entry) - 1, rows.max(initial=-1) + 1
        self.width = np.diff(first_outcome)[rows >= 0].max(initial=0)
        self.policy = np.zeros(self.states, np.intc)

    def set_problem(self, const double[:, ::1] table, const double[::1] optimism, const double[::1] rewards,
                    const double[::1] ends, const int[::1] starts, double discount):
        """An entry whose reward is −∞ is never taken. A state with no other pays its end."""
        if (min(table.shape[0], optimism.shape[0]) < self.learned or table.shape[1] < self.width
                or rewards.shape[0] != self.rows.shape[0] or ends.shape[0] != self.states):
            raise ValueError("the tables do not fit the model")
        self.table, self.optimism, self.rewards = table, optimism, rewards
        self.ends, self.starts, self.discount = ends, starts, discount

    cdef inline double q(self, int entry, const double* values) nogil:
        cdef int j, first = self.first_outcome[entry], n = self.first_outcome[entry + 1] - first
        cdef int row = self.rows[entry]
        cdef const double* chances = &self.known[first] if row < 0 else &self.table[row, 0]
        cdef const int* successors = &self.successors[first]
        cdef const double* arrival = &self.arrival[first]
        cdef double x, mean = 0.0, most = -INFINITY, variance = 0.0, forgiven = 0.0
        for j in range(n):
            mean += chances[j] * (arrival[j] + self.discount * values[successors[j]])
        if row < 0 or self.optimism[row] == 0.0:
            return self.rewards[entry] + mean
        cdef double optimism = self.optimism[row]
        for j in range(n):
            x = arrival[j] + self.discount * values[successors[j]]
            most, variance = max(most, x), variance + chances[j] * (x - mean) * (x - mean)
            if x < mean and chances[j] < UNSEEN * optimism:
                forgiven += min(UNSEEN - chances[j] / optimism, 1.0) * chances[j] * (mean - x)
        return self.rewards[entry] + min(most, mean + optimism * sqrt(variance) + forgiven)

    cdef inline double best(self, int state, const double* values, double* margin) nogil:
        """Return the highest Q, note its entry as the policy, and write by how much it leads."""
        cdef int entry
        cdef double q, most = -INFINITY, second = -INFINITY
        for entry in range(self.first_entry[state], self.first_entry[state + 1]):
            if self.rewards[entry] > -INFINITY:
                q = self.q(entry, values)
                if q > most:
                    self.policy[state] = entry
                second, most = max(second, min(q, most)), max(most, q)
        margin[0] = most - second
        return most

    def action_values(self, int state, const double[::1] values):
        """Return Q of each of a state's entries."""
        if not 0 <= state < self.states == values.shape[0]:
            raise ValueError("there is no such state")
        return [self.q(entry, &values[0]) for entry in range(self.first_entry[state], self.first_entry[state + 1])]

    def step_back(self, values, int steps):
        """Return the values with this many more steps to go."""
        cdef double[::1] later = values.copy(), now = values.copy()
        cdef double most, margin
        cdef int state
        for _ in range(steps):
            for state in range(self.states):
                most = self.best(state, &later[0], &margin)
                now[state] = most if most > -INFINITY else self.ends[state]
            now, later = later, now
        return np.asarray(later)

    cdef void sweep(self, double* values, bint improve) nogil:
        """Gauss-Seidel, to and fro. After its end, a state stays or, if that is better, starts again."""
        cdef int way, place, state
        cdef double value, again, margin
        for way in range(2):
            again = 0.0 if self.starts.shape[0] else -INFINITY
            for place in range(self.starts.shape[0]):
                again += values[self.starts[place]] / self.starts.shape[0]
            for place in range(self.states):
                state = self.states - 1 - place if way else place
                if improve:
                    self.policy[state] = -1
                    value = self.best(state, values, &margin)
                else:
                    value = self.q(self.policy[state], values) if self.policy[state] >= 0 else -INFINITY
                if value == -INFINITY:
                    value = max(self.ends[state] / (1.0 - self.discount), self.ends[state] + self.discount * again)
                values[state] = value

    def converge(self, double[::1] values, int state, double tolerance, double floor):
        """Improve values with no horizon in place, by Anderson-accelerated modified policy iteration.

        It ends when each is within `tolerance` × (itself + `floor`) of its limit. Given a state
        that is not negative, it ends as soon as what is left cannot change the best action there.
        """
        cdef int i, k, iteration, n = self.states, depth = 0, slot = 0
        cdef double[:, ::1] memory = np.empty((2 * DEPTH + 3, n))
        cdef double* x = &values[0]
        cdef double* swept = &memory[2 * DEPTH, 0]
        cdef double* last_swept = &memory[2 * DEPTH + 1, 0]
        cdef double* last_change = &memory[2 * DEPTH + 2, 0]
        cdef double gram[DEPTH][DEPTH]
        cdef double weights[DEPTH]
        cdef double change, low, high, relative, margin, error, least = INFINITY
        cdef bint done, improve = True
        cdef double reach = 1.0 / (1.0 - self.discount)
        for iteration in range(MAX_ITERATIONS):
            for i in range(n):
                swept[i] = x[i]
            self.sweep(swept, improve)
            low, high, relative = INFINITY, -INFINITY, 0.0
            for i in range(n):
                change = swept[i] - x[i]
                low, high = min(low, change), max(high, change)
                relative = max(relative, fabs(change) / (fabs(swept[i]) + floor))
            done = not relative > max(tolerance / reach, 1e-14)
            if state >= 0 and not done:
                error = relative * (fabs(self.best(state, x, &margin)) + floor)
                done = margin > reach * min(high - low, error) + 100.0 * tolerance * fabs(x[state])
            if done and improve:
                return
            improve = done or iteration % EVALUATIONS == EVALUATIONS - 1 or iteration >= ACCELERATED
            change = max(high, -low)
            if iteration == 0 or iteration >= ACCELERATED or change > 3.0 * least:
                depth, slot, least = 0, 0, change
            else:  # the differences of the changes, and those of the swept values
                for i in range(n):
                    memory[slot, i] = swept[i] - x[i] - last_change[i]
                    memory[DEPTH + slot, i] = swept[i] - last_swept[i]
                depth, least = min(depth + 1, DEPTH), min(least, change)
                for k in range(depth):
                    gram[slot][k] = gram[k][slot] = dot(n, &memory[slot, 0], &memory[k, 0])
                slot = (slot + 1) % DEPTH
            for i in range(n):
                last_change[i], last_swept[i], x[i] = swept[i] - x[i], swept[i], swept[i]
            for k in range(depth):
                weights[k] = dot(n, &memory[k, 0], last_change)
            least_squares(depth, gram, weights)
            for k in range(depth):
                for i in range(n):
                    x[i] -= weights[k] * memory[DEPTH + k, i]


cdef inline double dot(int n, double* a, double* b) nogil:
    cdef int i
    cdef double total = 0.0
    for i in range(n):
        total += a[i] * b[i]
    return total


cdef void least_squares(int n, double[DEPTH][DEPTH] gram, double* right) nogil:
    """Solve the normal equations in place by Gauss-Jordan elimination, with a slight ridge."""
    cdef double a[DEPTH][DEPTH]
    cdef double factor
    cdef int i, j, k
    for i in range(n):
        for j in range(n):
            a[i][j] = gram[i][j] * (1.0 + 1e-9 * (i == j)) + 1e-300 * (i == j)
    for i in range(n):
        for j in range(n):
            factor = a[j][i] / a[i][i] if j != i else 0.0
            right[j] -= factor * right[i]
            for k in range(n):
                a[j][k] -= factor * a[i][k]
    for i in range(n):
        right[i] /= a[i][i]
