"""A courier learns the hours of four doors, over three weeks."""

from launch import LaunchDescription

from ccmle_ros.bringup.launching import describe


def generate_launch_description() -> LaunchDescription:
    """Start the nodes with `config/doors.yaml`. `--show-args` lists the arguments."""
    return describe("doors")
