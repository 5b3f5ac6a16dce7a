"""Each system's nodes, its parameter file, and the arguments that override that file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ccmle_ros.bringup.parameter_files import read_parameters
from ccmle_ros.inputs import checks
from ccmle_ros.inputs.settings import Rule, Settings
from ccmle_ros.nodes.plumbing import settings
from ccmle_ros.sensing.gps import GpsSettings
from ccmle_ros.sensing.pose import PoseSettings
from ccmle_ros.traction.settings import TractionSettings

NODE_SETTINGS: dict[str, tuple[type[Settings], ...]] = {
    "estimator": (settings.EstimatorSettings,),
    "planner": (settings.PlannerSettings,),
    "simulator": (settings.SimulatorSettings,),
    "gps": (GpsSettings, settings.SensorSettings),
    "pose": (PoseSettings, settings.PoseNodeSettings, TractionSettings),
    "shuttle": (settings.ShuttleSettings,),
    "courier": (settings.CourierSettings,),
    "skills": (settings.SkillsSettings,),
    "viewer": (settings.ViewerSettings,),
}
SIMULATORS = ("simulator", "shuttle", "courier")


@dataclass(frozen=True)
class System:
    """Every parameter of its nodes is an argument, and so is each of `topics`, to remap it.

    A launch file that includes ours passes on its own values of the `inherited` names. It must
    pass any other by name, since its `map` or its `robot` is unlikely to mean what ours does.
    """

    name: str
    nodes: tuple[str, ...]
    inherited: tuple[str, ...]
    topics: tuple[str, ...] = ()

    @property
    def simulator(self) -> str | None:
        """The node with which a scenario ends. A robot has none."""
        return next((node for node in self.nodes if node in SIMULATORS), None)

    def ends_with(self, code: int) -> bool:
        """Return whether a node's exit ends the system. If not, the node is started again.

        Exit code 2 is a bad parameter or model, which starting again would not cure.
        """
        return bool(self.simulator) or code == 2

    def rules(self) -> dict[str, Rule]:
        """Return the rule of each parameter that its nodes have."""
        kinds = [kind for node in self.nodes for kind in NODE_SETTINGS[node]]
        return {name: found for kind in kinds for name, _, found in kind.rules()}

    @property
    def config(self) -> Path:
        """The parameter file."""
        return config_path(f"{self.name}.yaml")

    def defaults(self) -> dict[str, Any]:
        """Return what the parameter file sets."""
        return read_parameters(self.config) or {}

    def overrides(self, node: str, given: dict[str, Any]) -> dict[str, Any]:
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
    kinds = [kind for kinds in NODE_SETTINGS.values() for kind in kinds]
    return next(found for kind in kinds for key, _, found in kind.rules() if key == name)


def config_path(name: str) -> Path:
    """Find a file of `config/`: in a checkout, or in the share folder of an installation."""
    parents = Path(__file__).absolute().parents
    folders = [parents[2], Path(__file__).resolve().parents[2]]
    for folder in [*folders, *(parent / "share" / "ccmle_ros" for parent in parents)]:
        if (folder / "config" / name).exists():
            return folder / "config" / name
    raise ValueError(f"config/{name} is not installed; install ccmle_ros again")


RUN = ("epsilon", "beta", "seed", "steps", "rate", "checkpoint", "record")
PLANNED = ("estimator", "planner", "simulator")
ROBOT = ("epsilon", "checkpoint")

SCENARIOS = {
    system.name: system
    for system in (
        System("balloon", ("estimator", "gps", "simulator"), RUN),
        System("two_state", PLANNED, RUN),
        System("patrol", PLANNED, (*RUN, "horizon", "switch", "policy")),
        System("periodic", ("estimator", "simulator"), RUN),
        System("bandit", PLANNED, (*RUN, "window", "max_observations")),
    )
}
WET_FLOOR = System("wet_floor", ("estimator", "pose", "shuttle"), ())
DOORS = System("doors", ("estimator", "planner", "courier"), ())
SIMULATION = System("simulation", PLANNED, ("scenario", *RUN))
POSES = ("odom", "pose")
ROBOTS = {
    system.name: system
    for system in (
        System(
            "gps_robot", ("estimator", "gps"), (*ROBOT, "cell_size", "max_speed", "fix"), ("fix",)
        ),
        System(
            "wheeled_robot",
            ("estimator", "pose"),
            (*ROBOT, *POSES, "cmd_vel"),
            (*POSES, "cmd_vel", "imu", "map"),
        ),
        System(
            "grid_robot",
            ("estimator", "planner", "pose"),
            (*ROBOT, *POSES, "model", "cell_size", "beta", "horizon"),
            (*POSES, "goal_pose", "waypoint", "plan"),
        ),
        System(
            "graph_robot",
            ("estimator", "planner"),
            ("checkpoint", "model"),
            ("goal", "arrived", "blocked", "next_node"),
        ),
        System("skills", ("skills",), (), ("outcome",)),
    )
}
SYSTEMS = SCENARIOS | {system.name: system for system in (WET_FLOOR, DOORS, SIMULATION)} | ROBOTS
