"""Sensor topics, in any of several types, handled in the order in which their messages arrived.

The executor takes turns among topics, which under a backlog would part commands from their poses.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import rclpy
from rclpy.context import Context
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription

from ccmle_ros.nodes.plumbing.graph import Input
from ccmle_ros.nodes.plumbing.ports import DRAIN_SECONDS, LATCHED, ExtraSubscription, Ports, take

# Waking for a message costs several times as much as handling it.
BATCH_SECONDS, BATCH_SIZE = 0.1, 30

Handler = Callable[[tuple[Any, float]], None]  # takes a message, with the seconds of its arrival


@dataclass
class Listener:
    """One topic. `own` is the node's subscription, and `others` has those of further types.

    A localiser may latch its pose and send no other until the robot moves. `latched` asks for that.
    """

    wanted: Input
    handler: Handler
    own: Any
    latched: ExtraSubscription
    others: dict[Any, Any] = field(default_factory=dict)
    heard: bool = False

    def handle(self, arrival: tuple[Any, float]) -> None:
        """Pass a message on."""
        self.heard = True
        self.handler(arrival)


class Arrivals:
    """Follows the types that are published on each topic."""

    def __init__(self, node: Node, ports: Ports, qos: QoSProfile) -> None:
        self._node, self._ports, self._qos = node, ports, qos
        self._listeners: dict[str, Listener] = {}
        self._helpers: list[Node] = []
        self.patient = False  # whether messages may wait, to be handled in batches
        self._delivered_at = self._next_batch_at = 0.0
        ports.housekeeping.add(0.1, self._follow_types)

    def listen(
        self, topic: str, kinds: tuple[Any, ...], handle: Handler, main: bool = True
    ) -> Input:
        """Subscribe, at first with the first type. `handle` may raise Dropped."""
        own = self._subscribe(topic, kinds[0])
        wanted = self._ports.watch(topic, own, kinds, main)

        def earlier(message: Any) -> None:
            if not self._listeners[topic].heard:
                self._listeners[topic].handle((message, _arrival({})))

        latched = ExtraSubscription(self._node, wanted.topic, LATCHED, earlier)
        self._listeners[topic] = Listener(wanted, self._ports.guard(handle), own, latched)
        return wanted

    def close(self) -> None:
        """Let go of the helper nodes."""
        for helper in self._helpers:
            helper.destroy_node()
            helper.context.try_shutdown()

    def _subscribe(self, topic: str, kind: Any) -> Any:
        def told(message: Any, info: dict[str, Any]) -> None:
            # Without the times of arrival, a batch could not be put in order.
            if self.patient and info.get("received_timestamp"):
                time.sleep(max(self._next_batch_at - time.monotonic(), 0))
            self._deliver([(_arrival(info), self._listeners[topic].handle, message)])

        # Humble does not tell a callback when its message arrived.
        informs = hasattr(Subscription, "CallbackType")
        callback = told if informs else lambda message: told(message, {})
        return self._ports.subscribe(kind, topic, self._qos, callback)

    def _deliver(self, waiting: list[tuple[float, Handler, Any]]) -> None:
        deadline, count = time.monotonic() + 10 * DRAIN_SECONDS, -1
        while count < len(waiting) and time.monotonic() < deadline:
            count = len(waiting)
            for listener in self._listeners.values():
                for subscription in (listener.own, *listener.others.values()):
                    while time.monotonic() < deadline and (taken := take(subscription)):
                        waiting.append((_arrival(taken[1]), listener.handle, taken[0]))
        for arrived, handle, message in sorted(waiting, key=lambda item: item[0]):
            handle((message, arrived))
        if waiting:
            now = time.monotonic()
            spacing, self._delivered_at = (now - self._delivered_at) / len(waiting), now
            self._next_batch_at = now + min(BATCH_SECONDS, BATCH_SIZE * spacing)

    def _follow_types(self) -> None:
        for topic, listener in self._listeners.items():
            publishers = self._node.get_publishers_info_by_topic(listener.wanted.topic)
            offered = {listener.wanted.kind_of(each.topic_type) for each in publishers} - {None}
            for kind in offered - {listener.own.msg_type, *listener.others}:
                if listener.own.msg_type in offered:
                    listener.others[kind] = self._helper(len(listener.others)).create_subscription(
                        kind, listener.wanted.topic, lambda _: None, listener.wanted.qos
                    )
                else:
                    self._node.destroy_subscription(listener.own)
                    listener.latched.follow(kind, False)
                    listener.own = self._subscribe(topic, kind)
            asks = bool(offered) and listener.wanted.main and not listener.heard
            listener.latched.follow(listener.own.msg_type, asks)
        if self._helpers:
            self._deliver([])

    def _helper(self, number: int) -> Node:
        """DDS gives a topic one type in each context, so a second type needs a second context."""
        if number == len(self._helpers):
            context = Context()
            rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
            name, namespace = f"_{self._node.get_name()}_{number}", self._node.get_namespace()
            options: Any = {"enable_rosout": False, "start_parameter_services": False}
            self._helpers.append(Node(name, context=context, namespace=namespace, **options))
        return self._helpers[number]


def _arrival(info: dict[str, Any]) -> float:
    """Not every middleware notes the time."""
    return float(info.get("received_timestamp") or time.time_ns()) * 1e-9
