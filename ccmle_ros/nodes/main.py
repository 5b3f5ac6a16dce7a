"""The executables: start a node, spin it, and leave cleanly on any signal."""

import os
import signal
import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

from ccmle_ros.inputs.signals import PARENT_VARIABLE, STOP_SIGNALS
from ccmle_ros.inputs.text import printable

# Where Fast DDS 2 and 3 look for a profile.
PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")


def run(name: str) -> int:
    """Run the node of this name until it finishes or is told to stop. Return the exit code."""
    # A flag instead of an exception, so that no signal can land in the middle of an update.
    signals: list[int] = []
    for number in STOP_SIGNALS:
        signal.signal(number, lambda received, _: signals.append(received))
    try:
        _spin(name, lambda: not signals and _parent_lives())
    except (ValueError, ImportError) as error:
        print(f"ccmle_{name}: {printable(str(error))}", file=sys.stderr)
        return 2
    finally:
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
    return 0


def _parent_lives() -> bool:
    """A `ccmle start` that is killed outright cannot stop its nodes, so they look out for it."""
    return os.getenv(PARENT_VARIABLE, str(os.getppid())) == str(os.getppid())


def _use_dds_profile() -> None:
    """Have Fast DDS use `fastdds.xml`, unless the user has a profile or has chosen a transport."""
    if os.getenv("FASTDDS_BUILTIN_TRANSPORTS", "") not in ("", "DEFAULT"):
        return
    if any(map(os.getenv, PROFILE_VARIABLES)) or any(Path().glob("DEFAULT_FAST*_PROFILES.xml")):
        return
    # rclpy 8 came with Fast DDS 3, which warns of the older variable.
    newer = any(int(found.version.split(".")[0]) >= 8 for found in distributions(name="rclpy"))
    os.environ[PROFILE_VARIABLES[newer]] = str(Path(__file__).with_name("fastdds.xml"))


def _spin(name: str, goes_on: Callable[[], bool]) -> None:
    from ccmle_ros.inputs.checks import require

    rclpy: Any = require("rclpy", "ros")
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    from ccmle_ros.nodes.plumbing import graph, parameters

    node_class = getattr(import_module(f"ccmle_ros.nodes.{name}_node"), f"{name.title()}Node")
    _use_dds_profile()
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise ValueError(f"ROS could not start: {' '.join(str(error).split())}") from None
    try:
        node = node_class()
        node.get_logger().info(graph.describe(node, parameters.in_effect(node)))
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        node.ports.health.begin()
        fault = ""
        try:
            # Every node has a steady timer, so this never blocks for long.
            while goes_on() and not node.finished:
                executor.spin_once()
        except Exception as error:
            fault = str(error) or type(error).__name__
            raise
        finally:
            node.close()
            node.ports.close(fault)
            executor.shutdown()
            node.destroy_node()
    finally:
        rclpy.try_shutdown()


def __getattr__(name: str) -> Callable[[], int]:
    """Return the executable of a node: there is one for each `NAME_node.py`."""
    if not Path(__file__).with_name(f"{name}_node.py").exists():
        raise AttributeError(f"there is no node called {name!r}")
    return partial(run, name)
