"""One page and one set of metrics for every robot below this namespace."""

from launch import LaunchDescription

from ccmle_ros.bringup.launching import describe


def generate_launch_description() -> LaunchDescription:
    """Start the nodes with `config/fleet.yaml`. `--show-args` lists the arguments."""
    return describe("fleet")
