"""Learn how a robot moves between the cells of a grid, and plan its way to a goal."""

from launch import LaunchDescription

from ccmle_ros.bringup.launching import describe


def generate_launch_description() -> LaunchDescription:
    """Start the nodes with `config/grid_robot.yaml`. `--show-args` lists the arguments."""
    return describe("grid_robot")
