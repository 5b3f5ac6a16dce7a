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

from ccmle_ros.inputs.checks import brief
from ccmle_ros.inputs.public import Public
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
        self._surprised: dict[str, Surprise] = {}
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
            self._surprised[name] = surprise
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
        suspects = [item for item in self._surprised.items() if item[0] not in self.active]
        suspects.sort(key=lambda item: -item[1].switch)
        best, raised = POOLED_THRESHOLD, []
        for moment in (other.after for _, other in suspects):
            if not newest.before <= moment <= newest.after:
                continue
            evidence, names = 0.0, []
            for name, other in suspects:
                if other.before <= moment <= other.after:
                    evidence += other.switch - ALLOWANCE
                    names.append(name)
                    pooled = evidence - math.log(math.comb(len(self._in_use), len(names)))
                    if pooled > best:
                        best, raised = pooled, names.copy()
        return raised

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
