"""The state behind `CCMLE.forecast`. The arithmetic is in `forecast.pxi`."""

from base64 import b64decode, b64encode
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.prediction.compiled import Mixture


class Forecaster:
    """A mixture of cheap predictors and CCMLEs. It reads `ccmles` as that array changes."""

    def __init__(self, ccmles: Vector, arrays: dict[str, Any] | None = None) -> None:
        self._ccmles = ccmles
        members, n_outcomes = ccmles.shape
        shapes = Mixture.shapes(n_outcomes, members)
        self._arrays = {name: np.zeros(shape) for name, shape in shapes.items()}
        if arrays is not None:
            for name, array in self._arrays.items():
                array[:] = np.reshape(arrays[name], array.shape)
        self._mixture = Mixture(**self._arrays, ccmles=ccmles)

    def __reduce__(self) -> tuple[Any, ...]:
        return Forecaster, (self._ccmles, self._arrays)

    def update(self, totals: Any, elapsed: float, outcome: int) -> None:
        """Learn from an outcome. `totals` counts the outcomes before it."""
        self._mixture.update(totals, _within_reason(elapsed), outcome)

    def forecast(self, totals: Any, elapsed: float) -> Vector:
        """Return the guess at an outcome this many usual gaps after the last."""
        return self._mixture.forecast(totals, _within_reason(elapsed))

    def over(self, ccmles: Vector) -> "Forecaster":
        """Return this forecaster with other CCMLEs, which start just behind the best predictor."""
        cheap = self._arrays["losses"][:, : -len(self._ccmles)]
        newcomers = np.repeat(cheap.min(axis=1, keepdims=True) + 1, len(ccmles), axis=1)
        return Forecaster(ccmles, self._arrays | {"losses": np.hstack([cheap, newcomers])})

    def state(self) -> dict[str, str]:
        """Return each array as base64 of little-endian doubles: far quicker than digits."""
        return {
            name: b64encode(array.astype("<f8").tobytes()).decode()
            for name, array in self._arrays.items()
        }

    @classmethod
    def restored(cls, ccmles: Vector, state: dict[str, str]) -> "Forecaster":
        """Return the forecaster that gave this state."""
        return cls(
            ccmles, {name: np.frombuffer(b64decode(text), "<f8") for name, text in state.items()}
        )


def _within_reason(elapsed: float) -> float:
    """A late observation counts as simultaneous, and after 10⁵ gaps all has faded."""
    return min(max(elapsed, 0.0), 1e5)
