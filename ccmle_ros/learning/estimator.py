"""The table of rows: one CCMLE for each learned row of a model."""

import os
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ccmle_ros.estimation.drift import DriftBound
from ccmle_ros.estimation.observations import Observations, Window
from ccmle_ros.estimation.summary import DIAMETER, Vector
from ccmle_ros.inputs.checks import real
from ccmle_ros.learning.beliefs import Beliefs
from ccmle_ros.learning.ccmle import CCMLE, Epsilon, is_auto
from ccmle_ros.learning.checkpoint import Checkpoint
from ccmle_ros.learning.experience import Experience
from ccmle_ros.learning.recency import Recency
from ccmle_ros.learning.uncertainties import Uncertainties
from ccmle_ros.model import Entry, Model, Name

LIVE_FORECASTS = 32
# With ε on auto, a row's bonus is full again after this many transitions per learned row.
PATIENCE = 25
GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, modulo 1


class Estimator:
    """Estimates of a model's learned rows. A step's cost hardly grows with their number.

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
        self._users = Counter(entry.row for entry in model.entries)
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
        self._bands = np.stack([0.0 * self._estimates, self._estimates > 0], axis=2)
        self._uncertainties = Uncertainties(np.where(self._sizes > 1, DIAMETER, 0.0))
        self.experience = Experience(self.model)
        self._beliefs: Beliefs | None = None  # until a planner asks
        self._transitions = 0
        self._last_visits = np.zeros(len(sizes))
        self._recency = Recency()
        self.bounded = self._uncertainties.bounded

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
                self._recency.touch(index)

    @property
    def time(self) -> float:
        """The last t + 1, starting at 0: the default for every `t`."""
        return 0.0 if self.last_time is None else self.last_time + 1

    def update(
        self,
        state: Name,
        action: Name,
        next_state: Name,
        t: float | None = None,
        *,
        reward: float | None = None,
        terminated: bool = False,
    ) -> None:
        """Observe a transition that began at time t. Names or indices will do.

        Give the `reward`, and whether the episode `terminated`, if the model may not know them.
        """
        entry = self.model.entry(state, action)
        t = self.time if t is None else real("t", t)
        reward = None if reward is None else real("reward", reward, -1e100, 1e100)
        outcome = self.model.outcome(entry, self.model.state_index(next_state))
        outcome = self.credit(entry, outcome, reward)
        self.experience.observe(entry, outcome, reward, bool(terminated))
        self.observe(entry.row, outcome, t)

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
        for index in self._recency.due("estimates"):
            self._estimates[index, : self._sizes[index]] = self.rows[index].estimate()
        return self._estimates.copy()

    def forecasts(self, t: float | None = None) -> Vector:
        """Return learned rows × outcomes, padded with 0.

        The 32 rows observed last are forecast for time t. The others keep their last forecast.
        """
        for index in self._recency.due("forecasts", LIVE_FORECASTS):
            forecast = self.rows[index].forecast(self._forecast_time(index) if t is None else t)
            self._forecasts[index, : self._sizes[index]] = forecast
        return self._forecasts.copy()

    def uncertainties(self, t: float | None = None) -> Vector:
        """Return U of each learned row at time t. An idle row's may be off by 10⁻⁴."""
        for index in self._recency.due("uncertainties"):
            self._uncertainties.touch(index, self.rows[index].core)
        return self._uncertainties.at(self.time if t is None else real("t", t))

    def epsilons(self) -> Vector:
        """Return the ε that each learned row is using."""
        epsilons = self._first_epsilons.copy()
        for index, row in self.rows.items():
            epsilons[index] = row.core.drift.at(self.time)
        return epsilons

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all that was learned to a checkpoint, which the estimator node reads too."""
        checkpoint = Checkpoint(Path(path).expanduser(), self.model)
        checkpoint.write(checkpoint.encode(self, []))

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        model: Model,
        epsilon: Epsilon | None = None,
        **options: Any,
    ) -> "Estimator":
        """Return a saved estimator, with the settings that it had unless others are given."""
        given = options if epsilon is None else options | {"epsilon": epsilon}
        cls(model, **given)  # so that a bad argument is not blamed on the file
        return Checkpoint(Path(path).expanduser(), model).load(
            lambda saved: cls(model, **saved | given)
        )

    # What follows is for the rest of this package, as are `rows` (those in use, by index),
    # `last_time`, `experience`, `auto` (by row), `has_auto` and `bounded` (where U is a bound).

    def settings(self) -> dict[str, Any]:
        """Return the arguments that decide what is estimated, as plain data."""
        seen = Observations(1, self._options["window"], self._options["max_observations"])
        return {"epsilon": self._epsilon, "window": seen.window, "max_observations": seen.limit}

    def exploration(self, t: float | None = None) -> Vector:
        """Return what the bonus multiplies: U, kept growing where ε is on auto."""
        uncertainties = self.uncertainties(t)
        return np.maximum(uncertainties, self._neglect()) if self.has_auto else uncertainties

    def exploration_at(self, index: int, t: float | None = None) -> float:
        """Return one row's part of `exploration`."""
        uncertainty = self.row_at(index).uncertainty(self.time if t is None else t)
        return max(uncertainty, self._neglect().item(index))

    def beliefs(self) -> Vector:
        """Return learned rows × (outcomes + 1): what the untuned planner believes."""
        self._beliefs = self._beliefs or Beliefs(self.model, self.rows)
        return self._beliefs.table(lambda row: self.rows[row].forecast(self._forecast_time(row)))

    def credit(self, entry: Entry, outcome: int, reward: float | None = None) -> int:
        """Return the outcome to count, where others have the same successor as this first one.

        The reward may tell them apart. If not, and the row is shared, they take turns in
        proportion to the forecast, so that the places where they differ decide.
        """
        successor = entry.successors[outcome]
        if entry.row is None or entry.staying is not None or entry.successors.count(successor) < 2:
            return outcome
        twins = [place for place, other in enumerate(entry.successors) if other == successor]
        if reward is not None and entry.arrival:
            misses = [abs(entry.reward + entry.arrival[twin] - reward) for twin in twins]
            twins = [twin for twin, miss in zip(twins, misses, strict=True) if miss == min(misses)]
        if len(twins) == 1 or self._users[entry.row] == 1:
            return twins[0]
        row = self.row_at(entry.row)
        shares = row.forecast()[twins].cumsum()
        turn = GOLDEN * sum(row.core.observations.totals) % 1
        return twins[int(np.searchsorted(shares[:-1], turn * shares[-1]))]

    def latest(self, count: int) -> list[int]:
        """Return the rows observed last, the newest first."""
        newest = (index for index in self._recency if self.rows[index].last_time is not None)
        return list(islice(newest, count))

    def bands(self) -> Vector:
        """Return learned rows × outcomes × 2: the 95% band about each of `forecasts()`."""
        for index in self._recency.due("bands", LIVE_FORECASTS):
            band = self.rows[index].band(t=self._forecast_time(index))
            self._bands[index, : self._sizes[index]] = np.transpose(band)
        return self._bands.copy()

    def observe(self, index: int | None, outcome: int, t: float) -> Vector | None:
        """Observe an outcome of a learned row, and return its forecast. None is a known row."""
        forecast = None
        if index is not None:
            forecast = self.row_at(index).observe(outcome, t, t == self.time)
            self._recency.touch(index)
            self._last_visits[index] = self._transitions
        if self._beliefs:
            self._beliefs.observe(index, outcome, forecast)
        self._transitions += 1
        if self.last_time is None or t > self.last_time:
            self.last_time = t
        return forecast

    def shift(self, offset: float) -> None:
        """Move every observation in time, to follow a clock that was set back."""
        for index, row in self.rows.items():
            row.core.shift(offset)
            self._recency.touch(index)
        self.last_time = None if self.last_time is None else self.last_time + offset

    def restore(self, index: int, state: dict[str, Any] | None) -> None:
        """Give a row a saved state, or with None make it forget all."""
        self.rows.pop(index, None)
        self._beliefs = None
        row = self.row_at(index)
        if state is not None:
            row.restore(state)
        self._recency.touch(index)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_beliefs": None}

    def row_at(self, index: int) -> CCMLE:
        """Return a learned row by its index."""
        if index not in self.rows:
            self.rows[index] = CCMLE(self._sizes[index], self._epsilon_of(index), **self._options)
        return self.rows[index]

    def _neglect(self) -> Vector:
        neglect = (self._transitions - self._last_visits) / (PATIENCE * len(self._sizes))
        return DIAMETER * np.minimum(neglect, 1) * self.auto

    def _forecast_time(self, index: int) -> float | None:
        """Return the estimator's time, or None for the row just observed, which knows better."""
        return None if self.rows[index].last_time == self.last_time else self.time

    def _epsilon_of(self, index: int) -> Any:
        own = self.model.rows[index].epsilon
        return self._epsilon if own is None else own
