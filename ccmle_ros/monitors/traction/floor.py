"""Traction on each cell of floor, and what it should cost to drive there.

Each centimetre that the wheels drive in a cell is one observation, `advance` or `slip`. A cell
that has slipped has a CCMLE over them. Its cost comes from the upper bound of that, which rises
by ε a second as the evidence ages, as the paper's bonus does. So a bad cell is tried again.
"""

import math
from collections import Counter
from itertools import product
from typing import Any

from ccmle_ros.estimation.drift import DriftBound
from ccmle_ros.estimation.row import ChangeConsciousRow
from ccmle_ros.inputs.checks import positive, real, whole
from ccmle_ros.inputs.clock import Clock
from ccmle_ros.monitors.traction.settings import TractionSettings
from ccmle_ros.sensing.pose import Pose

ADVANCE, SLIP = range(2)
STEP = 0.01  # metres
CROSSINGS = 2  # a floor can change at once, so a cell keeps only about so many
MAX_COST = 99  # 100 would be a wall
SKID_COST = 20  # at first; it fades like the others
SAME_VISIT = 30.0  # seconds

Cell = tuple[str, int, int]  # the map's name, then x and y in cells from its frame's origin


class Floor:
    """Holds only the cells that were visited lately.

    Attributes:
        clock: The poses' clock, on whose `elapsed` everything ages.
        retracted: The time on that clock from which marks were last found to be void.
    """

    def __init__(self, settings: TractionSettings) -> None:
        self.cell_size, self.clock = settings.floor_cell_size, Clock(SAME_VISIT)
        self._settings, self._drift = settings, DriftBound(1 / settings.retry_after)
        self._visits: dict[Cell, float] = {}  # the last visited last
        self._rows: dict[Cell, ChangeConsciousRow] = {}
        self._skids: dict[Cell, float] = {}
        self._remainder = 0.0  # metres of loss, or of gain, that did not fit a segment
        self.retracted = math.inf

    def __len__(self) -> int:
        return len(self._visits)

    def tick(self, stamp: float) -> None:
        """Follow the poses' clock."""
        self.clock.tick(stamp)
        while self._visits:
            cell, visited = next(iter(self._visits.items()))
            if self.clock.elapsed - visited < self._settings.retry_after:
                break
            del self._visits[cell]
            self._clear(cell)

    def add(self, name: str, start: Pose, end: Pose, driven: float, lost: float) -> None:
        """Note that so many metres were driven between two poses on a map, and so many lost."""
        self._remainder = lost + self._remainder if lost else 0.0
        lost = min(max(self._remainder, 0.0), driven)
        self._remainder = min(max(self._remainder - lost, -0.1), 0.1)
        for cell, share in self._crossed(name, start, end).items():
            counts = round(share * (driven - lost) / STEP), round(share * lost / STEP)
            for outcome in (SLIP, ADVANCE):
                self._observe(cell, outcome, self.clock.elapsed, counts[outcome])

    def skid(self, name: str, pose: Pose) -> None:
        """Note a skid. Crossing the cell does not clear it, since a steady robot does not skid."""
        (cell,) = self._crossed(name, pose, pose)
        self._visit(cell, self.clock.elapsed)
        self._skids[cell] = self.clock.elapsed

    def retract(self, seconds: float) -> None:
        """Clear the cells that were visited in the last so many seconds."""
        self.retracted = self.clock.elapsed - seconds
        for cell, visited in self._visits.items():
            if visited > self.retracted:
                self._clear(cell)

    def costs(self, name: str) -> dict[tuple[int, int], int]:
        """Return the cells of a map that cost anything.

        A cost spreads to the neighbours that were not visited since, or a planner would try the
        same puddle again a wheel's width to the side.
        """
        costs: dict[tuple[int, int], int] = {}
        for cell in self._rows.keys() | self._skids.keys():
            cost = self._cost(cell) if cell[0] == name else 0
            for dx, dy in product((-1, 0, 1), repeat=2) if cost else ():
                x, y = cell[1] + dx, cell[2] + dy
                older = self._visits.get((name, x, y), -math.inf) < self._visits[cell] - SAME_VISIT
                if older or dx == dy == 0:
                    costs[x, y] = max(costs.get((x, y), 0), cost)
        return costs

    def state(self) -> dict[str, Any]:
        """Return what `restore` needs, as plain data. A good cell matters only beside a bad one."""
        near = {
            (name, x + dx, y + dy)
            for name, x, y in self._rows.keys() | self._skids.keys()
            for dx, dy in product((-1, 0, 1), repeat=2)
        }
        cells = []
        for cell, visited in self._visits.items():
            if cell in self._rows:
                seen = self._rows[cell].observations
                cells.append([*cell, list(seen.times), list(seen.outcomes), list(seen.weights)])
            if cell in near:
                cells.append([*cell, [visited], [ADVANCE], [0]])
        return {
            "cell_size": self.cell_size,
            "clock": self.clock.elapsed,
            "stamp": self.clock.latest,
            "cells": cells,
            "skids": [[*cell, t] for cell, t in self._skids.items()],
        }

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a saved state. Under another cell size, each cell moves to its centre's."""
        scale = positive("cell_size", state["cell_size"]) / self.cell_size
        self.clock.resume(real("stamp", state["stamp"]), now := real("clock", state["clock"]))

        def moved(name: str, x: int, y: int) -> Cell:
            return str(name), math.floor((x + 0.5) * scale), math.floor((y + 0.5) * scale)

        for name, x, y, times, outcomes, *weights in state["cells"]:
            counts = weights[0] if weights else [10] * len(times)  # the older form counts 0.1 m
            # A cell counts nothing before its first slip, so those come first.
            for outcome, t, count in sorted(
                zip(outcomes, times, counts, strict=True), reverse=True
            ):
                seen = (ADVANCE, SLIP)[outcome], real("t", t, high=now), whole("count", int(count))
                self._observe(moved(name, x, y), *seen)
            self._visit(moved(name, x, y), max(times))
        for name, x, y, t in state.get("skids", []):
            self._skids[moved(name, x, y)] = real("t", t, high=now)
            self._visits.setdefault(moved(name, x, y), t)

    def _crossed(self, name: str, start: Pose, end: Pose) -> dict[Cell, float]:
        """Return the share of the line between two poses that lies in each cell."""
        (x, y), (east, north) = start[1:3], (end.x - start.x, end.y - start.y)
        count = min(1 + int(4 * math.hypot(east, north) / self.cell_size), 1000)
        shares = ((step + 0.5) / count for step in range(count))
        places = ((x + share * east, y + share * north) for share in shares)
        cells = Counter(
            (name, int(x // self.cell_size), int(y // self.cell_size)) for x, y in places
        )
        return {cell: found / count for cell, found in cells.items()}

    def _visit(self, cell: Cell, t: float) -> None:
        self._visits.pop(cell, None)
        self._visits[cell] = t

    def _clear(self, cell: Cell) -> None:
        self._rows.pop(cell, None)
        self._skids.pop(cell, None)

    def _observe(self, cell: Cell, outcome: int, t: float, count: int) -> None:
        self._visit(cell, t)
        if not count or (outcome == ADVANCE and cell not in self._rows):
            return
        row = self._rows.setdefault(cell, ChangeConsciousRow(2, self._drift))
        row.add(outcome, math.floor(t), count)
        seen = row.observations
        # What was seen at one time goes together, or not at all.
        while later := [i for i, time in enumerate(seen.times) if time > seen.times[0]]:
            if STEP * sum(seen.weights[later[0] :]) < CROSSINGS * self.cell_size:
                break
            seen.keep(len(later))
        if SLIP not in seen.outcomes:
            del self._rows[cell]

    def _cost(self, cell: Cell) -> int:
        now, cost = self.clock.elapsed, 0.0
        if row := self._rows.get(cell):
            # With two outcomes, the upper bound is the estimate plus the drift since.
            traction = min(row.estimate()[ADVANCE] + row.drift_budget(now), 1.0)
            cost = self._settings.delay_cost * (1 - traction) / max(traction, 1e-3)
        if cell in self._skids:
            cost = max(cost, SKID_COST * (1 - self._drift.between(self._skids[cell], now)))
        return round(min(cost, MAX_COST))
