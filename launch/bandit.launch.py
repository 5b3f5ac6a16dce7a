"""Five arms whose odds come and go."""

from launch import LaunchDescription

from ccmle_ros.bringup.launching import describe


def generate_launch_description() -> LaunchDescription:
    """Start the nodes with `config/bandit.yaml`. `--show-args` lists the arguments."""
    return describe("bandit")
