"""What the untuned planner believes of every row. See `filters.pxi` and `floor_beliefs.py`.

None of it touches the estimate. ε matters only through the forecast, and through which
observations the rows still hold when it starts.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.learning.ccmle import CCMLE
from ccmle_ros.learning.floor_beliefs import FloorBeliefs
from ccmle_ros.model import Model, Row
from ccmle_ros.model.grid import MOVES, STAY
from ccmle_ros.prediction.compiled import Filters

UNIFORM = 1e-3  # this share of a prior is, so that it rules nothing out
HEAD_START = 3.0  # of the filters over a row's forecast, in log-likelihood
FEW_ROWS = 8  # with more, forecasting every row at every step costs more than it earns


class Beliefs:
    """Starts from the observations that the rows still hold."""

    def __init__(self, model: Model, rows: Mapping[int, CCMLE]) -> None:
        self._clock = 0
        self._sizes = sizes = np.array([len(row.outcomes) for row in model.rows], np.longlong)
        self._stated = _priors(model.rows[: len(MOVES)] if model.per_cell else model.rows)
        self._priors = priors = self._stated.copy()
        self._learner: Any = (
            FloorBeliefs(model, priors) if model.per_cell else Filters(sizes, priors)
        )
        self._grid, self._disobedience = bool(model.grid), 0
        self._forecasts = len(sizes) <= FEW_ROWS and not model.per_cell
        self._leads: dict[int, float] = {}
        self._catch_up(rows)

    def observe(self, index: int | None, outcome: int, forecast: Vector | None = None) -> None:
        """Observe a step. `forecast` is the row's, from before it."""
        if index is not None:
            chance = self._learner.observe(index, outcome, self._clock)
            if self._forecasts and forecast is not None:
                gain = math.log(forecast.item(outcome) / chance)
                self._leads[index] = 0.999 * self._leads.get(index, 0) + gain
            if self._grid:
                self._note_obedience(index % len(MOVES), outcome)
        self._clock += 1

    def table(self, forecast: Callable[[int], Vector]) -> Vector:
        """Return rows × (outcomes + 1): the probabilities, and last how far they may be off."""
        table: Vector = self._learner.table(self._clock)
        for index, lead in self._leads.items():
            if lead > 0:  # the forecast knows trends and cycles, and takes over where it did better
                believed = table[index, : self._sizes[index]]
                believed += (
                    (1 + math.tanh((lead - HEAD_START) / 2)) / 2 * (forecast(index) - believed)
                )
        return table

    def _note_obedience(self, command: int, outcome: int) -> None:
        """Where moves go astray more often than not, the untried commands are in doubt too.

        Otherwise a robot with crossed controls would back into a corner, and stay there.
        """
        if STAY not in (command, outcome):
            astray = (-1, 1, 2, 1)[(outcome - command) % STAY]  # by quarter turns
            self._disobedience = min(max(self._disobedience + astray, -5), 5)
            if self._disobedience >= 2:
                self._priors[:STAY] = 1 / len(MOVES)
            elif self._disobedience == -5:
                self._priors[:] = self._stated

    def _catch_up(self, rows: Mapping[int, CCMLE]) -> None:
        history = sorted(
            (t, index, outcome, weight)
            for index, row in rows.items()
            for seen in [row.core.observations]
            for t, outcome, weight in zip(seen.times, seen.outcomes, seen.weights, strict=True)
        )
        for _, index, outcome, weight in history:
            for _ in range(min(int(weight), 100)):
                self.observe(index, outcome)


def _priors(rows: Sequence[Row]) -> Vector:
    sizes = [len(row.outcomes) for row in rows]
    priors = np.zeros((len(sizes), max(sizes, default=0)))
    for prior, row, n in zip(priors, rows, sizes, strict=True):
        prior[:n] = (1 - UNIFORM) * np.array(row.prior or 1 / n) + UNIFORM / n
    return priors
