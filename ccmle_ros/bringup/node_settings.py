"""The settings that each node has, and the values that arguments give them."""

from collections.abc import Iterable
from typing import Any

from ccmle_ros.inputs import checks
from ccmle_ros.inputs.settings import Rule, Settings
from ccmle_ros.monitors.skills.monitor import SkillsSettings
from ccmle_ros.monitors.traction.settings import TractionSettings
from ccmle_ros.nodes.plumbing import settings
from ccmle_ros.sensing.gps import FixSettings, GpsSettings
from ccmle_ros.sensing.layers import LayerSettings
from ccmle_ros.sensing.pose import PoseSettings

# The one list of the nodes. Each is `ccmle_NAME`, and is written in `nodes/NAME_node.py`.
NODE_SETTINGS: dict[str, tuple[type[Settings], ...]] = {
    "estimator": (settings.EstimatorSettings, LayerSettings),
    "planner": (settings.PlannerSettings, LayerSettings, FixSettings),
    "simulator": (settings.SimulatorSettings,),
    "gps": (GpsSettings, settings.SensorSettings, LayerSettings),
    "pose": (PoseSettings, settings.PoseNodeSettings, TractionSettings),
    "shuttle": (settings.ShuttleSettings,),
    "courier": (settings.CourierSettings,),
    "floater": (settings.FloaterSettings, LayerSettings),
    "crew": (settings.CrewSettings,),
    "skills": (settings.SavingSettings, SkillsSettings),
    "route": (settings.RouteSettings,),
    "viewer": (settings.ViewerSettings,),
}


def rules(nodes: Iterable[str]) -> dict[str, Rule]:
    """Return the rule of each parameter that these nodes have."""
    kinds = [kind for node in nodes for kind in NODE_SETTINGS[node]]
    return {name: found for kind in kinds for name, _, found in kind.rules()}


def overrides(node: str, given: dict[str, Any]) -> dict[str, Any]:
    """Check a node's own parameters among those given, and return them in their types."""
    return {
        name: _typed(kind, name, default, given[name])
        for kind in NODE_SETTINGS[node]
        for name, default, _ in kind.rules()
        if given.get(name, "") != ""
    }


def _typed(kind: type[Settings], name: str, default: Any, given: Any) -> Any:
    if isinstance(default, bool) and isinstance(given, str):
        given = checks.truth(name, given)
    if name == "epsilon" and isinstance(given, str) and given.startswith("["):
        given = given.strip("[]").split(",")
    value = getattr(kind(**{name: given}), name)
    return given if value is None else list(value) if isinstance(value, tuple) else value


def rule(name: str) -> Rule:
    """Return the rule of the first parameter with this name."""
    return rules(reversed(NODE_SETTINGS))[name]
