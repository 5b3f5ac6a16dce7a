"""`/diagnostics`, and warnings at a limited rate."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable
from statistics import median
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from ccmle_ros.inputs.drops import Dropped, Drops

WARNING_SECONDS = 5.0
OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR

Problem = tuple[bytes, str]


class Health:
    """One status for a node: its rate, latency, drops and problems.

    A node adds its own problems and values through `extra`.
    """

    def __init__(self, node: Node, silence: float, subscriptions: Iterable[Any]) -> None:
        self.drops = Drops()
        self.drops.listener = self._dropped
        self.extra: Callable[[], tuple[list[Problem], dict[str, Any]]] = lambda: ([], {})
        self._node, self._silence, self._subscriptions = node, silence, subscriptions
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._latencies: deque[float] = deque(maxlen=1000)
        self._inputs = self._reported_inputs = 0
        self._heard_at = self._reported_at = time.monotonic()
        self._dropped_at = -math.inf
        self._warned_at: dict[str, float] = {}

    def heard(self) -> None:
        """Count a message of the node's main input."""
        self._inputs += 1
        self._heard_at = time.monotonic()

    def answered(self, since: float) -> None:
        """Note the latency of an answer to input that came at this monotonic time."""
        self._latencies.append(time.monotonic() - since)

    def warn(self, kind: str, text: str, seconds: float = WARNING_SECONDS) -> None:
        """Log a warning, unless one of its kind was logged just now."""
        if time.monotonic() - self._warned_at.get(kind, -math.inf) >= seconds:
            self._warned_at[kind] = time.monotonic()
            self._node.get_logger().warning(text)

    def publish(self) -> None:
        """Publish the status."""
        now = time.monotonic()
        problems, extra = self.extra()
        problems += [(ERROR, text) for text in self._mismatches()]
        for level, text in problems:
            if level == ERROR:
                self.warn(text[:20], text, 60)
        if now - self._heard_at > self._silence:
            problems.append((WARN, f"no input for {now - self._heard_at:.0f} s"))
        if now - self._dropped_at < WARNING_SECONDS:
            problems.append((WARN, "dropping input"))
        rate = (self._inputs - self._reported_inputs) / max(now - self._reported_at, 1e-9)
        self._reported_inputs, self._reported_at = self._inputs, now
        values = {"inputs": self._inputs, "rate (Hz)": f"{rate:.1f}"}
        if self._latencies:
            values["median latency (ms)"] = f"{median(self._latencies) * 1e3:.3f}"
            values["max latency (ms)"] = f"{max(self._latencies) * 1e3:.3f}"
        values |= extra | {f"dropped: {why}": count for why, count in (+self.drops).items()}
        status = DiagnosticStatus(
            name=f"{self._node.get_namespace().rstrip('/')}/{self._node.get_name()}",
            hardware_id="ccmle_ros",
            level=max((level for level, _ in problems), default=OK),
            message="; ".join(text for _, text in problems) or "running",
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _dropped(self, dropped: Dropped) -> None:
        self._dropped_at = time.monotonic()
        self.warn(dropped.reason, f"dropped ({self.drops[dropped.reason]} so far) {dropped}")

    def _mismatches(self) -> list[str]:
        """Name the publishers that cannot be heard. Unlike a QoS event, this clears with them."""
        found = []
        for subscription in self._subscriptions:
            topic, wanted = subscription.topic_name, subscription.qos_profile
            for publisher in self._node.get_publishers_info_by_topic(topic):
                offered = publisher.qos_profile
                if not publisher.topic_type.endswith(f"/{subscription.msg_type.__name__}"):
                    found.append(f"wrong type on {topic}: {publisher.topic_type}")
                elif (offered.reliability, wanted.reliability) == (
                    ReliabilityPolicy.BEST_EFFORT,
                    ReliabilityPolicy.RELIABLE,
                ):
                    found.append(
                        f"incompatible QoS on {topic}: its publisher is best-effort; set "
                        f"qos_overrides.{topic}.subscription.reliability to best_effort"
                    )
                elif (offered.durability, wanted.durability) == (
                    DurabilityPolicy.VOLATILE,
                    DurabilityPolicy.TRANSIENT_LOCAL,
                ):
                    found.append(f"incompatible QoS on {topic}: its publisher is not latched")
        return found
