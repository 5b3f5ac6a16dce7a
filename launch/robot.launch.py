"""Watch the skills, the wheels and the floor of any robot, on one page."""

from launch import LaunchDescription

from ccmle_ros.bringup.launching import describe


def generate_launch_description() -> LaunchDescription:
    """Start the nodes with `config/robot.yaml`. `--show-args` lists the arguments."""
    return describe("robot")
