"""Whether the wheels follow the commands. It needs no pose, which a stopped robot may not send."""

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.monitors.traction import segments
from ccmle_ros.monitors.traction.response import Response
from ccmle_ros.monitors.traction.samples import RADIUS, SLOWEST, distance
from ccmle_ros.monitors.traction.segments import FORWARD, SIDEWAYS, TURN
from ccmle_ros.monitors.traction.sliding import SlidingSums
from ccmle_ros.sensing.odometry import Odometer
from ccmle_ros.sensing.pose import PoseSettings
from ccmle_ros.sensing.velocity import Command, CommandQueue, Span

SECONDS = 5.0  # of being told to drive, or to turn, that are compared
FAILING, RECOVERED = 0.7, 0.8  # the share of the command that the wheels make
LAG_SECONDS = 3.0  # of the first driving, in which the base's lag is not yet known
IDLE_SECONDS = 10.0  # with no such command, after which a shortfall is forgotten


class BaseCheck:
    """Driving and turning are compared apart, since a cap may hold back only one of them."""

    def __init__(self, settings: PoseSettings) -> None:
        self.commands = CommandQueue(settings)
        self._response = Response()
        self._since: float | None = None
        self._spans: list[Span] = []
        self._sums = [SlidingSums(SECONDS), SlidingSums(SECONDS)]
        self._shares, self._idle = np.ones(2), np.zeros(2)
        self._driven = 0.0  # seconds

    @property
    def share(self) -> float | None:
        """The share of the command that the wheels make, or None if they follow it."""
        return max(float(self._shares.min()), 0.0) if self._shares.min() < 1 else None

    def update(self, odometer: Odometer, stamp: float, arrived: float, continues: bool) -> None:
        """Take the stamp of a reading that the odometer has accepted."""
        spans = self.commands.until(stamp, arrived, continues)
        if self._since is None or not continues:
            self._since, self._spans = stamp, []
            return
        seconds = stamp - self._since
        # A base stops by itself when its command lapses, and that is no fault.
        self._spans = self._spans + spans if spans else [Span(Command(0, 0), seconds)]
        if seconds < segments.SECONDS or not self.commands.confirmed:
            return
        path, spans = odometer.between(self._since, stamp), self._spans
        self._since, self._spans = stamp, []
        if path:
            wheels = np.array(path.motion())
            commanded = self._response.expect(spans, wheels)
            if not odometer.signed and commanded[FORWARD] < 0:
                wheels[FORWARD] = -abs(wheels[FORWARD])
            self._compare(seconds, commanded, wheels, odometer.measures_turn)

    def _compare(self, seconds: float, commanded: Vector, wheels: Vector, turns: bool) -> None:
        turning = int(RADIUS * abs(commanded[TURN]) > distance(commanded))
        axes = [TURN] if turning else [FORWARD, SIDEWAYS]
        asked = float(np.linalg.norm(commanded[axes]))
        self._idle += seconds
        measured = turns or not turning
        if measured and asked * (RADIUS if turning else 1) > SLOWEST * seconds:
            self._idle[turning], self._driven = 0, self._driven + seconds
            made = float(wheels[axes] @ commanded[axes]) / asked
            if self._driven > LAG_SECONDS and (
                sums := self._sums[turning].add(seconds, asked, made)
            ):
                share, failing = sums[2] / sums[1], self._shares[turning] < 1
                self._shares[turning] = share if share < (RECOVERED if failing else FAILING) else 1
        for kind in np.flatnonzero(self._idle > IDLE_SECONDS):
            self._shares[kind] = 1
            self._sums[kind].rows.clear()
