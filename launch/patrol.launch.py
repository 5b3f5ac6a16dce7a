"""A grid robot patrols four walls while its controls reverse."""

from launch import LaunchDescription

from ccmle_ros.bringup.launching import describe


def generate_launch_description() -> LaunchDescription:
    """Start the nodes with `config/patrol.yaml`. `--show-args` lists the arguments."""
    return describe("patrol")
