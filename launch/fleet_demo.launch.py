"""Four simulated robots on one page: the odd one out, and a fault of the site."""

from launch import LaunchDescription

from ccmle_ros.bringup.launching import describe


def generate_launch_description() -> LaunchDescription:
    """Start the nodes with `config/fleet_demo.yaml`. `--show-args` lists the arguments."""
    return describe("fleet_demo")
