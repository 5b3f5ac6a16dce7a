"""One row of transition probabilities, and its change-conscious maximum likelihood estimate."""

import copy
import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from ccmle_ros.checks import real, require, unknown, whole
from ccmle_ros.estimation import native, reference
from ccmle_ros.estimation.bank import AutoBank, Bank
from ccmle_ros.estimation.drift import FULL_DRIFT, DriftBound
from ccmle_ros.estimation.forecaster import Forecaster
from ccmle_ros.estimation.interval import interval
from ccmle_ros.estimation.observations import MAX_ENTRIES, Observations, Window
from ccmle_ros.estimation.summary import DIAMETER, Summary, Vector
from ccmle_ros.estimation.surprise import Surprise, surprise

MAX_OUTCOMES = 1000
BACKENDS = {"native": native, "cvxpy": reference}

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
        if backend not in BACKENDS:
            raise ValueError(unknown("backend", backend, BACKENDS))
        self.n_outcomes = whole("n_outcomes", n_outcomes, 1, MAX_OUTCOMES)
        if backend == "cvxpy":
            require("cvxpy", "reference")
            whole("n_outcomes with the cvxpy backend", n_outcomes, 1, reference.MAX_OUTCOMES)
        self._backend = backend
        self._observations = Observations(self.n_outcomes, window, max_observations)
        self._bank = self._new_bank(epsilon)
        self._forecaster = Forecaster(self._bank.predictions)
        self._eager = False
        self._upcoming: Summary | None = None  # for the last t + 1; the estimate comes from it
        self._other: tuple[float, Summary] | None = None  # for some other drift

    @property
    def epsilon(self) -> Epsilon:
        """The ε in use; with "auto", the one chosen. A new one applies to all that is retained."""
        return self._bank.drift.epsilon

    @epsilon.setter
    def epsilon(self, epsilon: Epsilon) -> None:
        if not (is_auto(epsilon) and isinstance(self._bank, AutoBank)):
            self._bank = self._new_bank(epsilon)
            self._forecaster = self._forecaster.over(self._bank.predictions)
            self._forget_results()

    @property
    def last_time(self) -> float | None:
        """The time of the newest observation, or None before the first."""
        return self._observations.times[-1] if self._observations.times else None

    def update(self, outcome: int, t: float | None = None) -> None:
        """Observe an outcome at time t: by default the last t + 1, starting at 0.

        A late observation is put in its place.
        """
        outcome = whole("outcome", outcome, 0, self.n_outcomes - 1)
        t = self._next_time() if t is None else real("t", t)
        self._refresh_predictions()
        self._forecaster.update(self._observations.totals, self._elapsed(t), outcome)
        self._observations.add(outcome, t, self._bank.drift)
        self._forget_results()
        if self._bank.observe(outcome, self._observations):
            message = f"a window is limited to the newest {MAX_ENTRIES:,} observations"
            warnings.warn(message, RuntimeWarning, stacklevel=2)

    def estimate(self) -> Vector:
        """Return the centre of the CCMLEs at the last observation; uniform before the first."""
        if self.last_time is None or self.n_outcomes == 1:
            return np.full(self.n_outcomes, 1 / self.n_outcomes)
        if self._upcoming is None:
            # A caller that wanted U last time will again, and one pass gives both.
            eager, self._eager = self._eager, False
            ahead = self._ahead(None)
            self._upcoming = self._solve(ahead, eager and ahead < FULL_DRIFT)
        return self._upcoming.estimate.copy()

    def uncertainty(self, t: float | None = None) -> float:
        """Return the paper's U at time t, by default the last t + 1.

        U is the farthest that two CCMLEs lie apart, or that one more observation could
        move one. It is at most √2, and it is not a confidence interval: see `interval`.
        """
        return self._summary(t, uncertainty=True).uncertainty

    def uncertainty_is_bound(self, t: float | None = None) -> bool:
        """Return whether U and the bounds err on the wide side: past 12 distinct outcomes."""
        return not self._summary(t, uncertainty=False).exact

    def bounds(self, t: float | None = None) -> tuple[Vector, Vector]:
        """Return (lower, upper) over all CCMLEs at time t. This is not a confidence interval."""
        summary = self._summary(t, uncertainty=False)
        return summary.lower.copy(), summary.upper.copy()

    def history(self) -> tuple[Vector, Vector]:
        """Return (times, probabilities): one CCMLE at each retained observation.

        Observations with no drift between them appear once.
        """
        if self.last_time is None:
            return np.empty(0), np.empty((0, self.n_outcomes))
        return BACKENDS[self._backend].history(self._observations.evidence(self._bank.drift))

    def forecast(self, t: float | None = None) -> Vector:
        """Return the best guess at an outcome at time t. No outcome gets exactly 0.

        By default t is the last t + 1, or the row's usual gap if that is shorter.
        """
        elapsed = min(1, 1 / self._bank.unit) if t is None else self._elapsed(real("t", t))
        self._refresh_predictions()
        return self._forecaster.forecast(self._observations.totals, elapsed)

    def interval(self, level: float = 0.95, t: float | None = None) -> tuple[Vector, Vector]:
        """Return (lower, upper) limits for the true probabilities at time t.

        If the ε bound holds, each outcome's limits hold with a chance of at least `level`.
        """
        if not 0 < real("level", level) < 1:
            raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")
        if self._ahead(t) >= FULL_DRIFT:
            return np.zeros(self.n_outcomes), np.ones(self.n_outcomes)
        evidence = self._observations.evidence(self._bank.drift)
        return interval(evidence, self._next_time() if t is None else t, level)

    # What follows is for the rest of this package.

    def _surprise(self) -> Surprise:
        """Return how unlikely the recent outcomes are under ε."""
        return surprise(self._observations, self._bank.drift)

    def _settled(self, t: float) -> bool:
        """Return whether U stays as it is at t until the next observation."""
        return self._bank.drift.ended(t) or self._ahead(t) >= FULL_DRIFT

    def _reaches(self, t: float, last: float) -> bool:
        """Return whether this row's window, if it ended at `last`, would reach back to t."""
        return self._observations.reaches(t, last, self._bank.longest())

    def _shift(self, offset: float) -> None:
        """Move every observation in time."""
        self._observations.shift(offset)
        self._forget_results()

    def _uncertainty_after(self, outcome: int, t: float) -> float:
        """Return what U would be at t + 1, had this outcome been observed at t."""
        other = copy.copy(self)
        other._observations = copy.deepcopy(self._observations)
        other._observations.add(outcome, t, self._bank.drift)
        other._forget_results()
        return other.uncertainty()

    def _state(self) -> dict[str, Any]:
        """Return all that was learned, as plain data."""
        state = {"observations": self._observations.state(), "forecast": self._forecaster.state()}
        return state | {"auto" if isinstance(self._bank, AutoBank) else "fixed": self._bank.state()}

    def _restore(self, state: dict[str, Any]) -> None:
        """Take over a saved state, keeping this row's own ε and window."""
        self._observations.restore(state["observations"])
        if "forecast" in state:
            saved = self._new_bank("auto" if "auto" in state else 0)
            bank = self._bank if type(saved) is type(self._bank) else saved
            bank.restore(state["auto" if "auto" in state else "fixed"])
            self._forecaster = Forecaster.restored(bank.predictions, state["forecast"])
            if bank is not self._bank:
                self._forecaster = self._forecaster.over(self._bank.predictions)
        self._forget_results()

    def _new_bank(self, epsilon: Any) -> Bank:
        if is_auto(epsilon):
            return AutoBank(self.n_outcomes)
        return Bank(self.n_outcomes, [DriftBound(epsilon)])

    def _forget_results(self) -> None:
        self._upcoming = self._other = None

    def _refresh_predictions(self) -> None:
        known = self._upcoming
        self._bank.refresh(self._observations, known.estimate if known and known.exact else None)

    def _next_time(self) -> float:
        return 0.0 if self.last_time is None else self.last_time + 1

    def _elapsed(self, t: float) -> float:
        """Return the time since the last observation, in usual gaps."""
        if self.last_time is None:
            return 0.0
        elapsed = t - self.last_time
        return elapsed / self._bank.unit if self._bank.gaps else float(elapsed > 0)

    def _ahead(self, t: float | None) -> float:
        """Return the drift from the last observation to t."""
        last = self.last_time
        t = None if t is None else real("t", t)
        if last is None:
            return math.inf
        if t is None or t == last + 1:
            return self._bank.drift.next_step(last)
        if t < last:
            raise ValueError(f"t = {t!r} is before the last observation, at {last!r}")
        return self._bank.drift.between(last, t)

    def _summary(self, t: float | None, uncertainty: bool) -> Summary:
        n, ahead = self.n_outcomes, self._ahead(t)
        if n == 1:
            return Summary(np.ones(1), np.ones(1), np.ones(1), 0.0)
        if ahead >= FULL_DRIFT:
            return Summary(np.full(n, 1 / n), np.zeros(n), np.ones(n), DIAMETER)
        upcoming = t is None or ahead == self._ahead(None)
        known = self._other[1] if self._other and self._other[0] == ahead else None
        summary = self._upcoming if upcoming else known
        if summary is None or (uncertainty and math.isnan(summary.uncertainty)):
            summary = self._solve(ahead, uncertainty)
        if upcoming:
            self._upcoming = summary
            self._eager = self._eager or uncertainty
        else:
            self._other = (ahead, summary)
        return summary

    def _solve(self, ahead: float, uncertainty: bool) -> Summary:
        evidence = self._observations.evidence(self._bank.drift)
        return BACKENDS[self._backend].summarize(evidence, ahead, uncertainty)
