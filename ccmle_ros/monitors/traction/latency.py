"""By how much the poses' stamps are out of step with the wheels'.

A localiser may stamp a pose with the time at which it was done, and a driver may be late too. While
the speed changes, that looks like slip. So the wheels' motion is compared with each segment at
several offsets, and the one with the least squared error is used: the maximum of their
cross-correlation (Knapp and Carter, 1976).
"""

import math
from collections import deque

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.monitors.traction.samples import RADIUS
from ccmle_ros.monitors.traction.segments import GYRO, Segment
from ccmle_ros.sensing.odometry import Odometer

OFFSETS = np.linspace(-0.6, 0.6, 13)  # seconds to add to a pose's stamp, to get the wheels' time
MEMORY, LEARNED_SECONDS = 300.0, 15.0  # seconds of driving
EXPLAINED = 0.7  # the share of the error at no offset under which an offset is believed
LARGEST_ERROR = 0.3  # m/s that count, so that a real slip chooses no offset
PATIENCE = 1.5  # seconds for which a segment waits for the wheels to catch up
AXES = np.array([1.0, RADIUS])  # the weights of forward and turn


class Latency:
    """Holds a segment back until the wheels have been heard for the time that it stands for.

    Attributes:
        offset: One of OFFSETS.
    """

    def __init__(self, wheels: Odometer, gyro: Odometer) -> None:
        self.offset, self._wheels, self._gyro = 0.0, wheels, gyro
        self._errors: Vector = np.zeros(len(OFFSETS))
        self._seconds = 0.0
        self._unlearned: deque[Segment] = deque(maxlen=100)
        self._waiting: deque[Segment] = deque()

    def update(self, segments: list[Segment], now: float) -> list[Segment]:
        """Take new segments at a pose's stamp. Return those that are ready, put in step."""
        heard = self._wheels.clock.stamp or -math.inf
        self._unlearned += [one for one in segments if one.wheels is not None and one.wheels.any()]
        while (
            self._unlearned and not heard - 10 < self._unlearned[0].end.time > heard - OFFSETS[-1]
        ):
            self._learn(self._unlearned.popleft())
        self._waiting += segments
        ready = []
        while self._waiting:
            end = self._waiting[0].end.time
            if self.offset > 0 and heard < end + self.offset and 0 <= now - end < PATIENCE:
                break
            ready.append(self._in_step(self._waiting.popleft()))
        return ready

    def state(self) -> list[float]:
        """Return what `restore` needs, as plain data."""
        return [self._seconds, *self._errors.tolist()]

    def restore(self, state: list[float]) -> None:
        """Take over a saved state."""
        self._errors, self._seconds = np.array(state[1:], float).reshape(OFFSETS.shape), state[0]
        self._choose()

    def _learn(self, segment: Segment) -> None:
        starts, ends = (self._wheels.travel(pose.time + OFFSETS) for pose in segment[:2])
        if starts is None or ends is None or not self._wheels.measures_turn:
            return
        # Sizes are compared, since some odometry has no sign.
        errors = (abs(ends - starts) - abs(segment.made[:2])) * AXES / segment.seconds
        squares = np.minimum(errors**2, LARGEST_ERROR**2).sum(axis=1)
        self._errors = (
            math.exp(-segment.seconds / MEMORY) * self._errors + segment.seconds * squares
        )
        self._seconds += segment.seconds
        self._choose()

    def _choose(self) -> None:
        best, none = self._errors.argmin(), self._errors[len(OFFSETS) // 2]
        believed = self._seconds > LEARNED_SECONDS and self._errors[best] < EXPLAINED * none - 1e-3
        self.offset = OFFSETS.item(best) if believed else 0.0

    def _in_step(self, segment: Segment) -> Segment:
        if not self.offset or segment.wheels is None:
            return segment
        times = segment.start.time + self.offset, segment.end.time + self.offset
        wheels, gyro = self._wheels.between(*times), self._gyro.between(*times)
        made = segment.made.copy()
        made[GYRO] = gyro.turn if gyro else math.nan
        return segment._replace(wheels=np.array(wheels.motion()), made=made) if wheels else segment
