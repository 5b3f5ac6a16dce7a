"""A choice between a safe reward and a gamble whose odds come and go."""

from launch import LaunchDescription

from ccmle_ros.bringup.launching import describe


def generate_launch_description() -> LaunchDescription:
    """Start the nodes with `config/two_state.yaml`. `--show-args` lists the arguments."""
    return describe("two_state")
