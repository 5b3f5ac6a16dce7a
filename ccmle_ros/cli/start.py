"""`ccmle start`: a launch file's nodes, on a machine with no `ros2 launch`."""

import argparse
import multiprocessing
import signal
import subprocess
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

from ccmle_ros.bringup.processes import (
    NodeError,
    rviz_command,
    start_node,
    stop,
    supervise,
    viewing,
)
from ccmle_ros.bringup.systems import SYSTEMS, NodePlan, System
from ccmle_ros.cli.output import note, table
from ccmle_ros.inputs.checks import require
from ccmle_ros.inputs.signals import STOP_SIGNALS

SUMMARY = "Start the nodes of NAME.launch.py, with the same arguments, until Ctrl-C."
EXAMPLE = "ccmle start wheeled_robot pose:=/amcl_pose"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument(
        "name",
        metavar="NAME",
        type=lambda name: name.removesuffix(".launch.py"),
        choices=SYSTEMS,
        help=f"One of {', '.join(SYSTEMS)}.",
    )
    parser.add_argument("arguments", nargs="*", metavar="argument:=value")
    parser.add_argument("--show-args", action="store_true", help="List the arguments, and exit.")


def run(options: argparse.Namespace) -> dict[str, Any]:
    """Run the system, with the user's own network settings."""
    system = SYSTEMS[options.name]
    if options.show_args:
        from ccmle_ros.bringup.arguments import arguments

        return {"arguments": arguments(system)}
    # Checking the arguments loads NumPy and ROS, which this process would hold for the whole run.
    context, calm = multiprocessing.get_context("fork"), (signal.SIGINT, signal.SIG_IGN)
    with ProcessPoolExecutor(1, context, signal.signal, calm) as child:
        plans, viewer, rviz = child.submit(_plan, system, options.arguments).result()
    signals: list[int] = []
    for number in STOP_SIGNALS:
        signal.signal(number, lambda received, _: signals.append(received))
    viewers = []
    if rviz:
        namespace = ["--ros-args", "-r", f"__ns:=/{plans[0].namespace.strip('/')}"]
        viewers.append(subprocess.Popen([*rviz_command(), *namespace]))
    if viewer and not system.simulator:  # on a robot it is started again like any other node
        plans, viewer = [*plans, viewer], None
    try:
        with viewing(viewer, False, lambda: not signals):
            ended = supervise(
                system, plans, partial(start_node, confined=False), lambda: not signals
            )
            if ended and ended[1] and not signals:
                fault = ValueError if ended[1] == 2 else NodeError
                raise fault(
                    f"ccmle_{ended[0]} exited with code {ended[1]}, so {system.name} has ended"
                )
    finally:
        stop(viewers)
    return {"system": system.name}


def render(result: dict[str, Any]) -> str:
    """Return the result in words."""
    if "arguments" in result:
        return table(list(result["arguments"].items()))
    return f"{result['system']} has ended"


def _plan(system: System, written: list[str]) -> tuple[list[NodePlan], NodePlan | None, bool]:
    """Return the nodes, the viewer if any, and whether RViz is wanted."""
    from ccmle_ros.bringup.arguments import is_set, plan, strangers, viewer_plan, without_effect

    given = dict(map(_split, written))
    if faults := strangers(system, list(given)):
        raise ValueError(faults[0])
    for text in without_effect(system, given):
        note(text)
    plans = plan(system, given)
    require("rclpy", "ros")
    return plans, viewer_plan(system, given, plans[0]), is_set(given, "rviz")


def _split(argument: str) -> tuple[str, str]:
    name, mark, value = argument.partition(":=")
    if not mark:
        raise ValueError(f"an argument is written name:=value, not {argument!r}")
    return name, value
