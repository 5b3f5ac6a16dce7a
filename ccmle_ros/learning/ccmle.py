"""The public row: the paper's estimator, with ε on auto, the forecast and the interval."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ccmle_ros.estimation.drift import FULL_DRIFT, DriftBound
from ccmle_ros.estimation.observations import MAX_ENTRIES, Window
from ccmle_ros.estimation.row import ChangeConsciousRow
from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.checks import real, whole
from ccmle_ros.inputs.public import Public
from ccmle_ros.prediction.candidates import AutoCandidates, Candidates
from ccmle_ros.prediction.forecaster import Forecaster
from ccmle_ros.prediction.interval import interval
from ccmle_ros.prediction.surprise import Surprise, surprise

Epsilon = float | Iterable[float] | str


def is_auto(epsilon: Any) -> bool:
    """Return whether ε is to be found from the data."""
    return isinstance(epsilon, str) and epsilon == "auto"


def optional_time(t: float | None) -> float | None:
    """Return a checked time, or None."""
    return None if t is None else real("t", t)


class CCMLE(Public):
    """The most likely distribution over n outcomes, given a bound on how fast it changes.

    This is the forgetful change-conscious maximum likelihood estimate of Ornik and Topcu,
    "Learning and Planning for Time-Varying MDPs Using Maximum Likelihood Estimation", JMLR 22,
    2021. ε on auto, the forecast, the band and the interval are additions (docs/method.md).

    Args:
        n_outcomes: How many outcomes there are: n, up to 1,000.
        epsilon: The largest change of any probability per unit of time (the paper's ε). A
            number, a sequence ε_0, ε_1, … whose last value holds from there on, or "auto".
        window: "auto" keeps what is less than ⌈1/ε⌉ older than the last observation,
            None keeps all, and a number is a length of time.
        max_observations: Keep at most this many of the newest observations.
        backend: "native" for the compiled kernel, or "cvxpy" for the reference.

    Raises:
        ValueError: Here and in every method, for a bad argument. Nothing is then changed.
        ConvergenceError: From any method that solves, if no answer can be certified.

    Example:
        >>> row = CCMLE(2, epsilon=0.1)
        >>> for outcome in [0, 0, 0, 1, 1]:
        ...     row.update(outcome)
        >>> row.estimate().round(3).tolist()
        [0.451, 0.549]
        >>> round(row.uncertainty(), 3)
        0.425
        >>> row
        CCMLE(2, epsilon=0.1, observations=5)
    """

    _UNLISTED = ("core", "observe", "surprise", "reaches", "state", "restore")
    _UNLISTED += ("on_change", "setting", "seasonal")  # type: ignore[assignment]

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
        self.on_change: Callable[[], None] | None = None  # tells an estimator's tables
        self._observations = self.core.observations
        self._candidates = self._new_candidates(epsilon)
        self.core.drift = self._candidates.drift
        self._forecaster = Forecaster(self._candidates)

    def __repr__(self) -> str:
        count = int(sum(self._observations.totals))
        return f"CCMLE({self.n_outcomes}, epsilon={self.setting!r}, observations={count})"

    @property
    def epsilon(self) -> Epsilon:
        """The ε in use; with "auto", the one chosen. A new one applies to all that is retained."""
        return self._candidates.drift.epsilon

    @epsilon.setter
    def epsilon(self, epsilon: Epsilon) -> None:
        if not (is_auto(epsilon) and is_auto(self.setting)):
            self._candidates = self._new_candidates(epsilon)
            self._forecaster = self._forecaster.over(self._candidates)
            self._changed()

    @property
    def last_time(self) -> float | None:
        """The time of the newest observation, or None before the first."""
        return self.core.last_time

    def update(self, outcome: int, t: float | None = None) -> None:
        """Observe an outcome.

        Args:
            outcome: From 0 to n − 1.
            t: Its time, in the unit of ε. By default the last t + 1, starting at 0.
                A late observation is put in its place.
        """
        self.observe(outcome, self._next_time() if t is None else t, t is None)

    def estimate(self) -> Vector:
        """Return the paper's estimate at the last observation.

        Returns:
            Shape (n,): the centre of the equally likely answers. It is uniform with no data.
        """
        return self.core.estimate()

    def uncertainty(self, t: float | None = None) -> float:
        """Return the paper's uncertainty U, which is not a confidence interval.

        Args:
            t: By default the last t + 1. A time before the last observation must lie in the
                window, and takes a row of at most 5 outcomes.

        Returns:
            From 0 to √2: the farthest that two CCMLEs lie apart, or that one more observation
            could move one.
        """
        return self.core.summary(optional_time(t), uncertainty=True).uncertainty

    def uncertainty_is_bound(self, t: float | None = None) -> bool:
        """Return whether U and the bounds at t err on the wide side: past 12 distinct outcomes."""
        return not self.core.summary(optional_time(t), uncertainty=False).exact

    def bounds(self, t: float | None = None) -> tuple[Vector, Vector]:
        """Return the range of each probability over all CCMLEs, which is no confidence interval.

        Args:
            t: As for `uncertainty`.

        Returns:
            (lower, upper), each of shape (n,).
        """
        summary = self.core.summary(optional_time(t), uncertainty=False)
        return summary.lower.copy(), summary.upper.copy()

    def history(self) -> tuple[Vector, Vector]:
        """Return one CCMLE through the observations that are retained.

        Returns:
            (times, probabilities), of shapes (k,) and (k, n). Observations with no drift
            between them appear once.
        """
        return self.core.history()

    def forecast(self, t: float | None = None) -> Vector:
        """Return the best guess at an outcome, from a mixture of predictors.

        Args:
            t: Its time. By default the last t + 1, or the row's usual gap if that is shorter.

        Returns:
            Shape (n,). No outcome gets exactly 0.
        """
        self._candidates.refresh(self._observations)
        return self._forecaster.forecast(self._observations, optional_time(t))

    def band(self, level: float = 0.95, t: float | None = None) -> tuple[Vector, Vector]:
        """Return error bars for `forecast(t)`. They are tested on simulations, not proven.

        Args:
            level: About how often they should hold the truth, between 0 and 1.
            t: As for `forecast`.

        Returns:
            (lower, upper), each of shape (n,).
        """
        self._candidates.refresh(self._observations)
        return self._forecaster.band(self._observations, optional_time(t), _level(level))

    def interval(self, level: float = 0.95, t: float | None = None) -> tuple[Vector, Vector]:
        """Return limits for the true probabilities. They are proven if ε holds, and wide.

        Args:
            level: The least chance with which each outcome's limits hold, between 0 and 1.
            t: No earlier than the last observation. By default the last t + 1.

        Returns:
            (lower, upper), each of shape (n,).
        """
        level, t = _level(level), optional_time(t)
        if self.core.drift_budget(t) >= FULL_DRIFT:
            return np.zeros(self.n_outcomes), np.ones(self.n_outcomes)
        return interval(self.core.retained(), self._next_time() if t is None else t, level)

    @property
    def setting(self) -> Epsilon:
        """ε as it was given."""
        return "auto" if isinstance(self._candidates, AutoCandidates) else self.epsilon

    @property
    def seasonal(self) -> bool:
        """Whether the forecast knows the time of day."""
        return self._forecaster.rhythm is not None

    def observe(self, outcome: int, t: float, stepped: bool) -> Vector:
        """Do as `update`, and return what was forecast for t. `stepped`: t counts steps."""
        outcome, t = whole("outcome", outcome, 0, self.n_outcomes - 1), real("t", t)
        seen = self._observations
        late = bool(seen.times) and t < seen.times[-1]
        self._candidates.refresh(seen)
        forecast = self._forecaster.update(seen, t, outcome, stepped)
        self.core.add(outcome, t)
        overflowed = self._candidates.observe(None if late else outcome, seen)
        self._changed()
        if overflowed:
            message = f"a window is limited to the newest {MAX_ENTRIES:,} observations"
            warnings.warn(message, RuntimeWarning, stacklevel=3)
        return forecast

    def surprise(self) -> Surprise:
        """Return how unlikely the recent outcomes are under ε."""
        return surprise(self._observations, self._candidates.drift)

    def reaches(self, t: float, last: float) -> bool:
        """Return whether this row's window, if it ended at `last`, would reach back to t."""
        return self._observations.reaches(t, last, self._candidates.longest())

    def state(self) -> dict[str, Any]:
        """Return all that was learned, as plain data."""
        state = {"observations": self._observations.state()} | self._forecaster.state()
        return state | {"auto" if is_auto(self.setting) else "fixed": self._candidates.state()}

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a saved state, keeping this row's own ε and window."""
        self.core.restore(state["observations"])
        if "forecast" in state:
            saved = self._new_candidates("auto" if "auto" in state else 0)
            candidates = self._candidates if type(saved) is type(self._candidates) else saved
            candidates.restore(state["auto" if "auto" in state else "fixed"])
            self._forecaster = Forecaster.restored(candidates, state)
            if candidates is not self._candidates:
                self._forecaster = self._forecaster.over(self._candidates)
        self._changed()

    def _changed(self) -> None:
        self.core.drift = self._candidates.drift
        if self.on_change:
            self.on_change()

    def _new_candidates(self, epsilon: Any) -> Candidates:
        if is_auto(epsilon):
            return AutoCandidates(self.n_outcomes)
        return Candidates(self.n_outcomes, DriftBound(epsilon))

    def _next_time(self) -> float:
        return 0.0 if self.last_time is None else self.last_time + 1


def _level(level: float) -> float:
    if not 0 < real("level", level) < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")
    return float(level)
