"""Whether a source's clock was set back, and how much time has really passed on it."""

import math
from collections import deque
from collections.abc import Sequence
from enum import Enum, auto
from typing import Any

FIRST_STAMP = 1e8  # smaller times are not dates
# The clock was set back after this many stamps from the past in rising order,
RUN = 10
# or after this many, if they took SLOW_SECONDS to come.
SLOW_RUN, SLOW_SECONDS = 3, 2.0


def seconds_of(stamp: Any) -> float:
    """Return a message's stamp in seconds, from rclpy or from a bag."""
    return float(stamp.sec + stamp.nanosec * 1e-9)


def new_run(past: Sequence[tuple[float, float]], disorder: float = 0.0) -> int:
    """Return how many of the last stamps belong to a clock that was set back, or else 0.

    A new run is orderly, where stray and late stamps come from all over the past.

    Args:
        past: (stamp, arrival) of each message from the past, since the present last moved on.
        disorder: How many such messages lately proved to be merely late.
    """
    length = 1
    while length < len(past) and past[-length - 1][0] <= past[-length][0]:
        length += 1
    needed = SLOW_RUN if past[-1][1] - past[-length][1] >= SLOW_SECONDS else RUN
    if disorder + len(past) - length >= SLOW_RUN:
        needed = 2 * RUN
    if length >= needed and past[-1][0] > past[-needed][0]:
        return length
    if past[-1][1] - past[0][1] < SLOW_SECONDS:
        return 0
    # Several robots on one clock need not arrive in order, but they do move on.
    stamps = list(dict.fromkeys(stamp for stamp, _ in past))
    moved_on = len(stamps) >= 3 * RUN and max(stamps[-3 * RUN : -2 * RUN]) < min(stamps[-RUN:])
    return len(past) if moved_on else 0


class Tick(Enum):
    """What a stamp says of its clock."""

    CONTINUES = auto()
    GAP = auto()  # the first stamp, a leap forward, or the return from a stray leap
    STRAY = auto()  # from the past, and not believed
    SET_BACK = auto()


class Clock:
    """Follows one stream's stamps.

    `elapsed` never goes back, and counts no second twice. A leap of over `max_gap` counts once
    the next stamp bears it out, and not at all if it only sets a clock that had no date.

    >>> clock = Clock(max_gap=30)
    >>> [clock.tick(stamp).name for stamp in (100, 101, 5, 1e9, 102)], clock.elapsed
    (['GAP', 'CONTINUES', 'STRAY', 'GAP', 'GAP'], 2.0)
    """

    def __init__(self, max_gap: float = math.inf) -> None:
        self.stamp: float | None = None  # the last that was believed
        self.elapsed = 0.0
        self._max_gap = max_gap
        self._counted: float | None = None  # differs from `stamp` while a leap is in doubt
        self._latest: tuple[float, float] | None = None  # the highest counted, and `elapsed` then
        self._past: deque[tuple[float, float]] = deque(maxlen=1000)

    @property
    def latest(self) -> float:
        """The highest stamp that was counted, or else the first, or 0."""
        return self._latest[0] if self._latest else self.stamp or 0.0

    def resume(self, latest: float, elapsed: float) -> None:
        """Go on from a saved `latest` and `elapsed`, wherever the stamps now begin."""
        self.elapsed, self._latest = elapsed, (latest, elapsed) if latest else None

    def tick(self, stamp: float) -> Tick:
        """Take a finite stamp."""
        last, tick = self.stamp, Tick.CONTINUES
        if last is not None and stamp >= last != self._counted:
            self._count(last)
        if last is None or stamp - last > self._max_gap:
            tick = Tick.GAP
        elif stamp >= last:
            self._count(stamp)
        elif self._counted is not None and 0 <= stamp - self._counted <= self._max_gap:
            tick = Tick.GAP
            self._count(stamp)
        else:
            self._past.append((stamp, stamp))
            if not new_run(self._past):
                return Tick.STRAY
            tick = Tick.SET_BACK
            self._count(stamp)
        self._past.clear()
        self.stamp = stamp
        return tick

    def _count(self, stamp: float) -> None:
        before, self._counted = self._counted, stamp
        if self._latest and stamp < self._latest[0]:
            self.elapsed += 0 if before is None else _passed(before, stamp)
            return
        if self._latest:
            latest, then = self._latest
            self.elapsed = max(self.elapsed, then + _passed(latest, stamp))
        self._latest = stamp, self.elapsed


def _passed(before: float, after: float) -> float:
    return 0.0 if before < FIRST_STAMP <= after else max(after - before, 0.0)
