"""The barest rclpy node. It answers `state` on `uncertainty`, or only subscribes as ours does."""

import sys
from contextlib import suppress
from typing import Any

import rclpy
from action_msgs.msg import GoalStatusArray
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64MultiArray, Int64MultiArray

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None


def topics(system: str, *robots: str) -> dict[str, Any]:
    """Return the types that one of our systems subscribes to, by topic."""
    reports = [f"{robot}/{topic}" for robot in robots for topic in ("events", "skill_records")]
    poses = {"tf": TFMessage} if TFMessage else {"amcl_pose": PoseWithCovarianceStamped}
    return {
        "robot": poses | {"odom": Odometry, "cmd_vel": Twist, "imu": Imu},
        "skills": {"dock/_action/status": GoalStatusArray},
        "fleet": dict.fromkeys(["/diagnostics", *reports], DiagnosticArray),
    }[system]


def answer(message: Int64MultiArray) -> None:
    """Send the step back."""
    publisher.publish(Float64MultiArray(data=[float(message.data[1]), 0.0]))


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("echo")
    if "--" in sys.argv:
        for topic, kind in topics(*sys.argv[sys.argv.index("--") + 1 :]).items():
            node.create_subscription(kind, topic, lambda _: None, 100)
    else:
        publisher = node.create_publisher(Float64MultiArray, "uncertainty", 10)
        node.create_subscription(Int64MultiArray, "state", answer, 10)
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
