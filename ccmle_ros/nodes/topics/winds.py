"""`winds`: each layer's wind as the estimator has it, and a log line as each is learned."""

from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.nodes.plumbing import messages
from ccmle_ros.nodes.plumbing.ports import LATCHED, Ports
from ccmle_ros.sensing.layers import Layers


class WindOutputs:
    """A layer is logged when the balloon first leaves it."""

    def __init__(self, node: Node, ports: Ports, layers: Layers) -> None:
        self._node, self._layers = node, layers
        self._publisher = ports.output(Float64MultiArray, "winds", LATCHED)
        self._logged: set[int] = set()

    def publish(self, estimator: Estimator) -> None:
        """Publish the winds as they are now."""
        winds = self._layers.winds(estimator, estimator.uncertainties())
        self._publisher.publish(messages.winds(estimator.time, winds))
        for left in set(estimator.latest(2)[1:]) - self._logged:
            self._logged.add(left)
            self._node.get_logger().info(winds[left].in_words())
