"""What the untuned planner believes of every row. See `filters.pxi` and `floor_beliefs.py`.

None of it depends on ε, and none of it touches the estimate.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.learning.ccmle import CCMLE
from ccmle_ros.learning.floor_beliefs import FloorBeliefs
from ccmle_ros.model import Model
from ccmle_ros.prediction.compiled import Filters

UNIFORM = 1e-3  # this share of a prior is, so that it rules nothing out
HEAD_START = 3.0  # of the filters over a row's forecast, in log-likelihood
FEW_ROWS = 8  # with more, forecasting every row at every step costs more than it earns


class Beliefs:
    """Starts from the observations that the rows still hold."""

    def __init__(self, model: Model, rows: Mapping[int, CCMLE]) -> None:
        self._clock = 0
        self._sizes = sizes = np.array([len(row.outcomes) for row in model.rows], np.longlong)
        self._learner: Any = (
            FloorBeliefs(model) if model.per_cell else Filters(sizes, _priors(model))
        )
        self.forecasts = len(sizes) <= FEW_ROWS and not model.per_cell
        self._leads: dict[int, float] = {}
        self._catch_up(rows)

    def observe(self, index: int | None, outcome: int, forecast: float | None = None) -> None:
        """Observe a step. `forecast` is the chance that the row's forecast gave to its outcome."""
        if index is not None:
            chance = self._learner.observe(index, outcome, self._clock)
            if forecast is not None:
                self._leads[index] = 0.999 * self._leads.get(index, 0) + math.log(forecast / chance)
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


def _priors(model: Model) -> Vector:
    sizes = [len(row.outcomes) for row in model.rows]
    priors = np.zeros((len(sizes), max(sizes, default=0)))
    for prior, row, n in zip(priors, model.rows, sizes, strict=True):
        prior[:n] = (1 - UNIFORM) * np.array(row.prior or 1 / n) + UNIFORM / n
    return priors
