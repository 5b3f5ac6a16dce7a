"""The forecast's sense of the time of day. The regressions are in `rhythm.pxi`."""

import math
from typing import Any

import numpy as np

from ccmle_ros.estimation.observations import Observations
from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.clock import FIRST_STAMP
from ccmle_ros.prediction.compiled import Regressions

DAY = 86_400.0
MAX_OUTCOMES = 40
# Observations less than ten minutes apart are far from independent, and would make the filters
# sure of the first hours that they saw. So of those, one in each half hour is learned. In days:
DENSE, THINNED = 1 / 144, 1 / 48
CATCH_UP = 5000  # retained observations that a new rhythm learns from


def day_length(t: float, usual_gap: float) -> float | None:
    """Return a day in the unit of t, or None if t counts steps.

    A date may be in seconds since 1970, or in milli-, micro- or nanoseconds. Other times are
    taken for seconds if they have fractions, or lie a minute or more apart.
    """
    if t >= FIRST_STAMP:
        return DAY * 1000.0 ** min(int(math.log10(t / FIRST_STAMP) // 3), 3)
    return DAY if t % 1 or usual_gap >= 60 else None


class Rhythm:
    """The regressions, with the arrays that they keep. `elapsed` is since the last observation."""

    def __init__(self, n_outcomes: int, arrays: dict[str, Any] | None = None) -> None:
        arrays_of_regressions = Regressions.fresh(n_outcomes)
        self.regressions = Regressions(**arrays_of_regressions)
        self.arrays = arrays_of_regressions | {"learned_at": np.full(1, -math.inf)}
        for name, saved in (arrays or {}).items():
            self.arrays[name][:] = np.reshape(saved, self.arrays[name].shape)

    def __reduce__(self) -> tuple[Any, ...]:
        return Rhythm, (len(self.arrays["outcomes"]), self.arrays)

    @classmethod
    def of(cls, observations: Observations, usual_gap: float, duration: float) -> "Rhythm | None":
        """Return a rhythm that has learned from the retained observations, if they have a clock."""
        day = day_length(observations.times[-1], usual_gap)
        totals = observations.totals
        if day is None or len(totals) > MAX_OUTCOMES or duration < day / 4:
            return None
        rhythm = cls(len(totals), {"scores": [day, 0, 0, 0]})
        times = observations.times[-CATCH_UP:]
        gaps = np.diff(times, prepend=times[0])
        for t, gap, outcome in zip(times, gaps, observations.outcomes[-CATCH_UP:], strict=True):
            if (elapsed := rhythm._spacing(t, gap, usual_gap)) is not None:
                rhythm.regressions.step(t, elapsed, outcome)
        return rhythm

    def learn(
        self,
        t: float,
        elapsed: float,
        usual_gap: float,
        forecast: Vector,
        totals: Any,
        outcome: int,
    ) -> None:
        """Correct in place what was forecast for an outcome, and then learn from that."""
        if elapsed < 0:  # so it says nothing of the present residual
            if not self._is_dense(usual_gap):
                self.regressions.step(t, elapsed, outcome)
        elif not self._is_dense(usual_gap):
            self.regressions.correct(t, elapsed, usual_gap, forecast, totals, outcome)
        else:
            self.correct(t, elapsed, usual_gap, forecast, totals)
            if (spacing := self._spacing(t, elapsed, usual_gap)) is not None:
                # The forecast had later data than this, so the long-run mean is the rival.
                mean = np.divide(totals, sum(totals))
                self.regressions.correct(t, spacing, usual_gap, mean, totals, outcome)

    def correct(
        self, t: float, elapsed: float, usual_gap: float, forecast: Vector, totals: Any
    ) -> float:
        """Correct in place a forecast that knows no clock. Return our weight in its band."""
        if not self._is_dense(usual_gap):
            return float(self.regressions.correct(t, elapsed, usual_gap, forecast, totals))
        share = min(elapsed / (THINNED * self._day), 1.0) ** 2
        if share < 1e-4:
            return 0.0
        corrected, since = forecast.copy(), max(t - self.arrays["learned_at"].item(), 0.0)
        weight = self.regressions.correct(t, min(since, 2 * elapsed), usual_gap, corrected, totals)
        forecast += share * (corrected - forecast)
        return float(share * weight)

    def variance(self, last: float, elapsed: float, usual_gap: float) -> Vector:
        """Return the variance of each outcome's log-odds."""
        # Less than a usual gap ahead is little tried, but no harder to foretell.
        elapsed = max(elapsed, usual_gap, THINNED * self._day * self._is_dense(usual_gap))
        return self.regressions.step(last + elapsed, elapsed)

    @property
    def _day(self) -> float:
        return self.arrays["scores"].item(0)

    def _is_dense(self, usual_gap: float) -> bool:
        return usual_gap < DENSE * self._day

    def _spacing(self, t: float, elapsed: float, usual_gap: float) -> float | None:
        """Return the time since the last observation that was learned, if this one is to be."""
        if self._is_dense(usual_gap):
            elapsed = t - self.arrays["learned_at"].item()
            if 0 <= elapsed < THINNED * self._day:
                return None
            self.arrays["learned_at"][0] = t
        return min(abs(elapsed), 100 * self._day)
