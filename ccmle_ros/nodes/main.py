"""The executables: start a node, spin it, and leave cleanly on any signal."""

import signal
import sys
from functools import partial
from importlib import import_module
from typing import Any

from ccmle_ros.checks import require

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def run(name: str) -> int:
    """Run the node of this name until it finishes or is told to stop. Return the exit code."""
    # A flag instead of an exception, so that no signal can land in the middle of an update.
    signals: list[int] = []
    for number in STOP_SIGNALS:
        signal.signal(number, lambda received, _: signals.append(received))
    try:
        _spin(name, signals)
    except (ValueError, ImportError) as error:
        print(f"ccmle_{name}: {error}", file=sys.stderr)
        return 2
    finally:
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
    return 0


def _spin(name: str, signals: list[int]) -> None:
    rclpy: Any = require("rclpy", "ros")
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    node_class = getattr(import_module(f"ccmle_ros.nodes.{name}"), f"{name.title()}Node")
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise ValueError(f"ROS could not start: {' '.join(str(error).split())}") from None
    try:
        node = node_class()
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        try:
            # Every node has a steady timer, so this never blocks for long.
            while not signals and not node.finished:
                executor.spin_once()
        finally:
            node.close()
            executor.shutdown()
            node.destroy_node()
    finally:
        rclpy.try_shutdown()


estimator = partial(run, "estimator")
planner = partial(run, "planner")
simulator = partial(run, "simulator")
gps = partial(run, "gps")
pose = partial(run, "pose")
