"""The drift alarm: recent outcomes are too unlikely under ε.

Each row has two surprises (`surprise.pxi`). That of a shift raises the alarm
alone. A clean switch often hits several rows, each too briefly seen to tell, so
simultaneous ones are pooled: r of the R rows in use raise the alarm if

    Σ (surprise − ALLOWANCE) − log C(R, r) > POOLED_THRESHOLD.

The thresholds are set by simulation, on drift at the very limit of ε (docs/method.md).
"""

import math
from collections import Counter, deque
from collections.abc import Hashable
from functools import cache

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.checks import brief
from ccmle_ros.inputs.public import Public
from ccmle_ros.prediction.compiled import pool_switches
from ccmle_ros.prediction.surprise import CALM, Surprise, Surprising

ALLOWANCE = 1.0
POOLED_THRESHOLD = 12.0
SHIFT_THRESHOLD = 14.5
# A row is in use while it is among this many of the latest observations.
RECENT = 200


class DriftAlarm(Public):
    """Tells which rows changed faster than their ε allows.

    Call `check` after each update, with any label for the row. docs/method.md has the test.

    Attributes:
        active: The labels of the rows whose alarm is on.

    >>> from ccmle_ros import CCMLE
    >>> row, alarm = CCMLE(2, epsilon=0.001), DriftAlarm()
    >>> for t, outcome in enumerate([0] * 50 + [1] * 10):
    ...     row.update(outcome)
    ...     if alarm.check("wheel", row):
    ...         print(t, alarm.active)
    54 {'wheel'}
    """

    def __init__(self) -> None:
        self.active: set[str] = set()
        self._surprised: dict[str, tuple[float, ...]] = {}
        self._recent: deque[str] = deque()
        self._in_use: Counter[str] = Counter()

    def __repr__(self) -> str:
        return f"DriftAlarm(active={self.active or '{}'})"

    def check(self, name: str, row: Surprising) -> list[str]:
        """Look at a row that was just updated.

        Args:
            name: Its label.
            row: A `CCMLE`.

        Returns:
            The labels of the rows whose alarm begins now.

        Raises:
            ValueError: If the row is none, or the label cannot be a key.
        """
        if not (isinstance(name, Hashable) and hasattr(row, "surprise")):
            raise ValueError(f"check needs a label and a CCMLE, not {brief((name, row))}")
        self._use(name)
        surprise = row.surprise()
        self._surprised.pop(name, None)
        if surprise.switch > ALLOWANCE:
            self._surprised[name] = tuple(surprise)
        elif surprise.shift < CALM:
            self.active.discard(name)
        if name in self.active:
            return []
        raised = self._pooled(surprise) if name in self._surprised else []
        if surprise.shift > SHIFT_THRESHOLD and name not in raised:
            raised.append(name)
        self.active.update(raised)
        return raised

    def _pooled(self, newest: Surprise) -> list[str]:
        # Rows already named do not count again, or they would drag others in.
        rows, costs = self._surprised.copy(), _costs(len(self._in_use))
        for name in self.active:
            rows.pop(name, None)
        members = pool_switches(list(rows.values()), newest, costs, POOLED_THRESHOLD)
        return [list(rows)[place] for place in members]

    def _use(self, name: str) -> None:
        self._recent.append(name)
        self._in_use[name] += 1
        if len(self._recent) > RECENT:
            oldest = self._recent.popleft()
            self._in_use[oldest] -= 1
            if not self._in_use[oldest]:
                del self._in_use[oldest]
                self._surprised.pop(oldest, None)
                self.active.discard(oldest)


@cache
def _costs(rows: int) -> Vector:
    """Return r × ALLOWANCE + log C(rows, r) for each r."""
    return np.array([r * ALLOWANCE + math.log(math.comb(rows, r)) for r in range(rows + 1)])
