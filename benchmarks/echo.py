"""The barest rclpy node: it answers `state` on `uncertainty`, or with `robot` only subscribes."""

import sys
from contextlib import suppress

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from std_msgs.msg import Float64MultiArray, Int64MultiArray


def answer(message: Int64MultiArray) -> None:
    """Send the step back."""
    publisher.publish(Float64MultiArray(data=[float(message.data[1]), 0.0]))


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("echo")
    if sys.argv[-1] == "robot":
        node.create_subscription(Odometry, "odom", lambda _: None, 10)
        node.create_subscription(Twist, "cmd_vel", lambda _: None, 10)
    else:
        publisher = node.create_publisher(Float64MultiArray, "uncertainty", 10)
        node.create_subscription(Int64MultiArray, "state", answer, 10)
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
