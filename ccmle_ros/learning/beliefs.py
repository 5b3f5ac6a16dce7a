"""What the untuned planner believes of every row. The arithmetic is in `filters.pxi`.

None of it depends on ε, and none of it touches the estimate.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.learning.ccmle import CCMLE
from ccmle_ros.model import Model
from ccmle_ros.model.grid import MOVES, STAY
from ccmle_ros.prediction.compiled import Filters

FLOOR = 1e-3  # the share of a prior that is uniform, so that it rules nothing out
CELLS_WORTH = 3.0  # of the stated prior, in what a cell borrows from the floor
HEAD_START = 3.0  # of the filters over a row's forecast, in log-likelihood
MAX_FORECASTS = 8


class Beliefs:
    """Starts from the observations that the rows still hold."""

    def __init__(self, model: Model, rows: Mapping[int, CCMLE]) -> None:
        self._per_cell, self._clock = model.per_cell, 0
        self._sizes = sizes = np.array([len(row.outcomes) for row in model.rows], np.longlong)
        kinds = np.arange(len(sizes), dtype=np.longlong)
        if model.per_cell:
            kinds %= len(MOVES)
        self._priors = np.zeros((kinds.max(initial=0) + 1, sizes.max(initial=1)))
        for prior, row, n in zip(self._priors, model.rows, sizes, strict=False):
            prior[:n] = (1 - FLOOR) * np.array(row.prior or 1 / n) + FLOOR / n
        self._filters = Filters(sizes, kinds, self._priors)
        self._floor = CELLS_WORTH * self._priors
        self._cells: dict[int, Vector] = {}  # counts, on a floor
        self._leads: dict[int, float] = {}
        self._forecast: dict[int, None] = {}  # rows whose forecast has a say, the latest last
        self._catch_up(rows)

    def observe(self, index: int | None, outcome: int, forecast: float | None = None) -> None:
        """Observe a step. `forecast` is the chance that the row's forecast gave to its outcome."""
        if index is not None:
            chance = self._filters.observe(index, outcome, self._clock)
            if self._per_cell:
                self._share(index, outcome)
            if forecast is not None:
                self._judge(index, math.log(forecast / chance))
        self._clock += 1

    def table(self, forecast: Callable[[int], Vector]) -> Vector:
        """Return rows × (outcomes + 1): the probabilities, and last how far they may be off."""
        table: Vector = self._filters.table(self._clock)
        for index in self._forecast:
            weight = 0.5 + 0.5 * math.tanh((self._leads[index] - HEAD_START) / 2)
            believed = table[index, : self._sizes[index]]
            believed += weight * (forecast(index) - believed)
        return table

    def _judge(self, index: int, lead: float) -> None:
        """The forecast knows trends and cycles, so it takes over where it has done better."""
        self._leads[index] = 0.999 * self._leads.get(index, 0.0) + lead
        self._forecast.pop(index, None)
        if self._leads[index] > 0 and not self._per_cell:
            self._forecast[index] = None
            if len(self._forecast) > MAX_FORECASTS:
                del self._forecast[next(iter(self._forecast))]

    def _share(self, index: int, outcome: int) -> None:
        """A slip counts for all of a cell's commands, and a cell has one vote on the floor."""
        move = index % len(MOVES)
        if move != STAY:
            for other in range(index - move, index - move + STAY):
                if other != index:
                    self._filters.observe(other, STAY, self._clock, outcome == STAY, False)
        counts = self._cells.setdefault(index, np.zeros(len(MOVES)))
        self._floor[move] -= _vote(counts, move)
        counts[outcome] += 1
        self._floor[move] += _vote(counts, move)
        self._priors[move] = self._floor[move] / self._floor[move].sum()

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


def _vote(counts: Vector, move: int) -> Vector:
    """A cell that slips has little say, or one wet aisle would make all floor look bad."""
    shares = counts / (counts.sum() + 1)
    return shares * (1.0 if move == STAY else (1 - shares[STAY]) ** 2)
