"""`cmd_vel`, as Twist or TwistStamped or both, and whether it is the topic that drives."""

import math
import time
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.monitors.traction.monitor import TractionMonitor
from ccmle_ros.nodes.plumbing import graph
from ccmle_ros.nodes.plumbing.health import Problem
from ccmle_ros.nodes.plumbing.sensor import SensorNode
from ccmle_ros.nodes.plumbing.settings import PoseNodeSettings
from ccmle_ros.sensing.pose import Pose
from ccmle_ros.sensing.velocity import Command

HOLD_SECONDS = 1.0  # for which the type that was used last keeps the say
UNCOMMANDED_METRES = 2.0


class Commands:
    """A base listens to one type only, so the one that asks for motion is believed."""

    def __init__(
        self, node: SensorNode, monitor: TractionMonitor, settings: PoseNodeSettings
    ) -> None:
        self._node, self._monitor, self._settings = node, monitor, settings
        self._driving = monitor.driving
        self.input = node.arrivals.listen("cmd_vel", (Twist, TwistStamped), self._take, main=False)
        self._kind: Any = None
        self._heard_at = time.monotonic()
        self._resting_place: Pose | None = None
        self._uncommanded = False

    def moving(self) -> bool:
        """Return whether the robot is being told to move."""
        return self._driving.commands.moving and time.monotonic() - self._heard_at < HOLD_SECONDS

    def note(self, pose: Pose) -> None:
        """Notice a robot that travels while it is told nothing, or told to stand."""
        place = self._resting_place
        if self._driving.commands.moving or place is None or place.frame != pose.frame:
            self._resting_place, self._uncommanded = pose, False
        elif math.dist(pose[1:3], place[1:3]) > UNCOMMANDED_METRES:
            self._resting_place, self._uncommanded = pose, self._driving.continued

    def problems(self) -> list[Problem]:
        """Warn if commands are missing. A parked robot need get none."""
        silent = time.monotonic() - self._heard_at > self._settings.silence
        offered = self._kind or self._node.count_publishers(self.input.topic)
        absent = silent and not (offered or self._settings.optional)
        if not (absent or self._uncommanded):
            return []
        cause = graph.absence(self._node, self.input) if silent else f"{self.input.topic} says stop"
        what = "the robot moves with no command" if self._uncommanded else "no commands"
        return [
            self._node.ports.health.remind(
                "commands", f"{what}, so traction is not measured: {cause}"
            )
        ]

    def _take(self, arrival: tuple[Any, float]) -> None:
        message, arrived = arrival
        command = Command.from_message(message)
        if self._kind not in (None, type(message)) and self.moving():
            if any(command):
                raise Dropped("two commands", "both Twist and TwistStamped ask for motion")
            return
        self._monitor.update(command, arrived)
        self._kind, self._heard_at = type(message), time.monotonic()
