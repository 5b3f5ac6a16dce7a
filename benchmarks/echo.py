"""The barest rclpy node that answers `state` on `uncertainty`."""

from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from std_msgs.msg import Float64MultiArray, Int64MultiArray

if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("echo")
    publisher = node.create_publisher(Float64MultiArray, "uncertainty", 10)

    def answer(message: Int64MultiArray) -> None:
        """Send the step back."""
        publisher.publish(Float64MultiArray(data=[float(message.data[1]), 0.0]))

    node.create_subscription(Int64MultiArray, "state", answer, 10)
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
