"""A differential-drive robot that answers late, speeds up gradually, slips, and is seen noisily."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from ccmle_ros.monitors.traction.figures import Traction
from ccmle_ros.sensing.pose import Pose
from ccmle_ros.sensing.velocity import Command

HEALTHY = Traction(1.0, 1.0, 0.0)


@dataclass
class WheeledRobot:
    """In seconds, metres and radians."""

    random: np.random.Generator
    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    time: float = 1000.0
    latency: float = 0.1
    acceleration: float = 0.5
    turn_acceleration: float = 2.0
    noise: float = 0.02
    speed: float = 0.0
    turn: float = 0.0
    _sent: deque[tuple[float, Command]] = field(default_factory=deque)
    _obeyed: Command = field(default_factory=lambda: Command(0.0, 0.0))

    def step(self, command: Command, seconds: float, traction: Traction = HEALTHY) -> None:
        """Send a command, and let a short time pass."""
        self._sent.append((self.time + self.latency, command))
        while self._sent and self._sent[0][0] <= self.time + 1e-6:
            self._obeyed = self._sent.popleft()[1]
        self.speed = _towards(self.speed, self._obeyed.speed, self.acceleration * seconds)
        self.turn = _towards(self.turn, self._obeyed.turn, self.turn_acceleration * seconds)
        turned = (traction.turn * self.turn + traction.veer * self.speed) * seconds
        self.x += traction.drive * self.speed * seconds * math.cos(self.yaw + turned / 2)
        self.y += traction.drive * self.speed * seconds * math.sin(self.yaw + turned / 2)
        self.yaw += turned
        self.time += seconds

    def pose(self) -> Pose:
        """Return what a localiser would say."""
        x, y, yaw = self.random.normal((self.x, self.y, self.yaw), self.noise).tolist()
        return Pose(self.time, x, y, math.remainder(yaw, math.tau), self.noise**2, "map")


def _towards(value: float, target: float, limit: float) -> float:
    return value + min(max(target - value, -limit), limit)
