"""The public row: the paper's estimator, with ε on auto, the forecast and the interval."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from ccmle_ros.estimation.drift import FULL_DRIFT, DriftBound
from ccmle_ros.estimation.observations import MAX_ENTRIES, Window
from ccmle_ros.estimation.row import ChangeConsciousRow
from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.checks import real, whole
from ccmle_ros.prediction.bank import AutoBank, Bank
from ccmle_ros.prediction.forecaster import Forecaster
from ccmle_ros.prediction.interval import interval
from ccmle_ros.prediction.surprise import Surprise, surprise

Epsilon = float | Iterable[float] | str


def is_auto(epsilon: Any) -> bool:
    """Return whether ε is to be found from the data."""
    return isinstance(epsilon, str) and epsilon == "auto"


class CCMLE:
    """The most likely distribution over n outcomes, given a bound on how fast it changes.

    Args:
        n_outcomes: How many outcomes there are.
        epsilon: The largest change of any probability per unit of time (the paper's ε). A
            number, a sequence ε_0, ε_1, … whose last value holds from there on, or "auto".
        window: "auto" keeps what is less than ⌈1/ε⌉ older than the last observation,
            None keeps all, and a number is a length of time.
        max_observations: Keep at most this many of the newest observations.
        backend: "native" for the compiled kernel, or "cvxpy" for the reference.

    Example:
        >>> row = CCMLE(2, epsilon=0.1)
        >>> for outcome in [0, 0, 0, 1, 1]:
        ...     row.update(outcome)
        >>> row.estimate().round(3).tolist()
        [0.451, 0.549]
        >>> round(row.uncertainty(), 3)
        0.425
    """

    def __init__(
        self,
        n_outcomes: int,
        epsilon: Epsilon,
        *,
        window: Window = "auto",
        max_observations: int | None = None,
        backend: str = "native",
    ) -> None:
        self.core = ChangeConsciousRow(n_outcomes, DriftBound(0), window, max_observations, backend)
        self.n_outcomes = self.core.n_outcomes
        self._observations = self.core.observations
        self._bank = self._new_bank(epsilon)
        self.core.drift = self._bank.drift
        self._forecaster = Forecaster(self._bank)

    @property
    def epsilon(self) -> Epsilon:
        """The ε in use; with "auto", the one chosen. A new one applies to all that is retained."""
        return self._bank.drift.epsilon

    @epsilon.setter
    def epsilon(self, epsilon: Epsilon) -> None:
        if not (is_auto(epsilon) and isinstance(self._bank, AutoBank)):
            self._bank = self._new_bank(epsilon)
            self._forecaster = self._forecaster.over(self._bank)
            self.core.drift = self._bank.drift

    @property
    def last_time(self) -> float | None:
        """The time of the newest observation, or None before the first."""
        return self.core.last_time

    def update(self, outcome: int, t: float | None = None) -> None:
        """Observe an outcome at time t: by default the last t + 1, starting at 0.

        A late observation is put in its place.
        """
        outcome = whole("outcome", outcome, 0, self.n_outcomes - 1)
        self.observe(outcome, self._next_time() if t is None else real("t", t), t is None)

    def estimate(self) -> Vector:
        """Return the centre of the CCMLEs at the last observation; uniform before the first."""
        return self.core.estimate()

    def uncertainty(self, t: float | None = None) -> float:
        """Return the paper's U at time t, by default the last t + 1.

        U is the farthest that two CCMLEs lie apart, or that one more observation could
        move one. It is at most √2, and it is not a confidence interval: see `interval`.
        A time before the last observation must lie in the window, and takes up to 5 outcomes.
        """
        return self.core.summary(_time(t), uncertainty=True).uncertainty

    def uncertainty_is_bound(self, t: float | None = None) -> bool:
        """Return whether U and the bounds err on the wide side: past 12 distinct outcomes."""
        return not self.core.summary(_time(t), uncertainty=False).exact

    def bounds(self, t: float | None = None) -> tuple[Vector, Vector]:
        """Return (lower, upper) over all CCMLEs at time t. This is not a confidence interval."""
        summary = self.core.summary(_time(t), uncertainty=False)
        return summary.lower.copy(), summary.upper.copy()

    def history(self) -> tuple[Vector, Vector]:
        """Return (times, probabilities): one CCMLE at each retained observation.

        Observations with no drift between them appear once.
        """
        return self.core.history()

    def forecast(self, t: float | None = None) -> Vector:
        """Return the best guess at an outcome at time t. No outcome gets exactly 0.

        By default t is the last t + 1, or the row's usual gap if that is shorter.
        """
        self._bank.refresh(self._observations)
        return self._forecaster.forecast(self._observations, _time(t))

    def band(self, level: float = 0.95, t: float | None = None) -> tuple[Vector, Vector]:
        """Return (lower, upper) around `forecast(t)`, which hold the truth about this often.

        The band is calibrated by test, where `interval` is proven and wide.
        """
        self._bank.refresh(self._observations)
        return self._forecaster.band(self._observations, _time(t), _level(level))

    def interval(self, level: float = 0.95, t: float | None = None) -> tuple[Vector, Vector]:
        """Return (lower, upper) limits for the true probabilities at time t.

        If the ε bound holds, each outcome's limits hold with a chance of at least `level`.
        """
        level = _level(level)
        if self.core.ahead(_time(t)) >= FULL_DRIFT:
            return np.zeros(self.n_outcomes), np.ones(self.n_outcomes)
        return interval(self.core.evidence(), self._next_time() if t is None else t, level)

    # What follows, and `core`, is for the rest of this package.

    def observe(self, outcome: int, t: float, stepped: bool) -> Vector:
        """Do as `update`, with arguments that were checked, and return what was forecast for t.

        `stepped` says that t counts steps.
        """
        self._bank.refresh(self._observations)
        forecast = self._forecaster.update(self._observations, t, outcome, stepped)
        self.core.add(outcome, t)
        overflowed = self._bank.observe(outcome, self._observations)
        self.core.drift = self._bank.drift
        if overflowed:
            message = f"a window is limited to the newest {MAX_ENTRIES:,} observations"
            warnings.warn(message, RuntimeWarning, stacklevel=3)
        return forecast

    def surprise(self) -> Surprise:
        """Return how unlikely the recent outcomes are under ε."""
        return surprise(self._observations, self._bank.drift)

    def reaches(self, t: float, last: float) -> bool:
        """Return whether this row's window, if it ended at `last`, would reach back to t."""
        return self._observations.reaches(t, last, self._bank.longest())

    def state(self) -> dict[str, Any]:
        """Return all that was learned, as plain data."""
        state = {"observations": self._observations.state()} | self._forecaster.state()
        return state | {"auto" if isinstance(self._bank, AutoBank) else "fixed": self._bank.state()}

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a saved state, keeping this row's own ε and window."""
        self.core.restore(state["observations"])
        if "forecast" in state:
            saved = self._new_bank("auto" if "auto" in state else 0)
            bank = self._bank if type(saved) is type(self._bank) else saved
            bank.restore(state["auto" if "auto" in state else "fixed"])
            self._forecaster = Forecaster.restored(bank, state)
            if bank is not self._bank:
                self._forecaster = self._forecaster.over(self._bank)
        self.core.drift = self._bank.drift

    def _new_bank(self, epsilon: Any) -> Bank:
        if is_auto(epsilon):
            return AutoBank(self.n_outcomes)
        return Bank(self.n_outcomes, [DriftBound(epsilon)])

    def _next_time(self) -> float:
        return 0.0 if self.last_time is None else self.last_time + 1


def _level(level: float) -> float:
    if not 0 < real("level", level) < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")
    return float(level)


def _time(t: float | None) -> float | None:
    return None if t is None else real("t", t)
