"""`tf` and `tf_static`: the robot's pose, and how its IMU is mounted."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.nodes.plumbing.graph import Input
from ccmle_ros.nodes.plumbing.health import ERROR, Problem
from ccmle_ros.nodes.plumbing.sensor import SensorNode
from ccmle_ros.sensing.pose import Pose
from ccmle_ros.sensing.transforms import Transforms

STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)

Taker = Callable[[str, Pose, float], None]  # takes a topic, its pose, and when that arrived


class TfTopics:
    """Nav2 gives each robot a `tf` in its namespace, and other stacks share `/tf`. Both are heard.

    Attributes:
        available: Whether `tf2_msgs` is installed.
        trees: The frames of each topic, the preferred one last.
    """

    def __init__(self, node: SensorNode) -> None:
        self._node, self.trees = node, dict[str, Transforms]()
        try:
            from tf2_msgs.msg import TFMessage
        except ImportError:
            self.available = False
            return
        self._kind, self.available = TFMessage, True
        shared = node.resolve_topic_name("/tf") != node.resolve_topic_name("tf")
        for topic in ("/tf", "tf") if shared else ("tf",):
            tree = self.trees[topic] = Transforms(namespace=node.get_namespace())
            on_static = node.ports.guard(partial(self._update, tree, True))
            node.ports.subscribe(TFMessage, f"{topic}_static", STATIC, on_static)

    def listen(self, take: Taker) -> dict[str, Input]:
        """Subscribe to the links that move, and pass on each pose that a localiser gives."""
        if not self.available:
            self._node.get_logger().info(
                "tf2_msgs is not installed, so the pose must come on amcl_pose or pose, "
                "and an IMU's mounting is taken from gravity"
            )
        return {
            topic: self._node.arrivals.listen(topic, (self._kind,), partial(self._on, topic, take))
            for topic in self.trees
        }

    def up(self, frame: str) -> Any:
        """Return the direction of the robot's z in a frame, or None if it is not known."""
        found = (tree.up(frame) for tree in reversed(self.trees.values()))
        return next((direction for direction in found if direction is not None), None)

    def in_words(self) -> str:
        """Say between which frames the poses are, or nothing if no localiser is heard."""
        tree = self._localised()
        return f"tf ({tree.root} to {tree.chain[0]})" if tree else ""

    def problems(self, resting: bool) -> list[Problem]:
        """Say if the localiser has stopped, while the robot has not."""
        tree = self._localised()
        if not tree or resting or not tree.abandoned:
            return []
        return [(ERROR, f"the localiser no longer publishes {tree.root} to {tree.chain[-2]} on tf")]

    def _localised(self) -> Transforms | None:
        return next((tree for tree in reversed(self.trees.values()) if tree.localised), None)

    def _on(self, topic: str, take: Taker, arrival: tuple[Any, float]) -> None:
        tree, (message, arrived) = self.trees[topic], arrival
        poses = self._update(tree, False, message)
        if tree.localised:
            self._node.ports.health.alive()  # a slow robot's corrections are far apart
            for pose in poses:
                take(topic, pose, arrived)

    def _update(self, tree: Transforms, static: bool, message: Any) -> list[Pose]:
        try:
            return tree.update(message, static, self._node.ports.monitoring.now())
        except ValueError as error:
            raise Dropped("several robots", f"{error}: give namespace:= or pose:=") from None
