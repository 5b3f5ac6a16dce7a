"""The forecast's sense of the time of day. The regressions are in `rhythm.pxi`."""

import math
from typing import Any

import numpy as np

from ccmle_ros.estimation.observations import Observations
from ccmle_ros.inputs.clock import FIRST_STAMP
from ccmle_ros.prediction.compiled import Regressions

DAY = 86_400.0
MAX_OUTCOMES = 40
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
    """The regressions, with the arrays that they keep."""

    def __init__(self, n_outcomes: int, arrays: dict[str, Any] | None = None) -> None:
        self.arrays = Regressions.fresh(n_outcomes)
        for name, saved in (arrays or {}).items():
            self.arrays[name][:] = np.reshape(saved, self.arrays[name].shape)
        self.regressions = Regressions(**self.arrays)

    def __reduce__(self) -> tuple[Any, ...]:
        return Rhythm, (len(self.arrays["outcomes"]), self.arrays)

    @classmethod
    def of(cls, observations: Observations, usual_gap: float) -> "Rhythm | None":
        """Return a rhythm that has learned from the retained observations, if they have a clock."""
        day = day_length(observations.times[-1], usual_gap)
        totals = observations.totals
        if day is None or len(totals) > MAX_OUTCOMES or sum(totals) * usual_gap < day / 4:
            return None
        rhythm = cls(len(totals), {"scores": [day, 0, 0, 0]})
        times = observations.times[-CATCH_UP:]
        gaps = np.diff(times, prepend=times[0])
        for entry in zip(times, gaps, observations.outcomes[-CATCH_UP:], strict=True):
            rhythm.regressions.step(*entry)
        return rhythm
