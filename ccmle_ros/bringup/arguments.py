"""A system's arguments, and the nodes that they ask for."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from ccmle_ros.bringup.node_settings import overrides, rules
from ccmle_ros.bringup.parameter_files import read_parameters
from ccmle_ros.bringup.systems import ANY_ROBOT, POSES, SIMULATION, NodePlan, System
from ccmle_ros.inputs import checks
from ccmle_ros.inputs.checks import unknown
from ccmle_ros.nodes.plumbing.settings import ViewerSettings
from ccmle_ros.scenarios import WORLDS, Balloon
from ccmle_ros.sensing.layers import Layers, LayerSettings

COMMON = {
    "namespace": "The namespace of every node and topic.",
    "config": "A parameter file, instead of the system's own. Other arguments override it.",
    "rviz": "Show the estimate in RViz: true or false.",
    "use_sim_time": "Take the time from /clock: true or false.",
    "view": "Serve a live web page of what is learned: true or false.",
} | {name: rule.description for name, _, rule in ViewerSettings.rules()}
PLANNER = {"planner": "false leaves our planner out, so that your own node can answer."}
ROS_NAME = re.compile(r"(/|~/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


def arguments(system: System) -> dict[str, str]:
    """Return the description of each argument."""
    preset = system.defaults()
    return (
        COMMON
        | (PLANNER if "planner" in system.nodes else {})
        | {topic: f"The topic to use as `{topic}`." for topic in system.topics}
        | {
            name: rule.description + (f" The file has {preset[name]}." if name in preset else "")
            for name, rule in rules(system.nodes).items()
        }
    )


def strangers(system: System, names: list[str]) -> list[str]:
    """Say of each name that is no argument what may have been meant."""
    known = [*arguments(system), *system.inherited]
    unused = [name for name in names if name not in known and not name.startswith("qos_overrides.")]
    return [f"{system.name}: {unknown('argument', name, known)}" for name in unused]


def without_effect(system: System, names: Iterable[str]) -> list[str]:
    """Say of each name that a system takes, and none of its nodes has, that it does nothing."""
    unused = [name for name in names if name in system.inherited and name not in arguments(system)]
    return [
        f"{system.name}: {name} has no effect, since none of its nodes has it" for name in unused
    ]


def is_set(given: dict[str, str], name: str) -> bool:
    """Return whether an argument was given as true."""
    return checks.truth(name, given.get(name) or "false")


def plan(system: System, given: dict[str, str], prefix: str = "") -> list[NodePlan]:
    """Return a system's nodes, or raise a ValueError. `prefix` is a namespace put round them."""
    given = _stated(given)
    namespace = given.get("namespace", "")
    remappings = {topic: given[topic] for topic in system.topics if topic in given}
    for name, value in (remappings | {"namespace": namespace.strip("/") or "root"}).items():
        if not ROS_NAME.fullmatch(value):
            raise ValueError(f"{name} must be a ROS name, not {given[name]!r}")
    named = [topic for topic in POSES if topic in remappings]
    if system == ANY_ROBOT:  # there `odom` only ever names the wheels
        named = ["pose"] * ("pose" in named)
    if len(named) == 1:
        given.setdefault("source", named[0])
    extra = {
        name: yaml.safe_load(given[name]) for name in given if name.startswith("qos_overrides.")
    }
    if is_set(given, "use_sim_time"):
        extra["use_sim_time"] = True

    config = Path(given.get("config", system.config))
    home = "/".join(
        ["", *filter(None, f"{prefix * (namespace[:1] != '/')}/{namespace}".split("/"))]
    )
    found = {node: read_parameters(config, f"{home}/ccmle_{node}") for node in system.nodes}
    if all(values is None for values in found.values()):
        raise ValueError(
            f"{config}: nothing stands under `/**:` or under the name of one of the nodes"
        )
    if system == SIMULATION:
        simulator = system.defaults() | (found["simulator"] or {}) | given
        given.setdefault("model", _model_of(overrides("simulator", simulator)))
    if "planner" in found and not checks.truth("planner", given.get("planner", "true")):
        del found["planner"]
    if system == ANY_ROBOT:
        found = {node: _remembered(home) | (values or {}) for node, values in found.items()}
    for node, parameter in system.wanted_by.items():
        if node in found and not ((found[node] or {}) | given).get(parameter):
            del found[node]
    _settle_layers(found, given, config == system.config)
    plans = []
    for node, values in found.items():
        own = overrides(node, (values or {}) | given)
        parameters = (values or {}) | own | extra
        for robot in system.robots if system.robots and node != system.simulator else [""]:
            home = "/".join(filter(None, [namespace.rstrip("/"), robot])) or namespace
            if robot and own.get("checkpoint"):
                parameters = parameters | {"checkpoint": f"{own['checkpoint']}.{robot}"}
            plans.append(NodePlan(node, home, parameters, remappings))
    return plans


def _settle_layers(found: dict[str, Any], given: dict[str, str], own_config: bool) -> None:
    """Check the layers before any node starts. They have an ε, which our files must not replace."""
    values = found.get("estimator") or {}
    aloft = LayerSettings(*((values | given).get(name, "") for name in ("layers", "station")))
    if "gps" in found and (aloft.layers or aloft.station):
        Layers(aloft)  # which refuses a station with no layers
        if own_config:
            values.pop("epsilon", None)


def _remembered(namespace: str) -> dict[str, Any]:
    """Return where a robot keeps its checkpoints, unless it is told otherwise."""
    ros_home = Path(os.getenv("ROS_HOME") or "~/.ros").expanduser()
    return {"checkpoint": str(ros_home / "ccmle" / namespace.strip("/") / "robot.json")}


def _model_of(simulator: dict[str, Any]) -> str:
    """Return what makes the other nodes load the model of the simulator's world."""
    scenario: str = simulator["scenario"]
    if scenario == Balloon.name:
        raise ValueError("the balloon needs the GPS node, and no planner: use balloon.launch.py")
    return scenario if scenario in WORLDS else f"{scenario}({simulator.get('seed', 0)})"


def viewer_plan(system: System, given: dict[str, str], beside: NodePlan) -> NodePlan | None:
    """Return the viewer, if it is asked for. It is no part of the system, and may outlast it."""
    if "viewer" in system.nodes or not is_set(
        {"view": str(system.viewed)} | _stated(given), "view"
    ):
        return None
    clock = {"use_sim_time": True} if is_set(given, "use_sim_time") else {}
    parameters = overrides("viewer", given) | clock
    return NodePlan("viewer", given.get("namespace", ""), parameters, beside.remappings)


def _stated(given: dict[str, str]) -> dict[str, str]:
    return {name: value for name, value in given.items() if value != ""}
