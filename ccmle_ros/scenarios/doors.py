"""A courier on a route graph, four of whose busy edges are doors with hours of their own."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model import Entry, Model
from ccmle_ros.planning.planner import Planner

DOORS = 4
SURPRISES = 0.03  # the share of trips on which a door does not keep its hours
START = 1_767_571_200.0  # a Monday at midnight, in seconds since 1970
TRIP_SECONDS, TRIPS_A_WEEK = 1800.0, 336
SPEED = 1.0  # m/s


class Delivery(NamedTuple):
    """Its metres, beside those of a robot that tries each door and of one that knows them."""

    number: int
    goal: str
    metres: float
    trying: float
    knowing: float
    blocked: int


class Doors:
    """Each half hour the robot gets a random goal. No door cuts a node off.

    Attributes:
        hours: For each door's row, the hour at which it shuts and for how many it stays so.
    """

    def __init__(self, model: Model, seed: int) -> None:
        if not model.points:
            raise ValueError("the doors need a route graph as the model")
        self.model, self._random = model, np.random.default_rng(seed)
        self._goals = self._joined(set())
        if len(self._goals) < 2:
            raise ValueError("the graph has no two nodes that lead to each other")
        self.hours = {
            row: (self._random.uniform(0, 24), self._random.uniform(6, 14)) for row in self._doors()
        }
        self.state = self.goal = self._start = self._goals[0]
        self.time, self.trips = START, 0
        self._shut: set[int] = set()
        self._metres, self._blocked = 0.0, 0

    def begin(self) -> None:
        """Start the next trip, by setting `goal` and `time`."""
        self.time = max(self.time, START + self.trips * TRIP_SECONDS)
        self.trips += 1
        self.goal = int(self._random.choice([node for node in self._goals if node != self.state]))
        hour = self.time / 3600
        self._shut = {
            row
            for row, (shuts, lasts) in self.hours.items()
            if ((hour - shuts) % 24 < lasts) != (self._random.random() < SURPRISES)
        }
        self._start, self._metres, self._blocked = self.state, 0.0, 0

    def drive(self, to: int) -> bool:
        """Try an edge, which costs its length either way. Return whether it was open."""
        entry = self.model.entry(self.model.states[self.state], self.model.actions[to])
        self._metres -= entry.reward
        self.time -= entry.reward / SPEED
        passed = entry.row not in self._shut
        self._blocked += not passed
        self.state = to if passed else self.state
        return passed

    def result(self) -> Delivery:
        """Return the trip that has just ended."""
        trying = self._walk(set())
        figures = self._metres, trying, self._walk(set(self._shut)), self._blocked
        return Delivery(self.trips, self.model.states[self.goal], *figures)

    def _walk(self, known: set[int]) -> float:
        """Return the metres of a robot that takes the shortest way not known to be shut."""
        state, metres = self._start, 0.0
        while state != self.goal:
            for entry in self._path(state, self.goal, known):
                metres -= entry.reward
                if entry.row in self._shut:
                    known.add(entry.row)
                    break
                state = entry.action
        return metres

    def _edges(self, shut: set[int]) -> csr_matrix:
        open_ = [entry for entry in self.model.entries if entry.row not in shut]
        ends = [entry.state for entry in open_], [entry.action for entry in open_]
        shape = (len(self.model.states),) * 2
        return csr_matrix(([-entry.reward for entry in open_], ends), shape)

    def _path(self, state: int, goal: int, shut: set[int]) -> list[Entry]:
        following = dijkstra(self._edges(shut).T, indices=goal, return_predecessors=True)[1]
        path = []
        while state != goal:
            path.append(self.model.available(state)[following.item(state)])
            state = path[-1].action
        return path

    def _joined(self, shut: set[int]) -> list[int]:
        """Return the most nodes that all lead to each other."""
        labels = connected_components(self._edges(shut), connection="strong")[1]
        return list(np.flatnonzero(labels == np.bincount(labels).argmax()).tolist())

    def _doors(self) -> list[int]:
        """Draw them from the busiest third of the edges."""
        trips = self._random.choice(self._goals, (200, 2)).tolist()
        use = Counter(entry.row or 0 for a, b in trips for entry in self._path(a, b, set()))
        ranked = [row for row, _ in use.most_common()]
        busy = max(len(ranked) // 3, DOORS)
        doors: list[int] = []
        for row in [*self._random.permutation(ranked[:busy]).tolist(), *ranked[busy:]]:
            if len(doors) < DOORS and self._joined({*doors, row}) == self._goals:
                doors.append(row)
        return doors


def drive(world: Doors, trips: int) -> list[Delivery]:
    """Have the untuned planner make some trips, with no nodes."""
    names, driven = world.model.states, []
    estimator, planner = Estimator(world.model), Planner(world.model, "auto", "auto")
    for _ in range(trips):
        world.begin()
        planner.set_goal(names[world.goal])
        while world.state != world.goal:
            here = names[world.state]
            there = planner.action(here, estimator, world.time)
            world.drive(world.model.action_index(there))
            estimator.update(here, there, names[world.state], world.time)
        driven.append(world.result())
    return driven


def saving(trips: list[Delivery]) -> float | None:
    """Return the metres saved over trying each door, as a share of what knowing them saves."""
    possible = sum(trip.trying - trip.knowing for trip in trips)
    return sum(trip.trying - trip.metres for trip in trips) / possible if possible > 1e-6 else None


def summary(trips: list[Delivery]) -> str:
    """Return how the last week went, in words."""
    week = trips[-TRIPS_A_WEEK:]
    metres, trying, knowing = np.sum([trip[2:5] for trip in week], axis=0)
    return (
        f"{trips[-1].number} trips. The last {len(week)} took {metres:,.0f} m. Trying each door "
        f"takes {trying:,.0f} m, and knowing them {knowing:,.0f} m."
    )
