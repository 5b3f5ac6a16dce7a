"""A system as a launch description."""

from functools import partial
from pathlib import Path
from typing import Any

from ament_index_python import get_package_prefix
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from ccmle_ros.bringup.parameter_files import read_parameters
from ccmle_ros.bringup.systems import ROBOTS, SCENARIOS, System, config_path, rule


def describe(name: str) -> LaunchDescription:
    """Return the launch description of a scenario or a robot."""
    system = (SCENARIOS | ROBOTS)[name]
    preset = system.defaults()
    arguments = [
        ("namespace", "", "The namespace of every node and topic."),
        ("config", str(system.config), "The parameter file. The arguments below override it."),
        ("rviz", "false", "Show the estimate in RViz."),
        ("use_sim_time", "false", "Take the time from /clock."),
        *((topic, topic, f"The topic to use as `{topic}`.") for topic in system.topics),
    ]
    for key in system.arguments:
        origin = f" The parameter file has {preset[key]}." if key in preset else ""
        arguments.append((key, "", rule(key).description + origin))
    declared = [
        DeclareLaunchArgument(key, default_value=default, description=text)
        for key, default, text in arguments
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=partial(_nodes, system))])


def _nodes(system: System, context: Any) -> list[Node]:
    given = context.launch_configurations
    chosen = {key: given[key] for key in system.arguments if given[key]}
    shared = read_parameters(Path(given["config"]))
    parameters = dict(shared)
    for node in system.nodes:
        parameters |= system.overrides(node, shared | chosen)
    if _is_true(given["use_sim_time"]):
        parameters["use_sim_time"] = True
    # A scenario ends with its simulator, or with a node that fails. A robot's nodes come back.
    ending: dict[str, Any] = {"on_exit": _if_refused, "respawn": True, "respawn_delay": 2.0}
    if "simulator" in system.nodes:
        ending = {"on_exit": _shut_down}
    nodes = [
        Node(
            package="ccmle_ros",
            executable=f"ccmle_{node}",
            namespace=given["namespace"],
            parameters=[parameters],
            remappings=[(topic, given[topic]) for topic in system.topics],
            output="screen",
            **ending,
        )
        for node in system.nodes
    ]
    if not _is_true(given["rviz"]):
        return nodes
    # If RViz is missing, fail now. Later, launch would leave the other nodes behind.
    get_package_prefix("rviz2")
    layout = ["-d", str(config_path("ccmle.rviz"))]
    rviz = Node(package="rviz2", executable="rviz2", namespace=given["namespace"], arguments=layout)
    return [*nodes, rviz]


def _is_true(text: str) -> bool:
    return text.lower() in ("true", "1")


def _shut_down(_: Any, context: Any) -> Shutdown | None:
    return None if context.is_shutdown else Shutdown()


def _if_refused(exited: Any, context: Any) -> Shutdown | None:
    """Exit code 2 is a bad parameter or model, which starting again would not cure."""
    return _shut_down(exited, context) if exited.returncode == 2 else None
