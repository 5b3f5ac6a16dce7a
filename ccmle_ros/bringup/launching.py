"""A system as a launch description, which behaves inside a larger bring-up."""

import inspect
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.event_handlers import OnProcessExit, OnProcessIO
from launch.events.process import ShutdownProcess
from launch.logging import get_logger
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
from launch_ros.actions import Node

from ccmle_ros.bringup.arguments import (
    COMMON,
    NodePlan,
    arguments,
    is_set,
    plan,
    strangers,
    viewer_plan,
    without_effect,
)
from ccmle_ros.bringup.processes import RESPAWN_SECONDS, rviz_command, viewer_stays
from ccmle_ros.bringup.systems import SYSTEMS, System

# What launch itself reads from the arguments.
LAUNCHS_OWN = (
    "launch-prefix",
    "launch-prefix-filter",
    "emulate_tty",
    "sigterm_timeout",
    "sigkill_timeout",
)


def describe(name: str) -> LaunchDescription:
    """Return the launch description of a scenario or a robot."""
    system = SYSTEMS[name]
    # Declared for --show-args only, in a scope of their own, so that no default leaks out.
    declared = [
        DeclareLaunchArgument(key, default_value="", description=text)
        for key, text in arguments(system).items()
    ]
    start = OpaqueFunction(function=partial(_start, system))
    return LaunchDescription([start, GroupAction(declared)])


def observed(
    system: System, given: dict[str, str], on_exit: Callable[[str, int, str], None]
) -> list[Any]:
    """Return a system's actions. `on_exit` gets each node's name, exit code and last words."""

    def watch(node: Node) -> list[Any]:
        name, said = str(node.node_executable).removeprefix("ccmle_"), [""]

        def hear(event: Any) -> None:
            said[0] = (said[0] + event.text.decode(errors="replace"))[-1000:]

        def exited(event: Any, _: Any) -> None:
            on_exit(name, event.returncode, said[0].strip())

        handlers = (
            OnProcessIO(target_action=node, on_stderr=hear),
            OnProcessExit(target_action=node, on_exit=exited),
        )
        return [*map(RegisterEventHandler, handlers), node]

    def start(context: Any) -> list[Any]:
        return [action for node in _nodes(system, given, context) for action in watch(node)]

    return [OpaqueFunction(function=start)]


def _start(system: System, context: Any) -> list[Node]:
    try:
        return _nodes(system, _given(system, context), context)
    except ValueError as error:
        if any(Path(word).name == f"{system.name}.launch.py" for word in sys.argv):
            raise
        # An exception would shut down the bring-up that includes this one, drivers and all.
        get_logger("ccmle_ros").error(f"{system.name} is not started: {error}")
        return []


def _given(system: System, context: Any) -> dict[str, str]:
    """Launch leaves an include's arguments set, so tell those of an earlier one of ours apart."""
    values = context.launch_configurations
    passed = _passed(context)
    ours = [name for name in passed if name not in LAUNCHS_OWN]
    for text in strangers(system, ours) + without_effect(system, ours):
        get_logger("ccmle_ros").warning(text)
    left = context.get_locals_as_dict().get("ccmle_ros_arguments", {})
    given = {name: values[name] for name in passed}
    context.extend_globals({"ccmle_ros_arguments": left | given})
    inherited = {
        name: values[name]
        for name in (*COMMON, *system.inherited)
        if name in values and (left.get(name) != values[name] or name == "use_sim_time")
    }
    return inherited | given


def _passed(context: Any) -> list[str]:
    """Return the names that were passed to this file. Only the call stack knows its include."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        for value in frame.f_locals.values():
            if isinstance(value, IncludeLaunchDescription):
                names = (
                    normalize_to_list_of_substitutions(key) for key, _ in value.launch_arguments
                )
                return [perform_substitutions(context, name) for name in names]
    return list(context.launch_configurations)


def _nodes(system: System, given: dict[str, str], context: Any) -> list[Node]:
    nodes: list[Node] = []

    def exited(event: Any, context: Any) -> EmitEvent | None:
        if context.is_shutdown or not system.ends_with(event.returncode):
            return None
        return EmitEvent(event=ShutdownProcess(process_matcher=nodes.__contains__))

    def action(planned: NodePlan, **options: Any) -> Node:
        return Node(
            package="ccmle_ros",
            executable=f"ccmle_{planned.node}",
            namespace=planned.namespace,
            parameters=[planned.parameters],
            remappings=list(planned.remappings.items()),
            output="screen",
            **options,
        )

    plans = plan(system, given, context.launch_configurations.get("ros_namespace", ""))
    revival = {"respawn": not system.simulator, "respawn_delay": RESPAWN_SECONDS}
    nodes += [action(planned, on_exit=exited, **revival) for planned in plans]
    lasting: list[Node] = []
    if viewer := viewer_plan(system, given, plans[0]):
        options = {} if system.simulator else {"on_exit": exited, **revival}
        (lasting if system.simulator and viewer_stays() else nodes).append(
            action(viewer, **options)
        )
    if is_set(given, "rviz"):
        executable, *layout = rviz_command()
        nodes.append(
            Node(executable=executable, namespace=given.get("namespace", ""), arguments=layout)
        )
    return nodes + lasting
