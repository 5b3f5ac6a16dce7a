"""A node's topics: their quality of service, and input that can never stop the node."""

import time
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions

from ccmle_ros.inputs.clock import seconds_of
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.nodes.plumbing.graph import Input
from ccmle_ros.nodes.plumbing.health import Health
from ccmle_ros.nodes.plumbing.housekeeping import Housekeeping
from ccmle_ros.nodes.plumbing.monitoring import Monitoring
from ccmle_ros.nodes.plumbing.parameters import check_qos_overrides

# DDS bounds this queue by its resource limits, and then holds the publisher back.
EVERY = QoSProfile(history=HistoryPolicy.KEEP_ALL, depth=5000)
STREAM = QoSProfile(depth=1000)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
SENSOR = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)

OVERRIDABLE = QoSOverridingOptions(
    [
        QoSPolicyKind.RELIABILITY,
        QoSPolicyKind.DURABILITY,
        QoSPolicyKind.HISTORY,
        QoSPolicyKind.DEPTH,
    ]
)
# The longest that a flood of input may put off an answer.
DRAIN_SECONDS = 0.02


class Ports:
    """Creates a node's publishers, subscriptions and timers, and reports its health and events."""

    def __init__(self, node: Node, silence: float) -> None:
        self._node = node
        check_qos_overrides(node)
        self._handlers: dict[Any, Callable[[Any], None]] = {}
        self._inputs: list[Input] = []
        self.monitoring = Monitoring(node, self.output(DiagnosticArray, "events", LATCHED))
        self.health = Health(node, silence, self._inputs, self.monitoring)
        self.housekeeping = Housekeeping(self.every)
        self.housekeeping.add(1.0, self.health.publish)
        self.housekeeping.add(0.25, self.monitoring.tick)

    def close(self, fault: str) -> None:
        """Say that the node stops, with the fault that ends it if any, and save."""
        self.health.close(fault)
        self.monitoring.close()

    def output(self, kind: Any, topic: str, qos: QoSProfile) -> Any:
        """Return a publisher."""
        return self._node.create_publisher(
            kind, topic, _copy(qos), qos_overriding_options=OVERRIDABLE
        )

    def input(
        self,
        kind: Any,
        topic: str,
        qos: QoSProfile,
        handle: Callable[[Any], None],
        then: Callable[[], None] = lambda: None,
        main: bool = False,
    ) -> Any:
        """Subscribe. `handle` takes each message and may raise Dropped; `then` runs after it.

        The node has nothing to do while all its `main` inputs are silent.
        """
        guarded = self.guard(handle)

        def callback(message: Any) -> None:
            guarded(message)
            then()

        subscription = self.subscribe(kind, topic, qos, callback)
        self._handlers[subscription] = guarded
        self.watch(topic, subscription, (kind,), main)
        return subscription

    def latest(self, kind: Any, topic: str, handle: Callable[[Any], None]) -> None:
        """Subscribe to a topic that is usually latched, and also hear a publisher that is not."""
        self.input(kind, topic, LATCHED, handle)
        self._inputs[-1].qos = unlatched = QoSProfile(depth=1)
        extra = ExtraSubscription(self._node, self._inputs[-1].topic, unlatched, self.guard(handle))
        self.housekeeping.add(1.0, lambda: extra.follow(kind))

    def subscribe(self, kind: Any, topic: str, qos: QoSProfile, callback: Any) -> Any:
        """Return a bare subscription, whose QoS a user can override."""
        return self._node.create_subscription(
            kind, topic, callback, _copy(qos), qos_overriding_options=OVERRIDABLE
        )

    def watch(self, topic: str, subscription: Any, kinds: tuple[Any, ...], main: bool) -> Input:
        """Have the diagnostics check who publishes on a topic."""
        names = {kind.__name__: kind for kind in kinds}
        self._inputs.append(
            Input(topic, subscription.topic_name, names, subscription.qos_profile, main)
        )
        return self._inputs[-1]

    def guard(self, handle: Callable[[Any], object]) -> Callable[[Any], None]:
        """Return a handler that counts what `handle` drops."""

        def guarded(message: Any) -> None:
            self.housekeeping.activate()
            try:
                handle(message)
            except Dropped as dropped:
                self.health.drops.add(dropped)

        return guarded

    def time_of(self, message: Any) -> float:
        """Return a message's stamp, or the present if it has none, or raise Dropped."""
        if stamp := seconds_of(message.header.stamp):
            return stamp
        if not (now := self._node.get_clock().now().nanoseconds * 1e-9):
            raise Dropped("no time", "its stamp is zero, use_sim_time is on, and /clock is silent")
        self.health.warn("stamp", "a stamp is zero; using the time of arrival", 60)
        return float(now)

    def every(self, seconds: float, callback: Callable[[], None]) -> Any:
        """Return a timer on the steady clock, which runs while simulated time stands still."""
        clock = Clock(clock_type=ClockType.STEADY_TIME)
        return self._node.create_timer(seconds, callback, clock=clock)

    def drain(self) -> None:
        """Handle all the input that is waiting, which is far quicker than the executor would."""
        deadline = time.monotonic() + DRAIN_SECONDS
        waiting = list(self._handlers)
        while waiting and time.monotonic() < deadline:
            waiting = [subscription for subscription in waiting if self._take(subscription)]

    def _take(self, subscription: Any) -> bool:
        taken = take(subscription)
        if taken is not None:
            self._handlers[subscription](taken[0])
        return taken is not None


class ExtraSubscription:
    """Exists only while a topic has a publisher of its own durability.

    A standing latched subscription would make every ordinary publisher log a warning.
    """

    def __init__(
        self, node: Node, topic: str, qos: QoSProfile, callback: Any, raw: bool = False
    ) -> None:
        self._raw = raw  # whether the callback takes a message's bytes
        self.subscription: Any = None
        self._node, self._topic, self._qos, self._callback = node, topic, qos, callback

    def follow(self, kind: Any, wanted: bool = True) -> bool:
        """Subscribe or leave, as the publishers now call for. Return whether there is one."""
        wanted = wanted and any(
            publisher.qos_profile.durability == self._qos.durability
            and publisher.topic_type.endswith(f"/{kind.__name__}")
            for publisher in self._node.get_publishers_info_by_topic(self._topic)
        )
        if wanted and not self.subscription:
            self.subscription = self._node.create_subscription(
                kind, self._topic, self._callback, self._qos, raw=self._raw
            )
        elif self.subscription and not wanted:
            subscription, self.subscription = self.subscription, None
            while self._raw and (waiting := take(subscription, raw=True)):
                self._callback(waiting[0])
            self._node.destroy_subscription(subscription)
        return wanted


def take(subscription: Any, raw: bool = False) -> tuple[Any, dict[str, Any]] | None:
    """Return the next waiting message and what DDS knows of it, without the executor."""
    with subscription.handle:
        return subscription.handle.take_message(subscription.msg_type, raw)


def _copy(qos: QoSProfile) -> QoSProfile:
    """rclpy writes overrides into the profile that it is given."""
    return QoSProfile(
        history=qos.history, depth=qos.depth, reliability=qos.reliability, durability=qos.durability
    )
