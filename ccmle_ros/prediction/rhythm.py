"""The forecast's sense of the time of day. The regressions are in `rhythm.pxi`."""

import math
from typing import Any

import numpy as np

from ccmle_ros.estimation.observations import Observations
from ccmle_ros.estimation.summary import Vector
from ccmle_ros.prediction.compiled import Regressions

DAY = 86_400.0
FIRST_STAMP = 1e8  # smaller times are not dates
MAX_OUTCOMES = 40
DISCOUNT = 0.999
DOUBT = 0.02  # the share that the other forecast always keeps
CATCH_UP = 5000  # retained observations that a new rhythm learns from
FAR_DAYS = 4.0  # beyond this, recent outcomes say little
FAR_TRUST = 0.8  # habits change, so far ahead the long-run mean keeps a say


def day_length(t: float, usual_gap: float) -> float | None:
    """Return a day in the unit of t, or None if t counts steps.

    A date may be in seconds since 1970, or in milli-, micro- or nanoseconds. Other times are
    taken for seconds if they have fractions, or lie a minute or more apart.
    """
    if t >= FIRST_STAMP:
        return DAY * 1000.0 ** min(int(math.log10(t / FIRST_STAMP) // 3), 3)
    return DAY if t % 1 or usual_gap >= 60 else None


class Rhythm:
    """Corrects a forecast that knows no clock, as far as doing so has paid."""

    def __init__(self, n_outcomes: int, arrays: dict[str, Any] | None = None) -> None:
        # `scores`: the length of a day; the Brier loss saved; Σ (habit − mean)·(outcome − mean)
        # and Σ ‖habit − mean‖², whose ratio is the share of the habit that comes true.
        self.arrays = Regressions.fresh(n_outcomes) | {"scores": np.zeros(4)}
        for name, saved in (arrays or {}).items():
            self.arrays[name][:] = np.reshape(saved, self.arrays[name].shape)
        self._regressions = Regressions(self.arrays["outcomes"], self.arrays["seen"])
        self._scores = self.arrays["scores"]

    def __reduce__(self) -> tuple[Any, ...]:
        return Rhythm, (len(self.arrays["outcomes"]), self.arrays)

    @classmethod
    def of(cls, observations: Observations, usual_gap: float) -> "Rhythm | None":
        """Return a rhythm that has learned from the retained observations, if they have a clock."""
        day = day_length(observations.times[-1], usual_gap)
        totals = observations.totals
        if day is None or len(totals) > MAX_OUTCOMES or sum(totals) * usual_gap < day / 4:
            return None
        rhythm = cls(len(totals))
        rhythm._scores[0] = day
        days = np.array(observations.times[-CATCH_UP:]) / day
        gaps = np.diff(days, prepend=days[0])
        for entry in zip(days, gaps, observations.outcomes[-CATCH_UP:], strict=True):
            rhythm._regressions.step(*entry)
        return rhythm

    def update(self, t: float, elapsed: float, outcome: int, other: Vector, totals: Any) -> None:
        """Learn from an outcome, for which the other forecast was `other`."""
        day = self._scores.item(0)
        habit, chance, _ = self._regressions.step(t / day, elapsed / day, outcome)
        mean = _mean(totals)
        lead = habit - mean
        saved = other @ other - chance @ chance + 2 * (chance[outcome] - other[outcome])
        self._scores[1:] *= DISCOUNT
        self._scores[1:] += saved, lead[outcome] - lead @ mean, lead @ lead

    def correct(
        self, t: float, elapsed: float, usual_gap: float, other: Vector, totals: Any
    ) -> tuple[Vector, float]:
        """Return the forecast, and the rhythm's weight in the band."""
        day, saved, came_true, claimed = self._scores.tolist()
        habit, chance, _ = self._regressions.step(t / day, elapsed / day, -1)
        weight = (1 - DOUBT) * (0.5 + 0.5 * math.tanh(saved / 2))
        forecast = other + weight * (chance - other)
        far = -math.expm1(-(min(elapsed / max(FAR_DAYS * day, 8 * usual_gap), 30) ** 2))
        if far > 1e-9:
            trust = FAR_TRUST * min(max(came_true / (claimed + 1e-9), 0), 1) ** 2
            forecast += far * (trust * habit + (1 - trust) * _mean(totals) - forecast)
        # A plain cycle may forecast a true rhythm as well, but only this says how well.
        plainly_true = came_true > max(claimed / 2, 10)
        return forecast, (1.0 if plainly_true else weight) * (1 - far)

    def variance(self, t: float, elapsed: float) -> Vector:
        """Return the variance of each outcome's log-odds at time t."""
        day = self._scores.item(0)
        return np.asarray(self._regressions.step(t / day, elapsed / day, -1)[2])


def _mean(totals: Any) -> Vector:
    counts = np.asarray(totals) + 0.5
    mean: Vector = counts / counts.sum()
    return mean
