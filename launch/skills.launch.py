"""Watch every ROS action of a robot, and warn of one that gets worse."""

from launch import LaunchDescription

from ccmle_ros.bringup.launching import describe


def generate_launch_description() -> LaunchDescription:
    """Start the nodes with `config/skills.yaml`. `--show-args` lists the arguments."""
    return describe("skills")
