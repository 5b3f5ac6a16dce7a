"""Plan on a route graph, and learn when its edges are blocked."""

from launch import LaunchDescription

from ccmle_ros.bringup.launching import describe


def generate_launch_description() -> LaunchDescription:
    """Start the nodes with `config/graph_robot.yaml`. `--show-args` lists the arguments."""
    return describe("graph_robot")
