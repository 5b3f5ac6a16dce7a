"""The state behind `CCMLE.forecast` and `band`. The arithmetic is in `forecast.pxi`."""

from statistics import NormalDist
from typing import Any

import numpy as np

from ccmle_ros.estimation.observations import Observations
from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.arrays import decode_array, encode_array
from ccmle_ros.prediction.candidates import Candidates
from ccmle_ros.prediction.compiled import Mixture
from ccmle_ros.prediction.rhythm import Rhythm

# A row looks for a clock once in this many observations, so one with a handful has no rhythm.
CLOCK_CHECK = 16
FEW_OUTCOMES = 12  # so few that each has a column from the start
# The band's variance, fitted on simulated drift (docs/method.md).
SCALE, EXPONENT, SAVING, ROOM = 0.71, 0.88, 0.4, 0.13


class Forecaster:
    """A mixture of cheap predictors and the candidates' CCMLEs, corrected by the time of day.

    With many outcomes, its arrays have `columns` for those seen, and one for all the rest.
    """

    def __init__(
        self,
        candidates: Candidates,
        arrays: dict[str, Any] | None = None,
        rhythm: Rhythm | None = None,
        columns: Any = None,
    ) -> None:
        self._candidates, self.rhythm = candidates, rhythm
        members, n_outcomes = candidates.predictions.shape
        if columns is None:
            columns = range(1 if arrays is None and n_outcomes > FEW_OUTCOMES else n_outcomes)
        self._columns = np.array(columns, np.intc)
        self._sparse = len(self._columns) < n_outcomes
        shapes = Mixture.shapes(len(self._columns), members)
        self._arrays = {name: np.zeros(shape) for name, shape in shapes.items()}
        if arrays is not None:
            for name, array in self._arrays.items():
                array[:] = np.reshape(arrays[name], array.shape)
        self._mixture = Mixture(
            **self._arrays, ccmles=candidates.predictions, columns=self._columns
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Forecaster, (self._candidates, self._arrays, self.rhythm, self._columns)

    def update(self, seen: Observations, t: float, outcome: int, stepped: bool) -> Vector:
        """Learn from an outcome that `seen` lacks as yet, and return what was forecast for it.

        `stepped` says that t counts steps.
        """
        elapsed, unit = t - seen.times[-1] if seen.times else 0.0, self._candidates.unit
        if not (self.rhythm or stepped) and self._candidates.gaps % CLOCK_CHECK == CLOCK_CHECK - 1:
            gaps = max(sum(seen.totals), self._arrays["clock"].item())
            self.rhythm = Rhythm.of(seen, unit, gaps * unit)
        self._widen(seen, outcome)
        column = self._columns.tolist().index(outcome)
        if elapsed < 0:
            forecast = self.forecast(seen, t)
            self._mixture.add_late(self._in_gaps(-elapsed), column)
        else:
            forecast = self._mixture.forecast(seen.totals, self._in_gaps(elapsed), column)
        if self.rhythm:
            self.rhythm.learn(t, elapsed, unit, forecast, seen.totals, outcome)
        return forecast

    def forecast(self, seen: Observations, t: float | None) -> Vector:
        """Return the guess at an outcome at time t."""
        return self._predict(seen, t)[0]

    def band(self, seen: Observations, t: float | None, level: float) -> tuple[Vector, Vector]:
        """Return a normal interval about the forecast, on the scale of arcsin √p.

        On that scale a frequency of N observations has the variance 1 / 4N, whatever p is.
        """
        forecast, elapsed, weight = self._predict(seen, t)
        total = sum(seen.totals)
        count, saved = self._mixture.effective_count(total, self._in_gaps(elapsed))
        shared = SCALE * (4 * count) ** -EXPONENT / (1 + SAVING * saved / (saved + 5))
        # An outcome that is nearly always, or never, seen cannot stray far from that.
        usual = (np.array(seen.totals) + 0.5) / (total + len(forecast) / 2)
        room = np.minimum(usual, 1 - usual) + np.minimum(forecast, 1 - forecast)
        variance = np.minimum(shared, ROOM * room + 1 / (4 * (total + 1)))
        if self.rhythm:
            log_odds = self.rhythm.variance(seen.times[-1], elapsed, self._candidates.unit)
            variance += weight * (log_odds * forecast * (1 - forecast) / 4 - variance)
        reach = -NormalDist().inv_cdf((1 - level) / 2) * np.sqrt(variance)
        ends = np.arcsin(np.sqrt(forecast)) + np.array([-reach, reach])
        lower, upper = np.sin(ends.clip(0, np.pi / 2)) ** 2
        return np.minimum(lower, forecast), np.maximum(upper, forecast)

    def over(self, candidates: Candidates) -> "Forecaster":
        """Return this forecaster with other CCMLEs, which start just behind the best predictor."""
        cheap = self._arrays["losses"][:, : -len(self._candidates.predictions)]
        newcomers = np.repeat(
            cheap.min(axis=1, keepdims=True) + 1, len(candidates.predictions), axis=1
        )
        arrays = self._arrays | {"losses": np.hstack([cheap, newcomers])}
        return Forecaster(candidates, arrays, self.rhythm, self._columns)

    def state(self) -> dict[str, Any]:
        """Return what `restored` needs, as plain data."""
        rhythm = {"rhythm": _encoded(self.rhythm.arrays)} if self.rhythm else {}
        columns = {"columns": self._columns.tolist()}
        return {"forecast": _encoded(self._arrays)} | columns | rhythm

    @classmethod
    def restored(cls, candidates: Candidates, state: dict[str, Any]) -> "Forecaster":
        """Return the forecaster that gave this state."""
        n_outcomes = candidates.predictions.shape[1]
        rhythm = Rhythm(n_outcomes, _decoded(state["rhythm"])) if "rhythm" in state else None
        return cls(candidates, _decoded(state["forecast"]), rhythm, state.get("columns"))

    def _predict(self, seen: Observations, t: float | None) -> tuple[Vector, float, float]:
        """Return the forecast, how far ahead it is, and the rhythm's weight in the band."""
        self._widen(seen)
        last, unit = seen.times[-1] if seen.times else 0.0, self._candidates.unit
        elapsed = min(1.0, unit) if t is None else max(t - last, 0.0)
        forecast, weight = self._mixture.forecast(seen.totals, self._in_gaps(elapsed)), 0.0
        if self.rhythm:
            t = last + elapsed if t is None else t
            weight = self.rhythm.correct(t, elapsed, unit, forecast, seen.totals)
        return forecast, elapsed, weight

    def _widen(self, seen: Observations, outcome: int | None = None) -> None:
        """Give a column to this outcome, and to any other that was seen and has none."""
        if not self._sparse:
            return
        known, totals = self._columns[:-1].tolist(), np.frombuffer(seen.totals)
        if (outcome is None or outcome in known) and np.count_nonzero(totals) <= len(known):
            return
        wanted = np.flatnonzero(totals).tolist() + ([] if outcome is None else [outcome])
        new = sorted(set(wanted) - set(known))
        rest = sorted(set(range(len(totals))) - {*known, *new})[:1]
        added = len(new) + len(rest) - 1
        wider = {
            name: np.pad(self._arrays[name], ((0, 0), (0, sums * added)))
            for name, sums in (("trends", 2), ("cycles", 3))
        }
        arguments = self._candidates, self._arrays | wider, self.rhythm, [*known, *new, *rest]
        vars(self).update(vars(Forecaster(*arguments)))

    def _in_gaps(self, elapsed: float) -> float:
        """After 10⁵ usual gaps, all has faded."""
        return (
            min(elapsed / self._candidates.unit, 1e5)
            if self._candidates.gaps
            else float(elapsed > 0)
        )


def _encoded(arrays: dict[str, Vector]) -> dict[str, str]:
    return {name: encode_array(array) for name, array in arrays.items()}


def _decoded(texts: dict[str, str]) -> dict[str, Vector]:
    return {name: decode_array(text) for name, text in texts.items()}
