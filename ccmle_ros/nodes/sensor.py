"""What the nodes that turn a sensor into transitions share."""

import time
from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.model.transition import Transition
from ccmle_ros.nodes import messages
from ccmle_ros.nodes.ports import SENSOR, STREAM, Ports
from ccmle_ros.nodes.settings import SensorSettings

MAX_HELD = 1000


class SensorNode(Node):
    """Holds transitions back while nobody listens, so a late estimator misses none."""

    finished = False

    def open(self, settings: SensorSettings) -> None:
        """Create the topics."""
        self.ports = Ports(self, settings.silence)
        self.sensor_qos = STREAM if settings.reliable else SENSOR
        self._robot = settings.robot
        self._transitions = self.ports.output(Float64MultiArray, "transition", STREAM)
        self._held: deque[Transition] = deque()
        self.ports.every(0.1, self._flush)

    def close(self) -> None:
        """Send what is still held."""
        self._flush()

    def sense(
        self, kind: Any, topic: str, update: Callable[[Any, float], Transition | None]
    ) -> None:
        """Subscribe. `update` takes each message with its time, and may return a transition."""

        def handle(message: Any) -> None:
            began = time.monotonic()
            self.ports.health.heard()
            transition = update(message, self._time(message))
            if transition:
                self._held.append(transition._replace(robot=self._robot))
                self._flush()
            self.ports.health.answered(began)

        self.ports.input(kind, topic, self.sensor_qos, handle)

    def _time(self, message: Any) -> float:
        stamp = messages.seconds(message.header.stamp)
        if stamp:
            return stamp
        self.ports.health.warn("stamp", "a stamp is zero; using the time of arrival", 60)
        return float(self.get_clock().now().nanoseconds * 1e-9)

    def _flush(self) -> None:
        while self._held and self._transitions.get_subscription_count():
            self._transitions.publish(messages.whole_transition(self._held.popleft()))
        if len(self._held) > MAX_HELD:
            self._held.popleft()
            self.ports.health.drops.add(
                Dropped("no estimator", "nothing subscribes to `transition`")
            )
