"""`/diagnostics`, a node's own `down`, and advice on the console at a limited rate."""

import math
import time
from collections import deque
from collections.abc import Callable
from statistics import median
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.duration import Duration
from rclpy.node import Node

from ccmle_ros.inputs.drops import Dropped, Drops
from ccmle_ros.inputs.text import printable
from ccmle_ros.monitors.events import Event, Finding
from ccmle_ros.monitors.roster import FINISHED, HARDWARE, RUNNING, STOPPED
from ccmle_ros.nodes.plumbing import graph, messages
from ccmle_ros.nodes.plumbing.monitoring import Monitoring

WARNING_SECONDS = 5.0
FAREWELL_SECONDS = 0.3  # for which a node that stops waits until its last status is heard
OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR

Problem = tuple[bytes, str]


class Health:
    """One status for a node, with its rate, latency, drops and problems, and one for each warning.

    Attributes:
        extra: Gives the node's own problems and values.
        worded: Gives a warning's words in the node's status.
        result: A scenario's summary, once it has run to its end.
    """

    def __init__(
        self, node: Node, silence: float, inputs: list[graph.Input], monitoring: Monitoring
    ) -> None:
        self.drops = Drops()
        self.drops.listener = self._dropped
        self.extra: Callable[[], tuple[list[Problem], dict[str, Any]]] = lambda: ([], {})
        self.resting: Callable[[], bool] = lambda: False  # whether silence is to be expected
        self.worded: Callable[[Event], str] = lambda event: event.text
        self.role = self.result = ""
        self._node, self._silence, self._topics = node, silence, inputs
        self._monitoring, self._events = monitoring, monitoring.events
        self._events.listeners.append(self._on_event)
        self._ended: list[Event] = []  # warnings whose status has yet to turn OK
        self._started, self._publishing = time.time(), True  # until the node is built
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._latencies: deque[float] = deque(maxlen=1000)
        self._inputs = self._reported_inputs = 0
        self._heard_at = self._reported_at = time.monotonic()
        self._dropped_at = -math.inf
        self._warned_at: dict[str, float] = {}

    def heard(self) -> None:
        """Count a message of the node's main input."""
        self._inputs += 1
        self.alive()

    def alive(self) -> None:
        """Note that the main input is there, though it has nothing new."""
        self._heard_at = time.monotonic()

    def answered(self, since: float) -> None:
        """Note the latency of an answer to input that came at this monotonic time."""
        self._latencies.append(time.monotonic() - since)

    def warn(self, kind: str, text: str, seconds: float = WARNING_SECONDS) -> None:
        """Log a warning, unless one of its kind was logged just now."""
        if time.monotonic() - self._warned_at.get(kind, -math.inf) >= seconds:
            self._warned_at[kind] = time.monotonic()
            self._node.get_logger().warning(printable(text))

    def remind(self, kind: str, text: str) -> Problem:
        """Log a standing problem once a minute, and return it as a warning."""
        self.warn(kind, text, 60)
        return WARN, text

    def begin(self) -> None:
        """Note that the node is built, so that its problems can be asked for."""
        self._publishing = False

    def publish(self) -> None:
        """Publish the statuses."""
        self._publishing, now = True, time.monotonic()
        problems, extra = self.extra()
        problems += [(ERROR, text) for text in self._monitoring.faults()]
        problems += [
            (ERROR, text) for each in self._topics for text in graph.mismatches(self._node, each)
        ]
        faults = [text for level, text in problems if level == ERROR]
        for text in faults:
            self.warn(text[:20], text, 60)
        advice = [text for level, text in problems if level == WARN]
        if silence := self._explain_silence(now - self._heard_at):
            problems.append(self.remind("silence", silence))
            (faults if self._inputs else advice).append(silence)
        self._report_down("; ".join(faults))
        if now - self._dropped_at < WARNING_SECONDS:
            problems.append((WARN, "dropping input"))
            advice.append("dropping input")
        rate = (self._inputs - self._reported_inputs) / max(now - self._reported_at, 1e-9)
        self._reported_inputs, self._reported_at = self._inputs, now
        values = {"inputs": self._inputs, "rate (Hz)": f"{rate:.1f}"}
        if self._latencies:
            values["median latency (ms)"] = f"{median(self._latencies) * 1e3:.3f}"
            values["max latency (ms)"] = f"{max(self._latencies) * 1e3:.3f}"
        values |= extra | {f"dropped: {why}": count for why, count in (+self.drops).items()}
        values |= {"state": RUNNING, "advice": "; ".join(advice)}
        warnings = [one for one in self._events.holding.values() if not self._is_own(one)]
        problems = [(WARN, self.worded(event)) for event in warnings] + problems
        level = max((level for level, _ in problems), default=OK)
        self._send(level, "; ".join(text for _, text in problems if text) or "running", values)
        self._publishing = False

    def close(self, fault: str) -> None:
        """Say that the node stops, and why, or a viewer would have to take it for a crash."""
        self._publishing = True
        if fault:
            self._report_down(f"it was ended by a fault: {fault}")
        if self.result:
            self._send(OK, f"finished: {self.result}", {"state": FINISHED, "result": self.result})
        else:
            self._send(ERROR if fault else OK, fault or STOPPED, {"state": STOPPED})
        self._publisher.wait_for_all_acked(Duration(seconds=FAREWELL_SECONDS))

    def _is_own(self, event: Event) -> bool:
        return (event.cause, event.subject) == ("down", self._node.get_name())

    def _report_down(self, fault: str) -> None:
        name = self._node.get_name()
        self._events.release("down", name)
        finding = Finding(f"{name}: {fault}", {}) if fault else None
        self._events.report("down", name, self._monitoring.now(), finding)

    def _on_event(self, event: Event) -> None:
        """A warning may be over before the next status is due."""
        if event.warns:
            self._ended += [] if event.end is None else [event]
            if not self._publishing:
                self.publish()

    def _send(self, level: bytes, text: str, values: dict[str, Any]) -> None:
        values |= {"started": self._started, "events since": self._monitoring.since}
        values |= {"role": self.role} if self.role else {}
        own = messages.status(messages.name_of(self._node), HARDWARE, level, text, values)
        warnings = {one.identity[:3]: one for one in (*self._ended, *self._events.holding.values())}
        self._ended = []
        others = [messages.event_status(self._node, event) for event in warnings.values()]
        message = DiagnosticArray(status=[own, *others])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _explain_silence(self, seconds: float) -> str:
        if self.resting():
            self.alive()  # so that input has time to begin when the rest ends
            return ""
        if seconds <= self._silence:
            return ""
        main = [each for each in self._topics if each.main]
        if any(graph.is_fed_by_a_sensor(self._node, each) for each in main):
            return ""
        causes = "; ".join(graph.absence(self._node, each) for each in main)
        return f"no input for {seconds:.0f} s: {causes}"

    def _dropped(self, dropped: Dropped) -> None:
        self._dropped_at = time.monotonic()
        self.warn(dropped.reason, f"dropped ({self.drops[dropped.reason]} so far) {dropped}")
