"""What happened in one run of a world, step by step."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.model import Model
from ccmle_ros.scenarios.world import World


@dataclass
class Trace:
    """Step i has the truth that governed it, and the estimate once its outcome was seen."""

    model: Model
    transitions: list[tuple[int, int, int]] = field(default_factory=list)
    rewards: list[float] = field(default_factory=list)
    truths: list[Any] = field(default_factory=list)
    estimates: list[Any] = field(default_factory=list)
    uncertainties: list[Any] = field(default_factory=list)

    def step(self, world: World, action: int) -> None:
        """Take an action in the world, and note what came of it."""
        state = world.state
        self.truths.append(world.truth())
        self.rewards.append(world.step(action))
        self.transitions.append((state, action, world.state))

    def observations(self) -> list[tuple[int | None, int]]:
        """Return the (learned row, outcome) of each step."""
        entries = [(self.model.available(s)[a], following) for s, a, following in self.transitions]
        return [(entry.row, self.model.outcome(entry, following)) for entry, following in entries]

    def replayed(self, make_row: Any) -> Vector:
        """Return the estimates that rows from `make_row(n_outcomes)` would have given."""
        rows = [make_row(len(row.outcomes)) for row in self.model.rows]
        table = np.array([row.estimate() for row in rows])
        tables = []
        for t, (index, outcome) in enumerate(self.observations()):
            if index is not None:
                rows[index].update(outcome, t)
                table[index] = rows[index].estimate()
            tables.append(table.copy())
        return np.array(tables)

    def errors(self, estimates: Any = None) -> Vector:
        """Return steps × rows × outcomes of absolute error, by default of the run's estimates."""
        chosen = self.estimates if estimates is None else estimates
        return np.abs(np.array(chosen) - np.array(self.truths))
