"""U of every learned row, at a cost that hardly grows with the rows that are idle.

An idle row's U depends only on the drift since its last observation, and is piecewise smooth in
it. So where many rows are idle, each follows a parabola through three exact values, for as long
as two more values between those bear it out.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ccmle_ros.estimation.row import ChangeConsciousRow
from ccmle_ros.estimation.summary import Vector

MAX_EXACT_ROWS = 16  # up to this many unsettled rows, every U is exact
WIDEST = 1 / 8  # drift that one parabola spans
CHECK = 2e-5  # a kink can hide a few times this from the checks, and 10⁻⁴ is promised
WORTHWHILE = 4  # questions that a parabola must be expected to answer


class _Idle(NamedTuple):
    row: ChangeConsciousRow
    known: dict[float, float]  # U by drift
    kinked: set[float]  # the middles of the spans that no parabola fits


class Uncertainties:
    """`bounded` has the rows where U is an upper bound."""

    def __init__(self, unobserved: Vector) -> None:
        self.bounded: set[int] = set()
        self._idle: dict[int, _Idle] = {}
        self._lone: dict[tuple[int, float], dict[float, float]] = {}
        # Until it expires, a row's U is c₀ + c₁ x + c₂ x², where x = (t − begin) × scale.
        self._pieces = np.zeros((5, len(unobserved)))
        self._pieces[2] = unobserved
        self._expiry = np.full(len(unobserved), math.inf)
        self._unsettled: set[int] = set()
        self._asked = -math.inf

    def touch(self, index: int, row: ChangeConsciousRow) -> None:
        """Note that a row has changed."""
        self._idle[index] = _Idle(row, {}, set())
        self._expire([index])

    def at(self, t: float) -> Vector:
        """Return U of each row at time t."""
        if t < self._asked:
            self._expire(self._idle)
        step, self._asked = abs(t - self._asked), t
        for index in np.flatnonzero(self._expiry <= t).tolist():
            if len(self._unsettled) <= MAX_EXACT_ROWS or not self._fit(index, t, step):
                self._solve(index, t)
        begin, scale, constant, linear, square = self._pieces
        if not scale.any():
            return constant.copy()
        x = (t - begin) * scale
        return np.minimum(constant + x * (linear + x * square), math.sqrt(2))

    def _expire(self, indices: Iterable[int]) -> None:
        for index in indices:
            self._expiry[index] = -math.inf
            self._unsettled.add(index)

    def _solve(self, index: int, t: float) -> None:
        row = self._idle[index].row
        summary = row.summary(t, uncertainty=True)
        self._pieces[:, index] = 0, 0, summary.uncertainty, 0, 0
        (self.bounded.discard if summary.exact else self.bounded.add)(index)
        self._expiry[index] = math.nextafter(t, math.inf)
        if row.settled(t):
            self._expiry[index] = math.inf
            self._unsettled.discard(index)
            self._idle[index] = _Idle(row, {}, set())

    def _fit(self, index: int, t: float, step: float) -> bool:
        """Find the widest parabola that holds at t, if one is worth having."""
        row, _, kinked = self._idle[index]
        last, rate = row.last_time, row.drift.final
        if last is None or not row.drift.constant or not rate or index in self.bounded:
            return False
        budget, width = rate * (t - last), WIDEST
        if not 0 < budget < 1 or math.ulp(t) * rate > 1e-7 or self._expiry[index] == -math.inf:
            return False
        narrowest = max(WORTHWHILE * rate * step, 2**-12)
        while width >= narrowest:
            begin = budget // width * width
            # A row that has only just gone idle may well be observed again.
            if begin and begin + width / 2 not in kinked:
                a, b, c, d, e = self._quarters(index, last, begin, width)
                linear, square = 4 * c - 3 * a - e, 2 * (a + e) - 4 * c
                misses = a + linear / 4 + square / 16 - b, a + linear * 0.75 + square * 9 / 16 - d
                if max(map(abs, misses)) <= CHECK:
                    self._pieces[:, index] = last + begin / rate, rate / width, a, linear, square
                    self._expiry[index] = last + (begin + width) / rate
                    return True
                kinked.add(begin + width / 2)
            width /= 2
        return False

    def _quarters(self, index: int, last: float, begin: float, width: float) -> list[float]:
        """Return the exact U at five even drifts. Rows with one entry alike share theirs."""
        row, known, _ = self._idle[index]
        seen = row.observations
        if seen.weights[-1] <= 2 and seen.first(row.drift) == len(seen.times) - 1:
            known = self._lone.setdefault((row.n_outcomes, seen.weights[-1]), {})
        drifts = [begin + width * quarter / 4 for quarter in range(5)]
        for drift in drifts:
            if drift not in known:
                known[drift] = row.summary(last + drift / row.drift.final, True).uncertainty
        return [known[drift] for drift in drifts]
