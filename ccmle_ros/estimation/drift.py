"""The bound ε on how fast probabilities change, and the drift that it allows between times."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from ccmle_ros.inputs.checks import brief, real

# ε = 0.1 summed ten times is 0.9999999999999999, which must count as 1.
FULL_DRIFT = 1 - 1e-12


class DriftBound:
    """A constant ε, or a sequence ε_0, ε_1, … in which ε_i holds from time i to i + 1.

    The first value also holds before time 0, and the last one for ever after.
    """

    def __init__(self, epsilon: float | Iterable[float]) -> None:
        values = epsilon.tolist() if isinstance(epsilon, np.ndarray) else epsilon
        if isinstance(values, (str, bytes, dict, set)):
            raise ValueError(
                f"epsilon must be a number, a sequence of numbers or 'auto', not {brief(epsilon)}"
            )
        listed = values if isinstance(values, Iterable) else [values]
        rates = [real("epsilon", value, 0) for value in listed]
        if not rates:
            raise ValueError("epsilon must not be an empty sequence")
        self.epsilon: float | tuple[float, ...] = (
            tuple(rates) if isinstance(values, Iterable) else rates[0]
        )
        while len(rates) > 1 and rates[-1] == rates[-2]:
            rates.pop()
        self.constant = len(rates) == 1
        self.final = rates[-1]
        self.zero = self.constant and self.final == 0
        # ⌈1/ε⌉: the length of the default window for a constant ε.
        self.span = -(-FULL_DRIFT / self.final // 1) if self.final > 1e-300 else math.inf
        self._rates = rates

    def between(self, earlier: float, later: float) -> float:
        """Return ε summed from one time to another."""
        if self.constant:
            return self.final * (later - earlier) if self.final else 0.0
        return float(self._summed(later) - self._summed(earlier))

    def next_step(self, last: float) -> float:
        """Return the drift over the unit of time after `last`."""
        return self.final if self.constant else self.between(last, last + 1)

    def clock(self, times: Any) -> tuple[Any, float]:
        """Return (clock, rate) such that the drift from a to b is rate × (clock[b] − clock[a])."""
        return (times, self.final) if self.constant else (self._summed(np.array(times)), 1.0)

    def at(self, t: float) -> float:
        """Return the ε that holds at a time."""
        if self.constant:
            return self.final
        return self._rates[int(min(max(t, 0), len(self._rates) - 1))]

    def ended(self, t: float) -> bool:
        """Return whether ε is 0 from this time on."""
        return self.final == 0 and (self.constant or t >= len(self._rates) - 1)

    def _summed(self, t: Any) -> Any:
        step = np.clip(np.floor(t), 0, len(self._rates) - 1).astype(int)
        rates, sums = self._table
        return sums[step] + rates[step] * (t - step)

    @cached_property
    def _table(self) -> tuple[Any, Any]:
        return np.array(self._rates), np.concatenate([[0.0], np.cumsum(self._rates)])
