"""A robot shuttles between two stations. An aisle gets wet, and it goes round."""

from launch import LaunchDescription

from ccmle_ros.bringup.launching import describe


def generate_launch_description() -> LaunchDescription:
    """Start the nodes with `config/wet_floor.yaml`. `--show-args` lists the arguments."""
    return describe("wet_floor")
