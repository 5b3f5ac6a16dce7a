"""`rewards`, heard from any kind of publisher and kept through the restart of either node.

The planner and the estimator each latch the newest on a hidden topic, for the other to start from.
An empty list says that it knows none.
"""

from array import array
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.nodes.plumbing.ports import LATCHED, STREAM, ExtraSubscription, Ports

PLANNER, ESTIMATOR = "_planner", "_estimator"


class Rewards:
    """`take` gets each new list of rewards, and raises a ValueError if it will not do."""

    def __init__(self, node: Node, ports: Ports, own: str, take: Callable[[Any], Any]) -> None:
        self._node, self._take = node, take
        self._known: list[float] | None = None
        self._topic = ports.input(Float64MultiArray, "rewards", STREAM, self._on_rewards).topic_name
        self._copy = node.create_publisher(Float64MultiArray, f"{self._topic}/{own}", LATCHED)
        other = f"{self._topic}/{PLANNER if own == ESTIMATOR else ESTIMATOR}"
        self._handle_other = self._on_rewards if own == ESTIMATOR else self._on_earlier
        self._unheard: str | None = other
        ports.input(Float64MultiArray, other, LATCHED, self._on_other)
        self._copy.publish(Float64MultiArray())
        self._latched = ExtraSubscription(node, self._topic, LATCHED, ports.guard(self._on_earlier))

    def set(self, rewards: list[float]) -> None:
        """Use and keep these rewards, or raise Dropped."""
        if rewards != self._known:
            try:
                self._take(rewards)
            except ValueError as error:
                raise Dropped("bad rewards", str(error)) from None
            self._known = rewards
            self._copy.publish(Float64MultiArray(data=array("d", rewards)))

    @property
    def awaited(self) -> bool:
        """Whether a latching publisher has been asked for its rewards, and has not answered."""
        return self._latched.subscription is not None and self._known is None

    @property
    def owed_by_other(self) -> bool:
        """Whether the other node is there, and has yet to say what it kept."""
        return self._unheard is not None and bool(self._node.count_publishers(self._unheard))

    def look_for_latched(self) -> None:
        """Ask a latching publisher for what it sent earlier."""
        self._latched.follow(Float64MultiArray, self._known is None)

    def _on_other(self, message: Any) -> None:
        self._unheard = None
        if message.data:
            self._handle_other(message)

    def _on_rewards(self, message: Any) -> None:
        self.set(message.data[message.layout.data_offset :].tolist())

    def _on_earlier(self, message: Any) -> None:
        if self._known is None:
            self._on_rewards(message)
