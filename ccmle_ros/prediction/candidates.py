"""The candidates for ε, scored on their one-step predictions, and the one that is selected."""

import math
from bisect import bisect_left
from functools import lru_cache
from typing import Any

import numpy as np

from ccmle_ros.estimation.drift import DriftBound
from ccmle_ros.estimation.native import MAX_EXACT_OUTCOMES
from ccmle_ros.estimation.observations import Observations
from ccmle_ros.inputs.checks import positive
from ccmle_ros.prediction.compiled import CandidateScores


class Candidates:
    """A single, stated ε. It keeps a rough CCMLE (`candidates.pxi`) for the forecast."""

    # A prediction is refreshed once this share of its window is new, so that an
    # update costs the same however long the window is.
    STALENESS = 1 / 4

    def __init__(self, n_outcomes: int, first: DriftBound, solved: int = 1) -> None:
        self._first = self.drift = first  # `drift` is the ε in use
        self.predictions = np.full((solved, n_outcomes), 1 / n_outcomes)
        self.waits = np.zeros(solved, np.intc)
        self.losses = np.zeros(2 * solved - 2)  # with more than one candidate
        self._scores = CandidateScores(self.predictions, self.waits, self.losses, self.STALENESS)
        self.unit = 1.0  # the usual time between observations
        self.gaps = 0

    def refresh(self, observations: Observations) -> None:
        """Renew the predictions that are due."""
        if not (observations.times and self._scores.due()):
            return
        if observations.counts_everything(self._first):
            self._scores.count_first(observations.totals)
        else:
            _, drift, times, outcomes, weights, first = observations.retained(self._first)
            clock, rate = drift.clock(times)
            self._scores.renew_first(clock, outcomes, weights, rate, first)

    def observe(self, outcome: int | None, observations: Observations) -> bool:
        """Take note of a new observation, and forget. Return whether the size limit took more."""
        self._count(observations)
        return observations.forget(self.drift)

    def state(self) -> dict[str, Any]:
        """Return what `restore` needs, as plain data."""
        held = {"predictions": self.predictions.tolist(), "waits": self.waits.tolist()}
        return held | {"unit": self.unit, "gaps": self.gaps}

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a saved state."""
        self.predictions[:] = np.reshape(state["predictions"], self.predictions.shape)
        self.waits[:] = np.reshape(state["waits"], self.waits.shape)
        self.gaps = int(state["gaps"])
        self._set_unit(positive("unit", state["unit"]))

    def longest(self) -> DriftBound:
        """Return the candidate that decides what is forgotten."""
        return self.drift

    def _count(self, observations: Observations) -> None:
        """Count an observation, and now and then measure the usual gap afresh."""
        self._scores.age()
        if not self.gaps and observations.times[0] == observations.times[-1]:
            return
        self.gaps += 1
        usual = observations.usual_gap() if self.gaps <= 16 or self.gaps % 32 == 0 else None
        if usual and self.gaps <= 16:
            self._set_unit(usual)
        elif usual and abs(math.log2(usual / self.unit)) > 1.01:
            self._double(round(math.log2(usual / self.unit)))

    def _double(self, times: int) -> None:
        self._set_unit(self.unit * 2.0**times)

    def _set_unit(self, unit: float) -> None:
        self.unit = unit


class AutoCandidates(Candidates):
    """A grid of ε values, scaled to the usual time between observations.

    Only 0 and every other candidate are solved. Each one between two of those is scored on the
    mean of their predictions.
    """

    STALENESS = 1 / 32
    # Per observation: 0, then 0.0003125 to 0.32 in steps of √2.
    RATES = (0.0, *(0.0003125 * 2 ** (candidate / 2) for candidate in range(21)))
    SOLVED = np.array([0.0, *RATES[1::2]])
    DISCOUNT = 0.999
    HYSTERESIS = 0.5  # in summed Brier loss
    HEAD_START = 0.5  # of ε = 0, or noise would often pass for the slowest drift
    # Past the outcomes of the exact U, a step costs its window × distinct outcomes⁴.
    MAX_WORK = 1e7

    def __init__(self, n_outcomes: int) -> None:
        self.selected = 0
        super().__init__(n_outcomes, _bound(0.0), len(self.SOLVED))
        self._set_unit(1.0)

    def refresh(self, observations: Observations) -> None:
        """Renew the predictions that are due."""
        if observations.times:
            super().refresh(observations)
            entries = observations.times, observations.outcomes, observations.weights
            # Scoring on 1/ε rather than ⌈1/ε⌉ keeps the choice the same in any unit of time.
            window = observations.first(self._first), observations.window == "auto"
            self._scores.renew_others(*entries, *window, self._rates)

    def observe(self, outcome: int | None, observations: Observations) -> bool:
        """Score the predictions on an outcome, unless it is late and so None, and select anew."""
        if outcome is not None:
            self._scores.score(outcome, self.DISCOUNT)
        rules = self._slowest_affordable(observations), self.HEAD_START, self.HYSTERESIS
        self._select(self._scores.select(self.selected, *rules))
        self._count(observations)
        # Twice the longest window is kept, so that a rescaled one is still whole. The
        # first gaps say little of the scale, so until then nothing is forgotten.
        slowest = self.longest()
        return observations.forget(slowest, 2 * slowest.span if self.gaps > 16 else math.inf)

    def state(self) -> dict[str, Any]:
        """Return what `restore` needs, as plain data."""
        return super().state() | {"losses": self.losses.tolist(), "leader": self.selected}

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a saved state."""
        super().restore(state)
        self.losses[:] = np.reshape(state["losses"], self.losses.shape)
        self._select(range(len(self.RATES)).index(state["leader"]))

    def longest(self) -> DriftBound:
        """Return the smallest ε above 0."""
        return self._slowest

    def _select(self, candidate: int) -> None:
        if candidate != self.selected:
            self.selected, self.drift = candidate, _bound(self.RATES[candidate] / self.unit)

    def _slowest_affordable(self, observations: Observations) -> int:
        if len(observations.totals) <= MAX_EXACT_OUTCOMES:
            return 1
        distinct = np.count_nonzero(np.frombuffer(observations.totals))
        if distinct <= MAX_EXACT_OUTCOMES:
            return 1
        return min(bisect_left(self.RATES, distinct**4 / self.MAX_WORK), len(self.RATES) - 1)

    def _double(self, times: int) -> None:
        # Shift along the same grid, so that each ε keeps its score.
        top, shift = len(self.RATES) - 1, 2 * times
        self.losses[1:] = self.losses[np.clip(np.arange(1, top + 1) - shift, 1, top)]
        if self.selected:
            self.selected = min(max(self.selected + shift, 1), top)
        self.waits[:] = 0
        super()._double(times)

    def _set_unit(self, unit: float) -> None:
        self.unit, self._rates = unit, self.SOLVED / unit
        self._slowest = _bound(self.RATES[1] / unit)
        self.drift = _bound(self.RATES[self.selected] / unit)


_bound = lru_cache(maxsize=1024)(DriftBound)  # a row keeps its solver while its bound is the same
