"""`/diagnostics`, and warnings at a limited rate."""

import math
import time
from collections import deque
from collections.abc import Callable
from statistics import median
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from ccmle_ros.inputs.drops import Dropped, Drops
from ccmle_ros.nodes.plumbing import graph
from ccmle_ros.viewer.reports import FINISHED

WARNING_SECONDS = 5.0
OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR

Problem = tuple[bytes, str]


class Health:
    """One status for a node: its rate, latency, drops and problems.

    A node adds its own problems and values through `extra`.
    """

    def __init__(self, node: Node, silence: float, inputs: list[graph.Input]) -> None:
        self.drops = Drops()
        self.drops.listener = self._dropped
        self.extra: Callable[[], tuple[list[Problem], dict[str, Any]]] = lambda: ([], {})
        self.resting: Callable[[], bool] = lambda: False  # whether silence is to be expected
        self._node, self._silence, self._topics = node, silence, inputs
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

    def remind(self, kind: str, text: str) -> Problem:
        """Log a standing problem once a minute, and return it as a warning."""
        self.warn(kind, text, 60)
        return WARN, text

    def sum_up(self, summary: str, finished: bool) -> None:
        """Log how a scenario went. If it ran to its end, say so, or the page would see a crash."""
        self._node.get_logger().info(summary)
        if finished:
            self._send(OK, FINISHED + summary, {})

    def publish(self) -> None:
        """Publish the status."""
        now = time.monotonic()
        problems, extra = self.extra()
        problems += [
            (ERROR, text) for each in self._topics for text in graph.mismatches(self._node, each)
        ]
        for level, text in problems:
            if level == ERROR:
                self.warn(text[:20], text, 60)
        if now - self._heard_at > self._silence and not self.resting():
            self._report_silence(now - self._heard_at, problems)
        if now - self._dropped_at < WARNING_SECONDS:
            problems.append((WARN, "dropping input"))
        rate = (self._inputs - self._reported_inputs) / max(now - self._reported_at, 1e-9)
        self._reported_inputs, self._reported_at = self._inputs, now
        values = {"inputs": self._inputs, "rate (Hz)": f"{rate:.1f}"}
        if self._latencies:
            values["median latency (ms)"] = f"{median(self._latencies) * 1e3:.3f}"
            values["max latency (ms)"] = f"{max(self._latencies) * 1e3:.3f}"
        values |= extra | {f"dropped: {why}": count for why, count in (+self.drops).items()}
        level = max((level for level, _ in problems), default=OK)
        self._send(level, "; ".join(text for _, text in problems) or "running", values)

    def _send(self, level: bytes, text: str, values: dict[str, Any]) -> None:
        status = DiagnosticStatus(
            name=f"{self._node.get_namespace().rstrip('/')}/{self._node.get_name()}",
            hardware_id="ccmle_ros",
            level=level,
            message=text,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _report_silence(self, seconds: float, problems: list[Problem]) -> None:
        main = [each for each in self._topics if each.main]
        if not any(graph.is_fed_by_a_sensor(self._node, each) for each in main):
            causes = "; ".join(graph.absence(self._node, each) for each in main)
            problems.append(self.remind("silence", f"no input for {seconds:.0f} s: {causes}"))

    def _dropped(self, dropped: Dropped) -> None:
        self._dropped_at = time.monotonic()
        self.warn(dropped.reason, f"dropped ({self.drops[dropped.reason]} so far) {dropped}")
