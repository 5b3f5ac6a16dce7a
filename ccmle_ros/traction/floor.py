"""Traction on each cell of floor, and what it should cost to drive there.

Each 0.1 m that was commanded is one observation, for the cell that the robot is in. It is an
`advance` while a balance of the distance really made can pay for it, and otherwise a `slip`.
The balance has slack, so noise and lag make no slips on a good floor.

The cost comes from the upper bound of the cell's CCMLEs. That rises by ε a second as the
evidence ages, as the paper's bonus does, so a bad cell is tried again.
"""

import math
from itertools import product
from typing import Any

from ccmle_ros.estimation.drift import DriftBound
from ccmle_ros.estimation.row import ChangeConsciousRow
from ccmle_ros.inputs.checks import positive, real
from ccmle_ros.traction.settings import TractionSettings
from ccmle_ros.traction.wheels import Stretch

ADVANCE, SLIP = range(2)
STEP = 0.1
MIN_BALANCE, MAX_BALANCE = -0.15, 0.25
# A floor gets wet at once, however slowly it dries, so a cell keeps only its last few crossings.
CROSSINGS = 3
GRIPS, HOPELESS = 0.85, 0.35  # the traction that costs 0, and that costs the most
MAX_COST = 99  # 100 would be a wall
SAME_VISIT = 30.0  # seconds

Cell = tuple[str, int, int]  # the frame, then x and y in cells from its origin


class Floor:
    """Holds only the cells that were visited lately. Its clock never goes back."""

    def __init__(self, settings: TractionSettings) -> None:
        self.cell_size = settings.floor_cell_size
        self._drift = DriftBound(GRIPS / settings.retry_after)
        self._limit = math.ceil(CROSSINGS * self.cell_size / STEP)
        self._rows: dict[Cell, ChangeConsciousRow] = {}  # the last visited last
        self._slipped: set[Cell] = set()
        self._clock = self._owed = self._balance = 0.0
        self._stamps: tuple[float, float] | None = None  # the one counted, and the newest

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def stamp(self) -> float:
        """The time on the poses' clock, or 0 before the first."""
        return self._stamps[0] if self._stamps else 0.0

    def tick(self, stamp: float) -> None:
        """Follow the poses' clock. A leap counts once the next stamp bears it out."""
        counted, newest = self._stamps or (stamp, stamp)
        trusted = stamp if stamp - newest < SAME_VISIT else newest
        self._clock += max(trusted - counted, 0)
        self._stamps = trusted, stamp
        while self._rows:
            cell, row = next(iter(self._rows.items()))
            if not row.settled(self._clock):
                break
            del self._rows[cell]
            self._slipped.discard(cell)

    def add(self, stretch: Stretch) -> None:
        """Learn from a stretch."""
        pose = stretch.pose
        cell = pose.frame, math.floor(pose.x / self.cell_size), math.floor(pose.y / self.cell_size)
        steps, self._owed = divmod(self._owed + stretch.asked, STEP)
        self._balance += stretch.made
        for _ in range(min(int(steps), 1000)):
            slipped = self._balance - STEP < MIN_BALANCE
            self._balance -= 0 if slipped else STEP
            self._observe(cell, SLIP if slipped else ADVANCE, round(self._clock, 2) - 0.01)
        self._balance = min(max(self._balance, MIN_BALANCE), MAX_BALANCE)

    def costs(self, frame: str) -> dict[tuple[int, int], int]:
        """Return the cells that cost anything.

        A cost spreads to the neighbours that were not visited since, or a planner would try the
        same puddle again a wheel's width to the side.
        """
        costs: dict[tuple[int, int], int] = {}
        for cell in self._slipped:
            cost = self._cost(self._rows[cell]) if cell[0] == frame else 0
            for dx, dy in product((-1, 0, 1), repeat=2) if cost else ():
                x, y = cell[1] + dx, cell[2] + dy
                older = self._visited((frame, x, y)) < self._visited(cell) - SAME_VISIT
                if older or dx == dy == 0:
                    costs[x, y] = max(costs.get((x, y), 0), cost)
        return costs

    def state(self) -> dict[str, Any]:
        """Return what `restore` needs, as plain data."""
        cells = [
            [*cell, row.observations.times.tolist(), row.observations.outcomes.tolist()]
            for cell, row in self._rows.items()
        ]
        return {
            "cell_size": self.cell_size,
            "clock": self._clock,
            "stamp": self.stamp,
            "cells": cells,
        }

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a saved state. Under another cell size, each cell moves to its centre's."""
        scale = positive("cell_size", state["cell_size"]) / self.cell_size
        self._clock = real("clock", state["clock"])
        if state["stamp"]:
            self._stamps = (real("stamp", state["stamp"]),) * 2
        for frame, x, y, times, outcomes in state["cells"]:
            cell = str(frame), math.floor((x + 0.5) * scale), math.floor((y + 0.5) * scale)
            for t, outcome in zip(times, outcomes, strict=True):
                self._observe(cell, (ADVANCE, SLIP)[outcome], real("t", t, high=self._clock))

    def _observe(self, cell: Cell, outcome: int, t: float) -> None:
        row = self._rows.pop(cell, None) or ChangeConsciousRow(2, self._drift, "auto", self._limit)
        self._rows[cell] = row
        row.add(outcome, t)
        row.forget()
        if SLIP in row.observations.outcomes:
            self._slipped.add(cell)
        else:
            self._slipped.discard(cell)

    def _visited(self, cell: Cell) -> float:
        return self._rows[cell].observations.times[-1] if cell in self._rows else -math.inf

    def _cost(self, row: ChangeConsciousRow) -> int:
        # With two outcomes, the upper bound is the estimate plus the drift since. One observation
        # more or less is the doubt that a cell's few observations leave.
        hope = row.estimate()[ADVANCE] + row.ahead(self._clock) + 1 / len(row.observations.times)
        return round(MAX_COST * min(max((GRIPS - hope) / (GRIPS - HOPELESS), 0), 1))
