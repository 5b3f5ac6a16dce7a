"""A route graph's edges: what is learned of them, and their costs for Nav2's route server."""

import json
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.learning.checkpoint import Checkpoint
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model import Entry, Model
from ccmle_ros.model.route_graph import BLOCKED, PASSED, RouteEdge
from ccmle_ros.monitors.events import Events
from ccmle_ros.monitors.routes.tracking import Edge
from ccmle_ros.monitors.rows import Rows
from ccmle_ros.planning.routing import UNLIKELY, Router

MAX_ID = 2**16 - 1
NAMED = 10  # edges in a message


class RouteMonitor:
    """Its checkpoint is an estimator's, so `graph_robot` and the library read it too."""

    FORGOTTEN = "every edge is forgotten"

    def __init__(self, model: Model, edges: list[RouteEdge], events: Events | None = None) -> None:
        self.events, self.estimator = events or Events(), Estimator(model)
        self._model, self._router, self._rows = model, Router(model), Rows(model.rows, self.events)
        self._edges = [edge for edge in edges if edge.start != edge.end]
        self._by_id: dict[int, list[RouteEdge]] = defaultdict(list)
        for edge in self._edges:
            if edge.id is not None and 0 <= edge.id <= MAX_ID and edge.cost is None:
                self._by_id[edge.id].append(edge)
        self._detours: dict[Entry, float] = {}

    def limits(self) -> list[str]:
        """Name the edges whose cost the route server cannot be told."""
        shared = [
            f"{number} ({', '.join(map(_named, edges))})"
            for number, edges in self._by_id.items()
            if len({self._entry(edge).row for edge in edges}) > 1
        ]
        fixed = [_named(edge) for edge in self._edges if edge.cost is not None]
        nameless = [_named(e) for e in self._edges if e.cost is None and e.id not in self._by_id]
        found = {
            "edges that share an id all get the lowest of their costs; give each its own": shared,
            "edges with a fixed cost are not scored; set `overridable` to true": fixed,
            f"edges with no id from 0 to {MAX_ID} get no cost": nameless,
        }
        return [
            f"{text}: {', '.join(names[:NAMED])}"
            + f" and {len(names) - NAMED} more" * (len(names) > NAMED)
            for text, names in found.items()
            if names
        ]

    def observe(self, edge: Edge, passed: bool, t: float) -> None:
        """Take a try of an edge, or raise Dropped."""
        try:
            row = self._model.entry(*edge).row
        except ValueError:
            raise Dropped(
                "unknown edge", f"{edge[0]} to {edge[1]}: is this Nav2's graph?"
            ) from None
        last = self.estimator.last_time
        if last is not None and t < last - 1:  # the clock was set back
            self.estimator.shift(t - last)
        self.estimator.observe(row, PASSED if passed else BLOCKED, t)
        self._rows.observe(row or 0, PASSED if passed else BLOCKED, t)

    def costs(self, t: float) -> dict[int, float]:
        """Return the expected metres of detour at this time, by the id of every edge."""
        chances = {row: self.estimator.blocked_chance(row, t) for row in self.estimator.blocked}

        def cost(edge: RouteEdge) -> float:
            entry = self._entry(edge)
            if (chance := chances.get(entry.row or 0, 0.0)) <= UNLIKELY:
                return 0.0
            if entry not in self._detours:
                self._detours[entry] = self._router.way_round(entry)
            return chance * self._detours[entry]

        return {number: min(map(cost, edges)) for number, edges in self._by_id.items()}

    def edges(self, ids: Iterable[int]) -> list[Edge]:
        """Return the edges that have these ids."""
        return [(edge.start, edge.end) for number in ids for edge in self._by_id[number]]

    def state(self) -> dict[str, Any]:
        """Return all that was learned, as plain data."""
        return dict(json.loads(Checkpoint(Path(), self._model).encode(self.estimator, [])))

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a saved state. A faulty one changes nothing."""
        estimator = Estimator(self._model)
        Checkpoint(Path(), self._model).take(estimator, state)
        self.estimator = estimator
        self._rows.resume(estimator)

    def reset(self, now: float) -> None:
        """Forget every edge."""
        self.estimator, self._rows = Estimator(self._model), Rows(self._model.rows, self.events)

    def _entry(self, edge: RouteEdge) -> Entry:
        return self._model.entry(edge.start, edge.end)


def _named(edge: RouteEdge) -> str:
    return f"{edge.start} to {edge.end}"
