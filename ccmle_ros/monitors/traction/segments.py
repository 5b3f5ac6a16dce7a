"""Increments joined into segments of a quarter second or more, so that cost ignores their rate."""

import math
from typing import NamedTuple

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.monitors.traction.response import Response
from ccmle_ros.sensing.driving import Increment
from ccmle_ros.sensing.pose import Pose

SECONDS = 0.25
SETTLING = 2.0  # seconds after a break in the commands, in which the base's speed is unknown
MAX_ROTATION = 2.8  # in one increment; near half a turn, two headings do not tell the way round
PIVOT_RADIUS = 0.25  # metres; a tighter curve is a turn on the spot
MAX_PARTS = 1000  # increments in a segment; more come only if the stamps stand still
FORWARD, TURN, SIDEWAYS, GYRO = range(4)  # the axes of a motion, in metres and radians


class Segment(NamedTuple):
    """A short piece of driving.

    Attributes:
        made: Forward, turn and sideways by the poses, and turn by the gyro or NaN.
        commanded: The first three, as a healthy base would have answered the commands.
        wheels: The same by the wheels.
        stale: Seconds in which the base may have timed out.
    """

    start: Pose
    end: Pose
    made: Vector
    commanded: Vector | None
    wheels: Vector | None
    stale: float

    @property
    def seconds(self) -> float:
        """How long it took."""
        return self.end.time - self.start.time


class Segmenter:
    """Holds a segment back until its last command is known not to have lapsed."""

    def __init__(self) -> None:
        self._response = Response()
        self._parts: list[Increment] = []
        self._unconfirmed: list[Segment] = []
        self._end: Pose | None = None
        self._commanded_since: float | None = None
        self._speed = 0.0  # as commanded over the last segment

    def update(self, increment: Increment, veer: float) -> list[Segment]:
        """Return the segments that an increment completes. `veer` is the robot's, in rad/m."""
        if abs(increment.planned().turn) > MAX_ROTATION:
            return []
        if increment.start is not self._end or len(self._parts) > MAX_PARTS:
            self._parts, self._commanded_since = [], None
        if self._commanded_since is None or not increment.commands:
            self._unconfirmed = [one._replace(commanded=None) for one in self._unconfirmed]
        self._end = increment.end
        self._parts.append(increment)
        if increment.end.time - self._parts[0].start.time >= SECONDS:
            self._unconfirmed.append(self._joined(self._parts, veer))
            self._parts = []
        if not increment.confirmed:
            return []
        segments, self._unconfirmed = self._unconfirmed, []
        return segments

    def _joined(self, parts: list[Increment], veer: float) -> Segment:
        start, end = parts[0].start, parts[-1].end
        seconds = end.time - start.time
        made = np.sum([(*part.made(), part.gyro) for part in parts], axis=0)
        spans, commanded = [span for part in parts for span in part.commands], None
        if not all(part.commands for part in parts):
            self._commanded_since = None
        else:
            if self._commanded_since is None:
                self._commanded_since = start.time
                self._response.restart(spans[0].command)
            answer = self._response.expect(
                spans, made[:GYRO] - [0, veer * self._speed * seconds, 0]
            )
            self._speed = answer[FORWARD] / seconds
            commanded = answer if start.time >= self._commanded_since + SETTLING else None
        paths = [part.wheels.motion() for part in parts if part.wheels]
        wheels = np.sum(paths, axis=0) if len(paths) == len(parts) else None
        if wheels is not None and math.isnan(wheels[TURN]):
            if commanded is None:
                wheels = None
            else:
                wheels[TURN] = commanded[TURN] * _progress(wheels[FORWARD], commanded)
        return Segment(start, end, made, commanded, wheels, sum(span.stale for span in spans))


def _progress(driven: float, commanded: Vector) -> float:
    """A base that drives under half of a commanded curve turns less too, unless it pivots."""
    if abs(commanded[FORWARD]) <= PIVOT_RADIUS * abs(commanded[TURN]):
        return 1.0
    return float(np.clip(2 * driven / commanded[FORWARD], 0, 1))
