"""Learn which way anything with a GPS receiver is drifting."""

from launch import LaunchDescription

from ccmle_ros.bringup.launching import describe


def generate_launch_description() -> LaunchDescription:
    """Start the nodes with `config/gps_robot.yaml`. `--show-args` lists the arguments."""
    return describe("gps_robot")
