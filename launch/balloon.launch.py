"""A balloon in a turning wind: GPS fixes in, the chance of each move out."""

from launch import LaunchDescription

from ccmle_ros.bringup.launching import describe


def generate_launch_description() -> LaunchDescription:
    """Start the nodes with `config/balloon.yaml`. `--show-args` lists the arguments."""
    return describe("balloon")
