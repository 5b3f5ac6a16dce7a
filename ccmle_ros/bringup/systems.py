"""Each system's nodes, its parameter file, and the arguments that override that file."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ccmle_ros.bringup.parameter_files import read_parameters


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
    viewed: bool = False  # whether it has a page unless told otherwise
    robots: tuple[str, ...] = ()  # namespaces, each of which gets every node but the simulator
    wanted_by: dict[str, str] = field(default_factory=dict)  # a node, and the parameter it is for

    @property
    def simulator(self) -> str | None:
        """The node with which a scenario ends. A robot has none."""
        return None if self.name in ROBOTS else self.nodes[-1]

    def ends_with(self, code: int) -> bool:
        """Return whether a node's exit ends the system. If not, the node is started again.

        Exit code 2 is a bad parameter or model, which starting again would not cure.
        """
        return bool(self.simulator) or code == 2

    @property
    def config(self) -> Path:
        """The parameter file."""
        return config_path(f"{self.name}.yaml")

    def defaults(self) -> dict[str, Any]:
        """Return what the parameter file sets."""
        return read_parameters(self.config) or {}


class NodePlan(NamedTuple):
    """All that it takes to start one node."""

    node: str
    namespace: str
    parameters: dict[str, Any]
    remappings: dict[str, str]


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
STATION_KEEPING = System("station_keeping", ("estimator", "gps", "planner", "floater"), ())
CREW = ("r1", "r2", "r3", "r4")
FLEET_DEMO = System("fleet_demo", ("skills", "crew"), (), viewed=True, robots=CREW)
SIMULATION = System("simulation", PLANNED, ("scenario", *RUN))
POSES = ("odom", "pose")
ANY_ROBOT = System(
    "robot",
    ("skills", "pose", "route"),
    (),
    (*POSES, "cmd_vel", "imu", "map", "outcome"),
    viewed=True,
    wanted_by={"route": "graph"},
)
ROBOTS = {
    system.name: system
    for system in (
        System(
            "gps_robot",
            ("estimator", "planner", "gps"),
            (*ROBOT, "cell_size", "max_speed", "fix"),
            ("fix", "target_altitude"),
            wanted_by={"planner": "station"},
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
            ("goal", "arrived", "blocked", "next_node", "transition"),
        ),
        System("skills", ("skills",), (), ("outcome",)),
        ANY_ROBOT,
        System("fleet", ("viewer",), ()),
    )
}
OTHERS = {
    system.name: system for system in (STATION_KEEPING, WET_FLOOR, DOORS, FLEET_DEMO, SIMULATION)
}
SYSTEMS = SCENARIOS | OTHERS | ROBOTS
