"""Poses in a plane, and the settings of the two ways to learn from them."""

import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from ccmle_ros.inputs.clock import Clock
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.inputs.settings import Settings, setting
from ccmle_ros.sensing.track import Track

NOISE = 1.0  # metres by which a pose may move in no time at all
LOST_VARIANCE = 9999.0  # what visual odometry reports when it has lost track
FRAME_PATIENCE = 2.0  # seconds without the frame in use, after which another takes over

# Topics of poses that say where to go, and not where the robot is.
NOT_THE_ROBOT = re.compile(r"goal|initial_?pose|target|waypoint|setpoint")


@dataclass(frozen=True)
class PoseSettings(Settings):
    """How poses become cells, or motions."""

    cell_size: float = setting(1.0, "Grid: the side of a cell, in metres.", 1e-3, 1e6)
    origin_x: float = setting(0.0, "Grid: x of the centre of cell (0, 0).", -1e9, 1e9)
    origin_y: float = setting(0.0, "Grid: y of the centre of cell (0, 0).", -1e9, 1e9)
    hysteresis: float = setting(
        0.1, "Grid: how far past a cell's edge counts as leaving it, in cells.", 0, 0.49
    )
    stay_after: float = setting(
        5.0, "Grid: seconds in one cell that make a step of staying. 0: never.", 0, 1e9
    )
    period: float = setting(0.5, "Commands: seconds of motion in one observation.", 0.01, 1e3)
    settle: float = setting(0.2, "Commands: seconds ignored after the command changes.", 0, 1e3)
    command_timeout: float = setting(
        1.0, "Commands: seconds for which a command holds. 0: until the next.", 0, 1e9
    )
    min_speed: float = setting(0.02, "Commands: a slower motion, in m/s, is a stop.", 1e-6, 1e3)
    turn_radius: float = setting(0.5, "Commands: a tighter curve, in metres, is a turn.", 1e-3, 1e3)
    max_speed: float = setting(20.0, "A faster jump, in m/s, is dropped. 0: no limit.", 0, 1e6)
    max_gap: float = setting(
        10.0, "After a longer silence, in seconds, start afresh. 0: never.", 0, 1e9
    )
    max_error: float = setting(
        2.0, "With a larger standard deviation, in metres, a pose is lost. 0: no limit.", 0, 1e6
    )


class Pose(NamedTuple):
    """In seconds, metres and radians. A variance of 0 is unknown, and so is a yaw of NaN."""

    time: float
    x: float
    y: float
    yaw: float = 0.0
    variance: float = 0.0
    frame: str = ""
    odometry: bool = False  # if so, its variance may grow without limit

    @classmethod
    def from_message(cls, message: Any, time: float) -> "Pose":
        """Read an Odometry, or a stamped pose with or without covariance, from rclpy or a bag."""
        pose = getattr(message.pose, "pose", message.pose)
        covariance = getattr(message.pose, "covariance", [0.0] * 8)
        variance = float(max(covariance[0], covariance[7]))
        return cls(
            time,
            pose.position.x,
            pose.position.y,
            heading(pose.orientation),
            0.0 if math.isnan(variance) else variance,
            message.header.frame_id.lstrip("/"),
            hasattr(message, "twist"),
        )


def heading(q: Any) -> float:
    """Return the yaw of a quaternion of any length, or NaN if it is all zeros."""
    east, north = q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z, 2 * (q.w * q.z + q.x * q.y)
    return math.atan2(north, east) if east or north else math.nan


class PoseTrack(Track[Pose]):
    """A track in one frame, which also refuses the poses of a localiser that is lost."""

    def __init__(self, settings: PoseSettings) -> None:
        super().__init__(_speed, settings.max_speed, settings.max_gap)
        self._max_variance = settings.max_error**2 or math.inf
        self._variance: float | None = None
        self._frame: str | None = None
        self._other: tuple[str, Clock] | None = None  # a frame heard since the last pose in ours

    def continues(self, sample: Pose) -> bool:
        """Take a pose. Return False if the track starts afresh with it, or raise Dropped."""
        if not math.isfinite(sample.time + sample.x + sample.y):
            raise Dropped("not finite")
        if max(abs(sample.x), abs(sample.y)) > 1e12:
            raise Dropped("out of range", f"{sample.x:g}, {sample.y:g}")
        self._check_frame(sample)
        if cause := self._lost(sample):
            self.interrupt()
            raise Dropped("lost", cause)
        self._variance = sample.variance
        return super().continues(sample)

    def _check_frame(self, pose: Pose) -> None:
        if self._frame not in (None, pose.frame):
            if self._other is None or self._other[0] != pose.frame:
                self._other = pose.frame, Clock()
            self._other[1].tick(pose.time)
            if self._other[1].elapsed < FRAME_PATIENCE:
                raise Dropped("another frame", f"{pose.frame!r}, while {self._frame!r} is in use")
            self.interrupt()
        self._frame, self._other = pose.frame, None

    def _lost(self, pose: Pose) -> str | None:
        if pose.x == 0 == pose.y and math.isnan(pose.yaw):
            return "the pose is all zeros"
        # Dead reckoning grows unsure of where it is little by little, yet measures each step well.
        grown = LOST_VARIANCE - 1 if self._variance is None else 2 * self._variance
        if pose.variance > max(self._max_variance, grown * pose.odometry):
            return f"a standard deviation of {math.sqrt(pose.variance):.3g} m is over max_error"
        return None


def _speed(start: Pose, end: Pose) -> float:
    # Equal stamps were probably rounded to the second.
    return (math.hypot(end.x - start.x, end.y - start.y) - NOISE) / (end.time - start.time or 1.0)
