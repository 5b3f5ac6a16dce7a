"""The shortest way through a graph whose edges may be blocked."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.model import Entry, Model

MAX_TRIES = 3  # of one edge on one trip
UNLIKELY = 0.05  # a lower chance of being blocked is not worth the search for a detour


class Router:
    """An edge costs its length, plus its chance of being blocked times the detour from there.

    Those chances take time to forecast, so they are asked only of edges on the best path so far,
    until that path has no other: the lazy search of Dellin and Srinivasa (ICAPS 2016).
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        entries = sorted(model.entries, key=lambda entry: (entry.action, entry.state))
        self._places = {entry[:2]: place for place, entry in enumerate(entries)}
        self._lengths = np.array([-entry.reward for entry in entries])
        self._rows = np.array([entry.row for entry in entries])
        # The edges are reversed, so that one search from the goal serves every start.
        self._starts = np.array([entry.state for entry in entries], np.int32)
        ends = [entry.action for entry in entries]
        self._offsets = np.searchsorted(ends, range(len(model.states) + 1)).astype(np.int32)

    def values(
        self, state: int, goal: int, blocked: Callable[[int], float], tries: dict[int, int]
    ) -> dict[int, float]:
        """Return minus the expected metres to the goal, for each edge out of a state.

        Args:
            state: Where the robot is.
            goal: Where it is going.
            blocked: Gives the chance that a row's edge is blocked.
            tries: How often each row's edge was blocked on this trip. Such an edge is the
                last resort, and after three tries none.

        Raises:
            ValueError: If the state is the goal, or no way leads there.
        """
        names, lengths = self._model.states, self._lengths.copy()
        if state == goal:
            raise ValueError(f"node {names[state]} is the goal; set another")
        for row, count in tries.items():
            penalty = 2 * count * self._lengths.sum() if count < MAX_TRIES else math.inf
            lengths[self._rows == row] += penalty
        plain, following = self._search(goal, lengths)
        if math.isinf(plain[state]):
            raise ValueError(self._why_not(state, goal, tries))
        costs, distances, priced = lengths.copy(), plain, set()
        options = self._model.available(state)
        while True:
            dearer = False
            for entry in self._path(state, following):
                if (place := self._places[entry[:2]]) not in priced and entry.row is not None:
                    priced.add(place)
                    if entry.row not in tries and (chance := blocked(entry.row)) > UNLIKELY:
                        costs[place] += chance * self._detour(entry, goal, lengths, plain)
                        dearer = True
            if not dearer:
                break
            distances, following = self._search(goal, costs)
        values = {to: -costs.item(self._places[state, to]) - distances.item(to) for to in options}
        # An equally short path has not been priced, so it must not win the tie.
        chosen = following.item(state)
        values[chosen] = math.nextafter(max(values.values()), math.inf)
        return values

    def _search(self, goal: int, costs: Vector) -> tuple[Vector, Any]:
        """Return each node's distance to the goal, and its next node on the way."""
        from scipy.sparse import csgraph, csr_matrix  # which only a graph's planner should load

        shape = (len(self._model.states),) * 2
        edges = csr_matrix((costs, self._starts, self._offsets), shape)
        distances, following = csgraph.dijkstra(edges, indices=goal, return_predecessors=True)
        return distances, following

    def _path(self, state: int, following: Any) -> list[Entry]:
        path = []
        while (to := following.item(state)) >= 0:
            path.append(self._model.available(state)[to])
            state = to
        return path

    def _detour(self, entry: Entry, goal: int, lengths: Vector, plain: Vector) -> float:
        """Return how much farther the goal is if this edge turns out to be blocked."""
        without = self._search(goal, np.where(self._rows == entry.row, math.inf, lengths))[0]
        return max(min(without.item(entry.state), self._lengths.sum()) - plain[entry.action], 0.0)

    def _why_not(self, state: int, goal: int, tries: dict[int, int]) -> str:
        names = self._model.states
        cause = "no edges lead there"
        if math.isfinite(self._search(goal, self._lengths)[0][state]):
            shut = [self._model.rows[row].name for row in tries if tries[row] >= MAX_TRIES]
            cause = f"{', '.join(shut)} was blocked {MAX_TRIES} times; set the goal again to retry"
        return f"the goal {names[goal]} cannot be reached from {names[state]}: {cause}"
