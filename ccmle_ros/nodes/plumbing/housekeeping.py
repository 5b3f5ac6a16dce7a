"""A node's periodic work, on one timer. Waking costs rclpy far more than any of that work does."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

IDLE_PERIOD, IDLE_AFTER = 1.0, 3.0  # seconds


@dataclass
class _Task:
    period: float
    callback: Callable[[], object]
    due: float


class Housekeeping:
    """While no input comes, no task runs more than once a second."""

    def __init__(self, every: Callable[[float, Callable[[], None]], Any]) -> None:
        self._tasks: list[_Task] = []
        self._period = self._busy_period = IDLE_PERIOD
        self._active_at = -math.inf
        self._timer = every(IDLE_PERIOD, self._run)

    def add(self, period: float, callback: Callable[[], object]) -> None:
        """Call a function about this often, in seconds."""
        self._tasks.append(_Task(period, callback, time.monotonic() + period))
        self._busy_period = min(self._busy_period, period)
        self.activate()

    def activate(self) -> None:
        """Note that input came."""
        self._active_at = time.monotonic()
        self._set_period(self._busy_period)

    def _run(self) -> None:
        now = time.monotonic()
        for task in self._tasks:
            if now + self._period / 2 >= task.due:
                task.due = max(task.due + task.period, now + task.period / 2)
                task.callback()
        if now - self._active_at > IDLE_AFTER:
            self._set_period(IDLE_PERIOD)

    def _set_period(self, period: float) -> None:
        if period != self._period:
            self._period, self._timer.timer_period_ns = period, int(period * 1e9)
            self._timer.reset()
