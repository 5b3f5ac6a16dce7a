"""The last second or so of driving, and which kind of manoeuvre it was."""

from bisect import bisect
from collections import deque
from typing import NamedTuple

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.monitors.traction.segments import FORWARD, GYRO, SIDEWAYS, TURN, Segment

SECONDS = 0.95  # so that poses a second apart each make a sample, however they jitter
RADIUS = 0.25  # metres that a radian counts for, in the size of a motion
SLOWEST = 0.02  # m/s; anything slower is rest
CURVATURES = (0.3, 1.5, 8.0)  # rad/m that part straight, gentle, tight and on the spot
STRAIGHT, GENTLE, TIGHT, ON_THE_SPOT = range(4)
# The speed is changing if it ranged over this share of itself in the last two seconds.
CHANGE, CHANGE_SECONDS = 0.4, 2.0
LATERAL_ACCELERATION = 0.3  # m/s², which any floor bears
MANOEUVRES = 2 * (len(CURVATURES) + 1)


def distance(motion: Vector) -> float:
    """Return how far a motion goes."""
    return float(np.hypot(motion[FORWARD], motion[SIDEWAYS]))


def size(motion: Vector) -> float:
    """Return one length for a motion, turning included."""
    return float(np.hypot(distance(motion), RADIUS * motion[TURN]))


class Sample(NamedTuple):
    """The sum of the newest segments. Samples overlap, so each stands for its `newest` alone.

    Attributes:
        driven: What the wheels did in each segment, or with no odometry what was commanded.
        made: What the robot did in each. Without a gyro, that axis repeats the poses' turn.
        reliable: False if the base may have timed out, in which case `driven` is the least.
    """

    newest: Segment
    seconds: float
    driven: Vector
    made: Vector
    curvature: int
    changing: bool
    has_gyro: bool
    reliable: bool

    @property
    def manoeuvre(self) -> int:
        """The index of its curvature and steadiness."""
        return 2 * self.curvature + self.changing

    @property
    def may_slide(self) -> bool:
        """Whether the curve asks enough of the tyres that the robot could slide sideways."""
        driven = self.driven.sum(axis=0)
        lateral = distance(driven) * abs(driven[TURN]) / self.seconds**2
        return bool(self.curvature > GENTLE or lateral >= LATERAL_ACCELERATION)

    @property
    def moving(self) -> bool:
        """Whether the robot was being driven."""
        return size(self.driven.sum(axis=0)) > SLOWEST * self.seconds


class Sampler:
    """Takes the segments of one source of `driven`."""

    def __init__(self) -> None:
        self._recent: deque[tuple[Segment, Vector]] = deque()

    def update(self, segment: Segment, driven: Vector) -> Sample | None:
        """Return the sample that ends with a segment, once enough follow on from each other."""
        recent, now = self._recent, segment.end.time
        if recent and recent[-1][0].end is not segment.start:
            recent.clear()
        recent.append((segment, driven))
        while len(recent) > 2 and now - recent[1][0].start.time >= CHANGE_SECONDS:
            recent.popleft()
        ages = [now - one.start.time for one, _ in recent]
        if ages[0] < SECONDS or len(recent) < 2:
            return None
        first = min(sum(age >= SECONDS for age in ages) - 1, len(recent) - 2)
        segments = [one for one, _ in recent][first:]
        motions, seconds = np.array([motion for _, motion in recent]), ages[first]
        speeds = motions / [[one.seconds] for one, _ in recent]
        changing = size(np.ptp(speeds, axis=0)) > CHANGE * size(abs(speeds).max(axis=0))
        whole = abs(motions[first:]).sum(axis=0)
        curvature = bisect(CURVATURES, whole[TURN] / (distance(whole) + 1e-9))

        made = np.array([one.made for one in segments])
        has_gyro = bool(np.isfinite(made[:, GYRO]).all() and made[:, GYRO].any())
        if not has_gyro:
            made[:, GYRO] = made[:, TURN]
        stale = 0.0 if segment.wheels is not None else sum(one.stale for one, _ in recent) / ages[0]
        least = motions[first:] * (1 - stale)
        return Sample(segment, seconds, least, made, curvature, changing, has_gyro, stale < 0.05)
