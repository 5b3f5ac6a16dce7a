"""The shortest expected way through a graph whose edges may be blocked."""

import heapq
import math
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.text import printable
from ccmle_ros.model import Entry, Model
from ccmle_ros.planning.trip import MAX_TRIES, Trip

UNLIKELY = 0.05  # a lower chance of being blocked is not worth the search for a detour
NEARBY = 100  # nodes that a search for a detour visits one by one, before SciPy takes over


class Ways(NamedTuple):
    """The shortest ways to one goal, if no edge is blocked but those that were tried."""

    key: tuple[Any, ...]  # the goal and the tries
    lengths: Vector
    distances: Vector
    following: Any
    detours: dict[int, float]  # by the place of an edge, as they are needed


class Router:
    """An edge costs its length, plus its chance of being blocked times the detour from there.

    The ways to a goal and the detours stay the same for a whole trip, so they are kept. A decision
    then takes one search, or none if no edge on the shortest way has ever been blocked.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._entries = sorted(model.entries, key=lambda entry: (entry.action, entry.state))
        self._places = {entry[:2]: place for place, entry in enumerate(self._entries)}
        self._of_row: list[list[int]] = [[] for _ in model.rows]
        for place, entry in enumerate(self._entries):
            self._of_row[entry.row or 0].append(place)
        self._lengths = np.array([-entry.reward for entry in self._entries])
        self._total = float(self._lengths.sum())
        # The edges are reversed, so that one search from the goal serves every start.
        self._starts = np.array([entry.state for entry in self._entries], np.int32)
        ends = [entry.action for entry in self._entries]
        self._offsets = np.searchsorted(ends, range(len(model.states) + 1)).astype(np.int32)
        self._ways: Ways | None = None

    def values(
        self,
        state: int,
        trip: Trip,
        now: float,
        suspects: Collection[int],
        blocked: Callable[[int], float],
    ) -> dict[int, float]:
        """Return minus the expected metres to the goal, for each edge out of a state.

        An edge that was blocked on this trip is the last resort, and after three tries none.

        Args:
            state: Where the robot is.
            trip: Where it is going, and what it has tried.
            now: The time of the decision.
            suspects: The rows of the edges that may be blocked.
            blocked: Gives the chance that one of those is.

        Raises:
            ValueError: If the state is the goal, or no way leads there.
        """
        goal, tries = trip.goal, trip.tries(now)
        assert goal is not None
        if state == goal:
            raise ValueError(
                printable(f"node {self._model.states[state]} is the goal; set another")
            )
        ways = self._ways_to(goal, tries)
        trip.given_up = math.isinf(ways.distances[state])
        if trip.given_up:
            raise ValueError(printable(self._why_not(state, goal, tries)))
        costs, distances, following = ways.lengths, ways.distances, ways.following
        if suspects and any(entry.row in suspects for entry in self._path(state, following)):
            costs = costs.copy()
            for row in suspects:
                if row not in tries and (chance := blocked(row)) > UNLIKELY:
                    for place in self._of_row[row]:
                        costs[place] += chance * self._detour(place, ways)
            distances, following = self._search(goal, costs)
        options = self._model.available(state)
        values = {to: -costs.item(self._places[state, to]) - distances.item(to) for to in options}
        # An equally short way may not have been priced, so it must not win the tie.
        values[following.item(state)] = math.nextafter(max(values.values()), math.inf)
        return values

    def touches(self, row: int, node: int | None) -> bool:
        """Return whether a row's edge begins or ends at a node."""
        return node in self._entries[self._of_row[row][0]][:2]

    def way_round(self, entry: Entry) -> float:
        """Return the metres from one end of an edge to the other without it, within a limit."""
        lengths = self._lengths.copy()
        lengths[self._of_row[entry.row or 0]] = math.inf
        return min(self._search(entry.action, lengths)[0].item(entry.state), self._total)

    def _ways_to(self, goal: int, tries: dict[int, int]) -> Ways:
        key = (goal, *sorted(tries.items()))
        if self._ways is None or self._ways.key != key:
            lengths = self._lengths.copy()
            for row, count in tries.items():
                lengths[self._of_row[row]] += (
                    2 * count * self._total if count < MAX_TRIES else math.inf
                )
            self._ways = Ways(key, lengths, *self._search(goal, lengths), {})
        return self._ways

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

    def _detour(self, place: int, ways: Ways) -> float:
        """Return how much farther the goal is if an edge turns out to be blocked."""
        if place not in ways.detours:
            entry = self._entries[place]
            without = ways.distances.item(entry.state)
            if ways.following.item(entry.state) == entry.action:
                without = self._distance_without(entry, ways)
            ways.detours[place] = max(
                min(without, self._total) - ways.distances.item(entry.action), 0.0
            )
        return ways.detours[place]

    def _distance_without(self, entry: Entry, ways: Ways) -> float:
        """Search outwards by A*, until a node is no farther from the goal than the edge's start.

        That node's own shortest way cannot lead back through the edge.
        """
        distance, start = ways.distances.item, entry.state
        frontier, visited = [(distance(start), distance(start), start)], set[int]()
        while frontier and len(visited) < NEARBY:
            total, remaining, node = heapq.heappop(frontier)
            if node != start and remaining <= distance(start):
                return total
            if node not in visited:
                visited.add(node)
                for to, edge in self._model.available(node).items():
                    length = ways.lengths.item(self._places[node, to]) + distance(to)
                    if edge.row != entry.row and to not in visited and length < math.inf:
                        heapq.heappush(frontier, (total - remaining + length, distance(to), to))
        if not frontier:
            return math.inf
        lengths = ways.lengths.copy()
        lengths[self._of_row[entry.row or 0]] = math.inf
        return self._search(ways.key[0], lengths)[0].item(start)

    def _why_not(self, state: int, goal: int, tries: dict[int, int]) -> str:
        names = self._model.states
        cause = "no edges lead there"
        if math.isfinite(self._search(goal, self._lengths)[0][state]):
            shut = [self._model.rows[row].name for row in tries if tries[row] >= MAX_TRIES]
            cause = f"{', '.join(shut)} was blocked {MAX_TRIES} times; set the goal again to retry"
        return f"the goal {names[goal]} cannot be reached from {names[state]}: {cause}"
