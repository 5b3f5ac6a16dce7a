"""A planner that always takes the same action."""

from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from std_msgs.msg import Int64MultiArray

ACTION = 0


def main() -> None:
    """Answer each `[state, step]` with `[action, step]`."""
    rclpy.init()
    node = rclpy.create_node("my_planner")
    actions = node.create_publisher(Int64MultiArray, "action", 10)

    def answer(state: Int64MultiArray) -> None:
        actions.publish(Int64MultiArray(data=[ACTION, state.data[1]]))

    node.create_subscription(Int64MultiArray, "state", answer, 10)
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
