"""A balloon learns the winds, and chooses its layer to stay near a station."""

from launch import LaunchDescription

from ccmle_ros.bringup.launching import describe


def generate_launch_description() -> LaunchDescription:
    """Start the nodes with `config/station_keeping.yaml`. `--show-args` lists the arguments."""
    return describe("station_keeping")
