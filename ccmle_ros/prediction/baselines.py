"""Simpler estimators to compare with. They share the CCMLE's `update` and `estimate`."""

from bisect import insort
from typing import Protocol

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.checks import positive, real, whole
from ccmle_ros.inputs.public import Public


class RowEstimator(Protocol):
    """Anything that estimates one row."""

    def update(self, outcome: int, t: float | None = None) -> None:
        """Observe an outcome at time t: by default the last t + 1, starting at 0."""

    def estimate(self) -> Vector:
        """Return the probability of each outcome; uniform before the first observation."""


class Counting(Public):
    """The frequency of each outcome: the paper's classical estimate.

    Args:
        n_outcomes: How many outcomes there are.

    Raises:
        ValueError: Here and in `update`, for a bad argument.

    >>> row = Counting(2)
    >>> for outcome in [0, 0, 0, 1]:
    ...     row.update(outcome)
    >>> row.estimate().tolist()
    [0.75, 0.25]
    """

    def __init__(self, n_outcomes: int) -> None:
        self.n_outcomes = whole("n_outcomes", n_outcomes, 1, 10**8)
        self._weights = np.zeros(n_outcomes)
        self._last: float | None = None

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.n_outcomes}, estimate={self.estimate().round(3)})"

    def update(self, outcome: int, t: float | None = None) -> None:
        """Observe an outcome at time t: by default the last t + 1, starting at 0."""
        outcome = whole("outcome", outcome, 0, self.n_outcomes - 1)
        if t is None:
            t = 0.0 if self._last is None else self._last + 1
        t = real("t", t)
        last = t if self._last is None else self._last
        self._last = max(last, t)
        self._add(outcome, t, last)

    def estimate(self) -> Vector:
        """Return the probability of each outcome; uniform before the first observation."""
        if self._last is None:
            return np.full(self.n_outcomes, 1 / self.n_outcomes)
        return self._weights / self._weights.sum()

    def _add(self, outcome: int, t: float, last: float) -> None:
        self._weights[outcome] += 1


class SlidingWindow(Counting):
    """The frequencies among observations less than `window` older than the last."""

    def __init__(self, n_outcomes: int, window: float) -> None:
        super().__init__(n_outcomes)
        self._window = positive("window", window)
        self._kept: list[tuple[float, int]] = []

    def _add(self, outcome: int, t: float, last: float) -> None:
        insort(self._kept, (t, outcome))
        self._weights[outcome] += 1
        while max(t, last) - self._kept[0][0] >= self._window:
            self._weights[self._kept.pop(0)[1]] -= 1


class ExponentialForgetting(Counting):
    """The frequencies, with each observation weighted by `factor` to the power of its age."""

    def __init__(self, n_outcomes: int, factor: float) -> None:
        super().__init__(n_outcomes)
        self._factor = real("factor", factor, 0, 1)

    def _add(self, outcome: int, t: float, last: float) -> None:
        self._weights *= self._factor ** max(t - last, 0)
        self._weights[outcome] += self._factor ** max(last - t, 0)
