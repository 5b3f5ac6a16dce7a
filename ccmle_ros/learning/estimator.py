"""The table of rows: one CCMLE for each learned row of a model."""

import math
from typing import Any

import numpy as np

from ccmle_ros.estimation.drift import DriftBound
from ccmle_ros.estimation.observations import Window
from ccmle_ros.estimation.summary import DIAMETER, Vector
from ccmle_ros.inputs.checks import real
from ccmle_ros.learning.ccmle import CCMLE, Epsilon, is_auto
from ccmle_ros.model import Model, Name

LIVE_FORECASTS = 32
# With ε on auto, a row's bonus is full again after this many transitions per learned row.
PATIENCE = 25


class Estimator:
    """Estimates of a model's learned rows. A step costs the same however many there are.

    Args:
        model: The states, the actions, and which rows to learn.
        epsilon: As for `CCMLE`, for rows that set none of their own. By default
            the model file's, or else "auto".
        window: As for `CCMLE`.
        max_observations: As for `CCMLE`.
        backend: As for `CCMLE`.

    Example:
        >>> from ccmle_ros import Model
        >>> model = Model({"states": ["dry", "wet"], "actions": ["wait"]})
        >>> estimator = Estimator(model, epsilon=0)
        >>> for following in ["dry", "dry", "dry", "wet"]:
        ...     estimator.update("dry", "wait", following)
        >>> estimator.estimate("dry", "wait").tolist()
        [0.75, 0.25]
    """

    def __init__(
        self,
        model: Model,
        epsilon: Epsilon | None = None,
        *,
        window: Window = "auto",
        max_observations: int | None = None,
        backend: str = "native",
    ) -> None:
        self.model = model
        self._options: dict[str, Any] = {
            "window": window,
            "max_observations": max_observations,
            "backend": backend,
        }
        self._sizes = np.array([len(row.outcomes) for row in model.rows], int)
        self._width = int(self._sizes.max(initial=0))
        CCMLE(max(self._width, 1), 0, **self._options)  # so that bad options fail here
        self.reset()
        self.epsilon = epsilon

    def reset(self) -> None:
        """Forget every observation."""
        self.rows: dict[int, CCMLE] = {}
        self.last_time: float | None = None
        sizes = self._sizes[:, None]
        self._estimates = (np.arange(self._width) < sizes) / sizes
        self._forecasts = self._estimates.copy()
        self._uncertainties = np.where(self._sizes > 1, DIAMETER, 0.0)
        self._transitions = 0
        self._last_visits = np.zeros(len(sizes))
        # The rows whose entry in each table may be out of date.
        self._stale_estimates: set[int] = set()
        self._stale_forecasts: dict[int, None] = {}  # in order of observation
        self._unsettled: set[int] = set()
        self._asked = -math.inf
        self.bounded: set[int] = set()

    @property
    def epsilon(self) -> Epsilon | None:
        """The ε of rows that set none. A new one applies to all that is retained."""
        return self._epsilon

    @epsilon.setter
    def epsilon(self, epsilon: Epsilon | None) -> None:
        chosen: Any = self.model.epsilon if epsilon is None else epsilon
        self._epsilon: Epsilon = chosen if is_auto(chosen) else DriftBound(chosen).epsilon
        stated = [self._epsilon_of(index) for index in range(len(self._sizes))]
        self.auto = np.array([is_auto(value) for value in stated], bool)
        self.has_auto = bool(self.auto.any())
        first = {value: 0.0 if is_auto(value) else DriftBound(value).at(0) for value in set(stated)}
        self._first_epsilons = np.array([first[value] for value in stated])
        for index, row in self.rows.items():
            if self.model.rows[index].epsilon is None:
                row.epsilon = self._epsilon
                self._touch(index)

    @property
    def time(self) -> float:
        """The last t + 1, starting at 0: the default for every `t`."""
        return 0.0 if self.last_time is None else self.last_time + 1

    def update(self, state: Name, action: Name, next_state: Name, t: float | None = None) -> None:
        """Observe a transition that began at time t. Names or indices will do."""
        entry = self.model.entry(state, action)
        outcome = self.model.outcome(entry, self.model.state_index(next_state))
        self.observe(entry.row, outcome, self.time if t is None else real("t", t))

    def row(self, state: Name, action: Name) -> CCMLE:
        """Return the row that learns this action, to read its bounds, history or interval."""
        index = self.model.entry(state, action).row
        if index is None:
            raise ValueError(f"action {action!r} in state {state!r} is known, not learned")
        return self.row_at(index)

    def estimate(self, state: Name, action: Name) -> Vector:
        """Return the probability of each successor, in the order of the model file."""
        entry = self.model.entry(state, action)
        known = entry.row is None
        return np.array(entry.probabilities) if known else self.row(state, action).estimate()

    def forecast(self, state: Name, action: Name, t: float | None = None) -> Vector:
        """Return the best guess at the successor, in the order of the model file."""
        entry = self.model.entry(state, action)
        if entry.row is None:
            return np.array(entry.probabilities)
        return self.row_at(entry.row).forecast(
            t if t is not None else self._forecast_time(entry.row)
        )

    def uncertainty(self, state: Name, action: Name, t: float | None = None) -> float:
        """Return U at time t. It is 0 for a known row."""
        if self.model.entry(state, action).row is None:
            return 0.0
        return self.row(state, action).uncertainty(self.time if t is None else t)

    def estimates(self) -> Vector:
        """Return learned rows × outcomes, padded with 0."""
        for index in self._stale_estimates:
            self._estimates[index, : self._sizes[index]] = self.rows[index].estimate()
        self._stale_estimates.clear()
        return self._estimates.copy()

    def forecasts(self, t: float | None = None) -> Vector:
        """Return learned rows × outcomes, padded with 0.

        The 32 rows observed last are forecast for time t. The others keep their last forecast.
        """
        for index in self._stale_forecasts:
            forecast = self.rows[index].forecast(self._forecast_time(index) if t is None else t)
            self._forecasts[index, : self._sizes[index]] = forecast
        self._stale_forecasts = dict.fromkeys(list(self._stale_forecasts)[-LIVE_FORECASTS:])
        return self._forecasts.copy()

    def uncertainties(self, t: float | None = None) -> Vector:
        """Return U of each learned row at time t. Only recently observed rows cost anything."""
        t = self.time if t is None else real("t", t)
        if t < self._asked:
            self._unsettled.update(self.rows)
        self._asked = t
        for index in list(self._unsettled):
            row = self.rows[index]
            self._uncertainties[index] = row.uncertainty(t)
            if row.n_outcomes > 2 and row.uncertainty_is_bound(t):
                self.bounded.add(index)
            else:
                self.bounded.discard(index)
            if row.core.settled(t):
                self._unsettled.remove(index)
        return self._uncertainties.copy()

    def epsilons(self) -> Vector:
        """Return the ε that each learned row is using."""
        epsilons = self._first_epsilons.copy()
        for index, row in self.rows.items():
            epsilons[index] = row.core.drift.at(self.time)
        return epsilons

    # What follows is for the rest of this package, as are `rows` (those in use, by index),
    # `last_time`, `auto` (by row), `has_auto` and `bounded` (where U is an upper bound).

    def exploration(self, t: float | None = None) -> Vector:
        """Return what the bonus multiplies: U, kept growing where ε is on auto."""
        uncertainties = self.uncertainties(t)
        if not self.has_auto:
            return uncertainties
        neglect = (self._transitions - self._last_visits) / (PATIENCE * len(uncertainties))
        return np.maximum(uncertainties, DIAMETER * np.minimum(neglect, 1) * self.auto)

    def observe(self, index: int | None, outcome: int, t: float) -> None:
        """Observe an outcome of a learned row, or with None a step of a known one."""
        if index is not None:
            self.row_at(index).update(outcome, t)
            self._touch(index)
            self._last_visits[index] = self._transitions
        self._transitions += 1
        self.last_time = t if self.last_time is None else max(self.last_time, t)

    def shift(self, offset: float) -> None:
        """Move every observation in time, to follow a clock that was set back."""
        for index, row in self.rows.items():
            row.core.shift(offset)
            self._touch(index)
        self.last_time = None if self.last_time is None else self.last_time + offset

    def restore(self, index: int, state: dict[str, Any] | None) -> None:
        """Give a row a saved state, or with None make it forget all."""
        self.rows.pop(index, None)
        row = self.row_at(index)
        if state is not None:
            row.restore(state)
        self._touch(index)

    def row_at(self, index: int) -> CCMLE:
        """Return a learned row by its index."""
        if index not in self.rows:
            self.rows[index] = CCMLE(self._sizes[index], self._epsilon_of(index), **self._options)
        return self.rows[index]

    def _forecast_time(self, index: int) -> float | None:
        """Return the estimator's time, or None for the row just observed, which knows better."""
        return None if self.rows[index].last_time == self.last_time else self.time

    def _epsilon_of(self, index: int) -> Any:
        own = self.model.rows[index].epsilon
        return self._epsilon if own is None else own

    def _touch(self, index: int) -> None:
        self._stale_estimates.add(index)
        self._stale_forecasts.pop(index, None)
        self._stale_forecasts[index] = None
        self._unsettled.add(index)
