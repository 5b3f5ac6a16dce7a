"""Poses in a plane, and the settings of the two ways to learn from them."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.inputs.settings import Settings, setting
from ccmle_ros.sensing.track import Track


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


class Pose(NamedTuple):
    """In seconds, metres and radians."""

    time: float
    x: float
    y: float
    yaw: float = 0.0

    @classmethod
    def from_message(cls, message: Any, time: float) -> "Pose":
        """Read an Odometry or a PoseStamped, from rclpy or from a bag."""
        pose = getattr(message.pose, "pose", message.pose)
        q = pose.orientation
        yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
        return cls(time, pose.position.x, pose.position.y, yaw)


class PoseTrack(Track[Pose]):
    """A track that also refuses poses that are not numbers."""

    def __init__(self, settings: PoseSettings) -> None:
        super().__init__(
            lambda a, b: math.hypot(b.x - a.x, b.y - a.y), settings.max_speed, settings.max_gap
        )

    def continues(self, sample: Pose) -> bool:
        """Take a pose. Return False if the track starts afresh with it, or raise Dropped."""
        if not all(map(math.isfinite, sample)):
            raise Dropped("not finite")
        if max(abs(sample.x), abs(sample.y)) > 1e12:
            raise Dropped("out of range", f"{sample.x:g}, {sample.y:g}")
        return super().continues(sample)
