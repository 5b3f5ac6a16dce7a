"""Learn a wheeled robot's traction, and given a map, a mask of bad floor for Nav2."""

from launch import LaunchDescription

from ccmle_ros.bringup.launching import describe


def generate_launch_description() -> LaunchDescription:
    """Start the nodes with `config/wheeled_robot.yaml`. `--show-args` lists the arguments."""
    return describe("wheeled_robot")
