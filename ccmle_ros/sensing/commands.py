"""What each kind of velocity command really does."""

import math
from typing import Any, NamedTuple

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.model.transition import Transition
from ccmle_ros.sensing.pose import Pose, PoseSettings, PoseTrack

MOTIONS = ("stop", "forward", "back", "left", "right")
STOP, FORWARD, BACK, LEFT, RIGHT = range(5)


class Command(NamedTuple):
    """In m/s and rad/s."""

    speed: float
    turn: float

    @classmethod
    def from_message(cls, message: Any) -> "Command":
        """Read a Twist or a TwistStamped, from rclpy or from a bag."""
        twist = getattr(message, "twist", message)
        return cls(twist.linear.x, twist.angular.z)


class CommandOutcomes:
    """Each period under one kind of command is a transition to the kind of motion that followed.

    Under half the commanded motion counts as a stop, so slip shows. A Twist has no stamp,
    so a command counts from the next pose, and only the poses' clock is ever used.
    """

    def __init__(self, settings: PoseSettings) -> None:
        self._settings = settings
        self._track = PoseTrack(settings)
        self._command: Command | None = None
        self._commanded_at: float | None = None
        self._changed_at: float | None = None
        self._last: Pose | None = None
        self._motion = STOP
        self._restart()

    def command(self, command: Command) -> None:
        """Take a command, or raise Dropped."""
        if not math.isfinite(command.speed + command.turn):
            raise Dropped("not finite")
        if self._command is None or self._kind(command) != self._kind(self._command):
            self._changed_at = None
        self._command, self._commanded_at = command, None

    def update(self, pose: Pose) -> Transition | None:
        """Return the transition that a pose completes, if any, or raise Dropped."""
        continues = self._track.continues(pose)
        last, self._last = self._last, pose
        if self._commanded_at is None:
            self._commanded_at = pose.time
        elif not continues or 0 < self._settings.command_timeout < pose.time - self._commanded_at:
            self._command = None
        if self._changed_at is None or not continues:
            self._changed_at = pose.time
            last = None
        if (
            last is None
            or self._command is None
            or last.time < self._changed_at + self._settings.settle
        ):
            self._restart()
            return None

        turned = math.remainder(pose.yaw - last.yaw, math.tau)
        heading = last.yaw + turned / 2
        self._advance += (pose.x - last.x) * math.cos(heading) + (pose.y - last.y) * math.sin(
            heading
        )
        self._turned += turned
        self._asked += self._size(self._command) * (pose.time - last.time)
        self._elapsed += pose.time - last.time
        if self._elapsed < self._settings.period - 1e-6:
            return None
        done = Command(self._advance / self._elapsed, self._turned / self._elapsed)
        slipped = self._size(done) < self._asked / self._elapsed / 2
        before, self._motion = self._motion, STOP if slipped else self._kind(done)
        self._restart()
        return Transition(before, self._kind(self._command), self._motion, pose.time)

    def _restart(self) -> None:
        self._advance = self._turned = self._asked = self._elapsed = 0.0

    def _size(self, motion: Command) -> float:
        return max(abs(motion.speed), abs(motion.turn) * self._settings.turn_radius)

    def _kind(self, motion: Command) -> int:
        if self._size(motion) < self._settings.min_speed:
            return STOP
        if abs(motion.turn) * self._settings.turn_radius > abs(motion.speed):
            return LEFT if motion.turn > 0 else RIGHT
        return FORWARD if motion.speed > 0 else BACK
