"""Velocity commands, and when each one held.

A Twist has no stamp, so each command is placed between the two stamped messages that it arrived
between. Only those messages' clock is ever used.
"""

import math
from collections import deque
from typing import Any, NamedTuple

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.sensing.pose import PoseSettings

STALE_SECONDS = 0.4  # many bases stop by themselves once a command is about this old


class Command(NamedTuple):
    """In m/s, rad/s and m/s."""

    speed: float
    turn: float
    sideways: float = 0.0

    @classmethod
    def from_message(cls, message: Any) -> "Command":
        """Read a Twist or a TwistStamped, from rclpy or from a bag."""
        twist = getattr(message, "twist", message)
        return cls(twist.linear.x, twist.angular.z, twist.linear.y)

    def size(self, turn_radius: float) -> float:
        """Return one speed for it, in which a turn counts as its speed at this radius."""
        return max(math.hypot(self.speed, self.sideways), abs(self.turn) * turn_radius)


class Span(NamedTuple):
    """A command and how long it held, of which it was `stale` for the last so many seconds."""

    command: Command
    seconds: float
    stale: float = 0.0


class CommandQueue:
    """Holds commands until the next stamp tells when they came.

    `arrived` is in seconds on any one clock. Without it, commands count as evenly spaced.

    Attributes:
        confirmed: Whether the last command is new, or a stop, and so cannot turn out to lapse.
        lapsed: Whether the last command is no longer repeated.
    """

    def __init__(self, settings: PoseSettings) -> None:
        self.confirmed = self.lapsed = False
        self._settings = settings
        self._waiting: deque[tuple[Command, float]] = deque(maxlen=10_000)
        self._command: Command | None = None
        self._commanded_at, self._age = -math.inf, 0.0
        self._newest = (0.0, math.nan)  # a stamp, and its arrival

    @property
    def moving(self) -> bool:
        """Whether the newest command is to move."""
        return self.moves(self._waiting[-1][0] if self._waiting else self._command)

    def moves(self, command: Command | None) -> bool:
        """Return whether a command is more than a stop."""
        radius, slowest = self._settings.turn_radius, self._settings.min_speed
        return command is not None and command.size(radius) >= slowest

    def add(self, command: Command, arrived: float = math.nan) -> None:
        """Take a command, or raise Dropped."""
        if not math.isfinite(sum(command)):
            raise Dropped("not finite")
        if max(map(abs, command)) > 1e3:
            raise Dropped("out of range", f"a command of {max(command, key=abs):g}")
        self._waiting.append((command, arrived))

    def until(self, stamp: float, arrived: float, continues: bool) -> list[Span] | None:
        """Return what was commanded since the last stamp, or None if some of it is unknown."""
        before, arrived_before = self._newest if continues else (stamp, arrived)
        self._newest = stamp, arrived
        seconds, waited = stamp - before, arrived - arrived_before
        # Arrival times only mean something if the messages come about as fast as their clock runs.
        timely = seconds / 2 < waited < seconds * 2
        fresh, done = bool(self._waiting), 0.0
        spans: list[Span | None] = []
        for place, (command, when) in enumerate(self._waiting):
            share = (when - arrived_before) / waited if timely else place / len(self._waiting)
            share = min(max(share, done), 1.0)
            if share > done:
                spans.append(self._hold((share - done) * seconds))
            self._command, self._commanded_at, self._age, done = command, stamp, 0.0, share
        spans.append(self._hold((1 - done) * seconds))
        self._waiting.clear()

        timeout = self._settings.command_timeout
        self.lapsed = not fresh and (not continues or 0 < timeout < stamp - self._commanded_at)
        if self.lapsed and self.moving:
            self._command = None
            spans.append(None)
        self.confirmed = fresh or not timeout or not self.moving
        return None if None in spans else [span for span in spans if span]

    def _hold(self, seconds: float) -> Span | None:
        self._age += seconds
        may_time_out = self._settings.command_timeout and self.moves(self._command)
        stale = min(max(self._age - STALE_SECONDS, 0.0), seconds) if may_time_out else 0.0
        return self._command and Span(self._command, seconds, stale)
