"""Whether a skill takes longer than it did, or does not end.

Each success gives the logarithm of its duration, less the usual one at its place. Page's CUSUM
(Biometrika 41, 1954) sums how far those lie above half of the slowing that is sought. The sum is
scaled by the Lundberg exponent λ of the skill's own history, for which E exp(λ × score) = 1. So
it acts as a log likelihood ratio, however the durations are spread.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ccmle_ros.monitors.shifts import autocorrelation, variance_inflation
from ccmle_ros.monitors.skills.places import MAX_PLACES

EXPONENTS = np.geomspace(0.05, 50, 100)  # among which λ is sought


@dataclass(frozen=True)
class SlowThresholds:
    """The settings of `slow`."""

    factor: float = 1.5  # the slowing that is sought
    warning: float = 8.0  # the log likelihood ratio that begins a warning; at 0 it ends
    most: float = 1.6  # of that ratio, from one attempt
    known: int = 3  # successes at a place before it is compared with
    learned: int = 20  # comparisons before any warning
    kept: int = 500  # comparisons that λ rests on, and successes that a usual duration does
    least_seconds: float = 0.1  # added to each duration: less is the jitter of messages


@dataclass(frozen=True)
class HungThresholds:
    """The settings of `hung`."""

    factor: float = 3.0  # times the longest goal so far
    least_seconds: float = 5.0  # and at least this much longer
    learned: int = 10  # goals that ended by themselves, before any warning
    pattern: int = 10  # goals: a second hang within so many holds until as many have not hung


SLOW, HUNG = SlowThresholds(), HungThresholds()
SHIFT = math.log(SLOW.factor)


class Slowing:
    """Compares each success with the usual duration at its place.

    Attributes:
        slow: Whether the warning holds.
    """

    def __init__(self, state: dict[str, Any] | None = None) -> None:
        state = state or {}
        self._usual = {str(k): (float(a), int(n)) for k, (a, n) in state.get("usual", {}).items()}
        self._history = [float(one) for one in state.get("history", [])]
        # The place and the residual of each success since the sum was last 0.
        self._run = [(str(place), float(one)) for place, one in state.get("run", [])]
        self._cusum, self.slow = float(state.get("cusum", 0)), bool(state.get("slow"))
        self._exponent = 0.0

    def state(self) -> dict[str, Any]:
        """Return what the constructor takes, as plain data."""
        learned = {"usual": self._usual, "history": self._history}
        return learned | {"run": self._run, "cusum": self._cusum, "slow": self.slow}

    def add(self, place: str, seconds: float) -> None:
        """Take a success."""
        usual, count = self._usual.get(place, (0.0, 0))
        residual = round(math.log(seconds + SLOW.least_seconds) - usual, 3)
        if count < SLOW.known:
            if not self.slow:
                self._learn(place, residual)
            return
        if not self._run:
            self._exponent = self._lundberg_exponent()
        self._run = [*self._run[1 - SLOW.kept :], (place, residual)]
        evidence = (self._exponent or self._lundberg_exponent()) * float(_score(residual))
        self._cusum = min(max(self._cusum + evidence, 0.0), SLOW.warning)
        if self._cusum:
            self.slow = self.slow or self._cusum == SLOW.warning
            return
        for earlier, one in [] if self.slow else self._run:
            self._learn(earlier, one)
            self._history.append(one)
        del self._history[: -SLOW.kept]
        self._run, self.slow = [], False

    def figures(self) -> tuple[float, int]:
        """Return how many times as long as usual the latest successes took, and their number."""
        residuals = [residual for _, residual in self._run] or [SHIFT]
        return math.exp(np.median(residuals)), len(self._run)

    def resume(self, slow: bool) -> None:
        """Agree with a journal, which may be newer than the checkpoint."""
        if slow != self.slow:
            self.slow, self._cusum, self._run = slow, SLOW.warning * slow, []

    def _learn(self, place: str, residual: float) -> None:
        """Huber's running mean: an outlier moves it no more than a modest delay would."""
        usual, count = self._usual.pop(place, (0.0, 0))
        step = residual if count < SLOW.known else min(max(residual, -2 * SHIFT), 2 * SHIFT)
        self._usual[place] = round(usual + step / (count + 1), 5), min(count + 1, SLOW.kept)
        if len(self._usual) > MAX_PLACES:
            del self._usual[next(iter(self._usual))]

    def _lundberg_exponent(self) -> float:
        if len(self._history) < SLOW.learned:
            return float(self.slow)  # so that a warning from a journal can still end
        scores = _score(np.array([*self._history, math.inf]))  # the worst may be yet to come
        fits = np.exp(np.outer(EXPONENTS, scores)).mean(axis=1) <= 1
        exponent = EXPONENTS[fits].max(initial=0.0) / variance_inflation(autocorrelation(scores))
        return float(min(exponent, SLOW.most / _score(math.inf)))


def _score(residual: Any) -> Any:
    return np.clip(residual - SHIFT / 2, -SHIFT, SHIFT)


class Hanging:
    """Knows how long a goal may run.

    Attributes:
        longest: The seconds of the longest goal that did not hang.
    """

    def __init__(self, state: dict[str, Any] | None = None) -> None:
        state = state or {}
        self.longest, self._ended = float(state.get("longest", 0)), int(state.get("ended", 0))
        self._hangs = [bool(one) for one in state.get("hangs", [])]  # of the latest goals
        self.repeats = bool(state.get("repeats"))

    def state(self) -> dict[str, Any]:
        """Return what the constructor takes, as plain data."""
        latest = {"hangs": self._hangs, "repeats": self.repeats}
        return {"longest": self.longest, "ended": self._ended} | latest

    def limit(self) -> float:
        """Return the seconds after which a goal hangs. One that always runs on has no limit."""
        if self._ended < HUNG.learned:
            return math.inf
        return max(HUNG.factor * self.longest, self.longest + HUNG.least_seconds)

    def add(self, seconds: float, success: bool, stopped: bool) -> bool:
        """Take a goal that has ended, or was `stopped` from outside. Return whether it hung."""
        hung = seconds > self.limit() and not success
        if not hung:
            self.longest, self._ended = max(self.longest, seconds), self._ended + (not stopped)
        self.repeats = any(self._hangs) and (self.repeats or hung)
        self._hangs = [*self._hangs[1 - HUNG.pattern :], hung]
        self.repeats = self.repeats and any(self._hangs)
        return hung
