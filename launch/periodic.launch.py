"""Two states with a switch that comes and goes."""

from launch import LaunchDescription

from ccmle_ros.bringup.launching import describe


def generate_launch_description() -> LaunchDescription:
    """Start the nodes with `config/periodic.yaml`. `--show-args` lists the arguments."""
    return describe("periodic")
