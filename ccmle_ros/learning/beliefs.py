"""What the untuned planner believes of every row. See `filters.pxi` and `floor_beliefs.py`.

None of it touches the estimate. ε matters only through the forecast.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.arrays import decode_array, encode_array
from ccmle_ros.learning.ccmle import CCMLE
from ccmle_ros.learning.floor_beliefs import FloorBeliefs
from ccmle_ros.model import Model, Row
from ccmle_ros.model.grid import MOVES, STAY
from ccmle_ros.prediction.compiled import Filters

UNIFORM = 1e-3  # this share of a prior is, so that it rules nothing out
PRIOR_LOG_ODDS = 3.0  # of the filters over a row's forecast, in log-likelihood
FEW_ROWS = 8  # with more, forecasting every row at every step costs more than it earns
RECENT = 16  # a late outcome counts as new if it is among this many of its row's latest


class Beliefs:
    """Time counts transitions here, since a row that is not tried should grow uncertain."""

    def __init__(self, model: Model) -> None:
        self._clock = 0
        rows = model.rows[: len(MOVES)] if model.grid else model.rows
        keys = [i if model.grid else (len(row.outcomes), row.prior) for i, row in enumerate(rows)]
        distinct = dict(zip(keys, rows, strict=True))
        kinds = {key: kind for kind, key in enumerate(distinct)}
        self._stated = _priors(list(distinct.values()))
        self._priors = priors = self._stated.copy()
        sizes = np.array([len(row.outcomes) for row in rows], np.intc)
        self._learner: Any = Filters(sizes, np.array([kinds[key] for key in keys], np.intc), priors)
        if model.per_cell:
            self._learner = FloorBeliefs(model, priors)
        self._grid, self._per_cell, self._misdirected = bool(model.grid), model.per_cell, 0
        self._few_rows = len(model.rows) <= FEW_ROWS
        self._log_odds: dict[int, float] = {}  # of each row's forecast over its filters

    def observe(
        self,
        index: int | None,
        outcome: int,
        t: float = 0.0,
        row: CCMLE | None = None,
        forecast: Vector | None = None,
    ) -> None:
        """Observe a step that a row has just taken in. `forecast` is the row's, from before."""
        times = row.core.observations.times if row else ()
        if times and t < times[max(-len(times), -RECENT)]:
            return  # the filters cannot put it in its place
        if index is not None:
            chance = self._learner.observe(index, outcome, self._clock)
            if (
                forecast is not None
                and not self._per_cell
                and row
                and (self._few_rows or row.seasonal)
            ):
                gain = math.log(forecast.item(outcome) / chance)
                self._log_odds[index] = 0.999 * self._log_odds.get(index, 0) + gain
            if self._grid:
                self._note_obedience(index % len(MOVES), outcome)
        self._clock += 1

    def table(self, forecast: Callable[[int], Vector]) -> Vector:
        """Return rows × (outcomes + 1): the probabilities, and last how far they may be off."""
        table: Vector = self._learner.table(self._clock)
        for index, log_odds in self._log_odds.items():
            # The forecast knows trends and cycles, and takes over where it did better.
            if log_odds > 0:
                chances, share = (
                    forecast(index),
                    (1 + math.tanh((log_odds - PRIOR_LOG_ODDS) / 2)) / 2,
                )
                believed = table[index, : len(chances)]
                believed += share * (chances - believed)
        return table

    def state(self) -> dict[str, Any]:
        """Return what belongs to no row, as plain data."""
        shared = self._learner.state() if self._per_cell else encode_array(self._learner.pooled)
        held = {"clock": self._clock, "disobedience": self._misdirected, "shared": shared}
        return held | ({"priors": self._priors.tolist()} if self._grid else {})

    def row_state(self, index: int) -> dict[str, Any]:
        """Return what belongs to a row, as plain data."""
        filters = None if self._per_cell else self._learner.rows[index]
        state = {} if filters is None else {"filters": encode_array(filters)}
        return state | ({"lead": self._log_odds[index]} if index in self._log_odds else {})

    def restore(
        self, state: dict[str, Any] | None, saved: Mapping[int, Any], rows: Mapping[int, CCMLE]
    ) -> None:
        """Take over both states. Where an earlier release saved none, learn from the rows."""
        if state is None:
            self._catch_up(rows)
            return
        self._clock, self._misdirected = int(state["clock"]), int(state["disobedience"])
        self._priors[:] = state.get("priors", self._stated)
        if self._per_cell:
            self._learner.restore(state["shared"])
            return
        self._learner.pooled[:] = decode_array(state["shared"])
        for index, row in saved.items():
            self._learner.rows[index] = decode_array(row["filters"]) if "filters" in row else None
        self._log_odds = {
            index: float(row["lead"]) for index, row in saved.items() if "lead" in row
        }
        self._learner.table(self._clock)  # which checks them

    def _note_obedience(self, command: int, outcome: int) -> None:
        """Where moves go astray more often than not, the untried commands are in doubt too.

        Otherwise a robot with crossed controls would back into a corner, and stay there.
        """
        if STAY not in (command, outcome):
            astray = (-1, 1, 2, 1)[(outcome - command) % STAY]  # by quarter turns
            self._misdirected = min(max(self._misdirected + astray, -5), 5)
            if self._misdirected >= 2:
                self._priors[:STAY] = 1 / len(MOVES)
            elif self._misdirected == -5:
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
