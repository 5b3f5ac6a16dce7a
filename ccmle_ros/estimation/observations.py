"""What one row remembers: its observations in order of time, and the window over them."""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from itertools import pairwise
from statistics import median
from typing import Any, NamedTuple

from ccmle_ros.estimation.drift import FULL_DRIFT, DriftBound
from ccmle_ros.inputs import checks

MAX_ENTRIES = 100_000
# At ε = 0 the totals are all that is needed. These few serve a later change of ε.
SPARE_ENTRIES = 1000
FIELDS = ("times", "outcomes", "weights", "totals")

Window = str | float | None


class ObservationWindow(NamedTuple):
    """The observations that one estimate rests on: the entries from `first` on."""

    n_outcomes: int
    drift: DriftBound
    times: Any
    outcomes: Any
    weights: Any
    first: int


class Observations:
    """Entries (time, outcome, weight), and a total per outcome that never forgets."""

    def __init__(self, n_outcomes: int, window: Window, max_observations: int | None) -> None:
        self.window = checks.window(window)
        self.limit = None
        if max_observations is not None:
            self.limit = checks.whole("max_observations", max_observations, 1, MAX_ENTRIES)
        self.times = array("d")
        self.outcomes = array("i")
        self.weights = array("d")
        self.totals = array("d", bytes(8 * n_outcomes))
        # Only ε decides what is forgotten, so what ε does not separate can be one entry.
        self._by_drift = self.limit is None and not isinstance(self.window, float)

    def add(self, outcome: int, t: float, drift: DriftBound, weight: int = 1) -> None:
        """Put an observation in its place, in an existing entry if nothing tells them apart."""
        times = self.times
        self.totals[outcome] += weight
        newest = times and t > times[-1]
        place = len(times) if newest else bisect_right(times, t)
        if self.limit is None and not (newest and drift.constant):
            by_drift = self._by_drift and not drift.constant
            twin = None
            for index in range(place - 1, -1, -1):
                if times[index] != t and not (by_drift and drift.between(times[index], t) == 0):
                    break
                times[index] = t
                if self.outcomes[index] == outcome:
                    twin = index
            if twin is not None:
                self.weights[twin] += weight
                return
        times.insert(place, t)
        self.outcomes.insert(place, outcome)
        self.weights.insert(place, weight)

    def counts_everything(self, drift: DriftBound) -> bool:
        """Return whether the estimate is plain counting, which needs only the totals."""
        return drift.zero and self._by_drift

    def first(self, drift: DriftBound, span: float | None = None) -> int:
        """Return the first entry in the window. `span` stands in for ⌈1/ε⌉."""
        if self.counts_everything(drift):
            return 0
        inside = self._inside(drift, span, self.times[-1])
        first = 0
        if not inside(self.times[0]):
            # A window that slides usually loses one entry.
            first = 1 if inside(self.times[1]) else bisect_left(self.times, True, key=inside)
        return max(first, len(self.times) - self.limit) if self.limit else first

    def forget(self, drift: DriftBound, span: float | None = None) -> bool:
        """Drop what lies before the window. Return whether the size limit took more."""
        excess = len(self.times) - MAX_ENTRIES
        # A cut moves all that stays, so a reserve beyond the window is cut many entries at a time.
        batched, old = span and self._by_drift and excess <= 0, self.times[len(self.times) // 64]
        if batched and self._inside(drift, span, self.times[-1])(old):
            return False
        if self.counts_everything(drift):
            first = len(self.times) - SPARE_ENTRIES
        else:
            first = self.first(drift, span)
        self.keep(len(self.times) - max(first, excess))
        return excess > first

    def keep(self, entries: int) -> None:
        """Drop all but the newest entries."""
        if entries < len(self.times):
            del self.times[:-entries], self.outcomes[:-entries], self.weights[:-entries]

    def retained(self, drift: DriftBound) -> ObservationWindow:
        """Return the window for a given ε."""
        n = len(self.totals)
        if self.counts_everything(drift):
            seen = [outcome for outcome in range(n) if self.totals[outcome]]
            times = array("d", [self.times[-1]]) * len(seen)
            weights = array("d", [self.totals[outcome] for outcome in seen])
            return ObservationWindow(n, drift, times, array("i", seen), weights, 0)
        return ObservationWindow(
            n, drift, self.times, self.outcomes, self.weights, self.first(drift)
        )

    def reaches(self, t: float, last: float, drift: DriftBound) -> bool:
        """Return whether a window that ends at `last` reaches back to time t."""
        return self._inside(drift, None, last)(t)

    def usual_gap(self) -> float | None:
        """Return the median time between the latest entries, shared among simultaneous ones."""
        gaps = [later - earlier for earlier, later in pairwise(self.times[-65:])]
        moving = [gap for gap in gaps if gap > 0]
        if not moving:
            return None
        usual = median(moving) * len(moving) / sum(self.weights[-len(gaps) :])
        return min(max(usual, 1e-100), 1e100)

    def shift(self, offset: float) -> None:
        """Move every observation in time."""
        self.times = array("d", [t + offset for t in self.times])

    def state(self) -> dict[str, Any]:
        """Return what `restore` needs, as plain data."""
        return {name: getattr(self, name).tolist() for name in FIELDS}

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a saved state, after checking that the kernel can trust it."""
        times, outcomes, weights, totals = (
            array(getattr(self, name).typecode, state[name]) for name in FIELDS
        )
        if not (
            0 < len(times) == len(outcomes) == len(weights) <= MAX_ENTRIES
            and len(totals) == len(self.totals)
            and all(map(math.isfinite, [*times, *weights, *totals]))
            and list(times) == sorted(times)
            and 0 <= min(outcomes) <= max(outcomes) < len(totals)
            and min(weights) >= 1
            and min(totals) >= 0
            and sum(totals) >= sum(weights)
        ):
            raise ValueError("the observations are inconsistent")
        self.times, self.outcomes, self.weights, self.totals = times, outcomes, weights, totals

    def _inside(
        self, drift: DriftBound, span: float | None, last: float
    ) -> Callable[[float], bool]:
        if self.window == "auto" and not drift.constant:
            return lambda t: drift.between(t, last) < FULL_DRIFT
        length: Any = (span or drift.span) if self.window == "auto" else self.window or math.inf
        return lambda t: last - t < length
