"""Any world or Gymnasium environment, with the untuned planner."""

from launch import LaunchDescription

from ccmle_ros.bringup.launching import describe


def generate_launch_description() -> LaunchDescription:
    """Start the nodes with `config/simulation.yaml`. `--show-args` lists the arguments."""
    return describe("simulation")
