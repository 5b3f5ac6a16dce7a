"""One row of transition probabilities, and its change-conscious maximum likelihood estimate.

The estimate maximises the likelihood of what was observed, over all probabilities that change
by at most ε per unit of time. Its uncertainty U is the paper's Definition `dunc`.
"""

import copy
import math

import numpy as np

from ccmle_ros.estimation import native, past, reference
from ccmle_ros.estimation.drift import FULL_DRIFT, DriftBound
from ccmle_ros.estimation.observations import Observations, ObservationWindow, Window
from ccmle_ros.estimation.summary import DIAMETER, Summary, Vector, summarize_counts
from ccmle_ros.inputs.checks import require, unknown, whole

MAX_OUTCOMES = 1000
BACKENDS = {"native": native, "cvxpy": reference}


class ChangeConsciousRow:
    """The paper's estimator, for a stated bound on drift. `CCMLE` describes the arguments.

    >>> row = ChangeConsciousRow(2, DriftBound(0.1))
    >>> row.add(0, t=0)
    >>> row.add(1, t=1)
    >>> row.estimate().round(2).tolist()
    [0.45, 0.55]
    """

    def __init__(
        self,
        n_outcomes: int,
        drift: DriftBound,
        window: Window = "auto",
        max_observations: int | None = None,
        backend: str = "native",
    ) -> None:
        if not isinstance(backend, str) or backend not in BACKENDS:
            raise ValueError(unknown("backend", backend, BACKENDS))
        self.n_outcomes = whole("n_outcomes", n_outcomes, 1, MAX_OUTCOMES)
        if backend == "cvxpy":
            require("cvxpy", "reference")
            whole("n_outcomes with the cvxpy backend", n_outcomes, 1, reference.MAX_OUTCOMES)
        self.observations = Observations(self.n_outcomes, window, max_observations)
        self._drift, self._backend = drift, backend
        self._solver: native.Solver | None = None  # made when first needed
        self._eager = False
        self._upcoming: Summary | None = None  # for the last t + 1; the estimate comes from it
        self._other: tuple[float, Summary] | None = None  # for some other drift

    @property
    def drift(self) -> DriftBound:
        """The bound in use. A new one applies to all that is retained."""
        return self._drift

    @drift.setter
    def drift(self, drift: DriftBound) -> None:
        if drift is not self._drift:
            self._drift, self._solver = drift, None
            self._forget_results()

    @property
    def last_time(self) -> float | None:
        """The time of the newest observation, or None before the first."""
        return self.observations.times[-1] if self.observations.times else None

    def add(self, outcome: int, t: float, weight: int = 1) -> None:
        """Observe an outcome, `weight` times. What leaves the window is kept until `forget`."""
        self.observations.add(outcome, t, self._drift, weight)
        self._forget_results()

    def forget(self) -> None:
        """Drop what lies before the window."""
        self.observations.forget(self._drift)

    def shift(self, offset: float) -> None:
        """Move every observation in time."""
        self.observations.shift(offset)
        self._forget_results()

    def restore(self, observations: dict[str, list[float]]) -> None:
        """Take over saved observations."""
        self.observations.restore(observations)
        self._forget_results()

    def retained(self) -> ObservationWindow:
        """Return the observations in the window."""
        return self.observations.retained(self._drift)

    def estimate(self) -> Vector:
        """Return the centre of the CCMLEs at the last observation; uniform before the first."""
        if self.last_time is None or self.n_outcomes == 1:
            return np.full(self.n_outcomes, 1 / self.n_outcomes)
        if self._upcoming is None:
            # A caller that wanted U last time will again, and one pass gives both.
            eager, self._eager = self._eager, False
            budget = self.drift_budget(None)
            self._upcoming = self._solve(budget, eager and budget < FULL_DRIFT)
        return self._upcoming.estimate.copy()

    def summary(self, t: float | None, uncertainty: bool) -> Summary:
        """Return the bounds on the CCMLEs at time t, by default the last t + 1, and U if asked."""
        if t is not None and self.last_time is not None and t < self.last_time:
            return self._past_summary(t, self.last_time, uncertainty)
        n, budget = self.n_outcomes, self.drift_budget(t)
        if n == 1:
            return Summary(np.ones(1), np.ones(1), np.ones(1), 0.0)
        if budget >= FULL_DRIFT:
            return Summary(np.full(n, 1 / n), np.zeros(n), np.ones(n), DIAMETER)
        upcoming = t is None or budget == self.drift_budget(None)
        known = self._other[1] if self._other and self._other[0] == budget else None
        summary = self._upcoming if upcoming else known
        if summary is None or (uncertainty and math.isnan(summary.uncertainty)):
            summary = self._solve(budget, uncertainty)
        if upcoming:
            self._upcoming = summary
            self._eager = self._eager or uncertainty
        else:
            self._other = (budget, summary)
        return summary

    def history(self) -> tuple[Vector, Vector]:
        """Return (times, probabilities): one CCMLE at each retained observation."""
        if self.last_time is None:
            return np.empty(0), np.empty((0, self.n_outcomes))
        return BACKENDS[self._backend].history(self.retained())

    def uncertainty_after(self, outcome: int, t: float) -> float:
        """Return what U would be at t + 1, had this outcome been observed at t."""
        other = copy.copy(self)
        other.observations = copy.deepcopy(self.observations)
        other.drift = copy.copy(self._drift)  # which gives it a solver of its own
        other.add(outcome, t)
        return other.summary(None, uncertainty=True).uncertainty

    def settled(self, t: float) -> bool:
        """Return whether U stays as it is at t until the next observation."""
        if self.last_time is not None and t < self.last_time:
            return False
        return self._drift.ended(t) or self.drift_budget(t) >= FULL_DRIFT

    def drift_budget(self, t: float | None) -> float:
        """Return the drift from the last observation to t, by default the last t + 1."""
        last = self.last_time
        if last is None:
            return math.inf
        if t is None or t == last + 1:
            return self._drift.next_step(last)
        if t < last:
            raise ValueError(f"t = {t!r} is before the last observation, at {last!r}")
        return self._drift.between(last, t)

    def _past_summary(self, t: float, last: float, uncertainty: bool) -> Summary:
        if not self.observations.reaches(t, last, self._drift):
            raise ValueError(f"t = {t!r} is before the window, which ends at {last!r}")
        if self.n_outcomes == 1 or self._drift.zero:
            return self.summary(last, uncertainty)
        if self.n_outcomes > past.MAX_OUTCOMES:
            raise ValueError(
                f"t = {t!r} is before the last observation, at {last!r}, and a past time "
                f"is limited to rows of {past.MAX_OUTCOMES} outcomes"
            )
        return past.summarize(self.retained(), t, uncertainty, BACKENDS[self._backend].history)

    def _forget_results(self) -> None:
        self._upcoming = self._other = None

    def _solve(self, budget: float, uncertainty: bool) -> Summary:
        if self._backend == "cvxpy":
            return reference.summarize(self.retained(), budget, uncertainty)
        if self.observations.counts_everything(self._drift):
            return summarize_counts(self.observations.totals)
        self._solver = self._solver or native.Solver()
        return self._solver.summarize(self.retained(), budget, uncertainty)
