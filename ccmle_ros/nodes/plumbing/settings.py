"""The parameters of each node. This module needs no ROS."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ccmle_ros.estimation.observations import MAX_ENTRIES
from ccmle_ros.inputs import checks
from ccmle_ros.inputs.settings import Settings, setting
from ccmle_ros.model import Model, model_path
from ccmle_ros.planning.planner import MAX_HORIZON
from ccmle_ros.scenarios.loading import REFERENCE, load_world, scenario_name
from ccmle_ros.scenarios.patrol import SWITCHES
from ccmle_ros.scenarios.station import CLIMB
from ccmle_ros.streaming.autosave import USUAL_PERIOD

MODEL = "A model file, a Nav2 map or route graph, a model in the package, or module:function."
ROBOT = "This robot's number, when several feed one estimator."
CELL_SIZE = "Grid: the side of a cell, in metres."


def _epsilon(value: Any) -> Any:
    if isinstance(value, Iterable) and not isinstance(value, str):
        value = list(value)
    return None if value in ("", None) else checks.epsilon(value)


def _or_auto(read: Callable[..., Any], name: str, low: float, high: float, value: Any) -> Any:
    if str(value).strip().lower() == "auto":
        return "auto"
    try:
        return read(name, value, low, high)
    except ValueError as error:
        raise ValueError(f"{error}; auto will do too") from None


def load_model(given: str, cell_size: float) -> Model:
    """Return the model that a `model` parameter names."""
    if not given:
        raise ValueError("the `model` parameter is missing: add --ros-args -p model:=PATH")
    if REFERENCE.fullmatch(given) and not Path(given).exists():
        return load_world(given).model
    shipped = given.isidentifier() and model_path(given).exists()
    return Model.load(model_path(given) if shipped else given, cell_size)


@dataclass(frozen=True)
class NodeSettings(Settings):
    """What every node has."""

    silence: float = setting(5.0, "Seconds without input before a diagnostic says so.", 0.1, 1e9)


@dataclass(frozen=True)
class RememberingSettings(NodeSettings):
    """What a node on a robot has. Its events are kept beside the checkpoint."""

    checkpoint: str = setting("", "The file to restore from and save to. Empty: none.")


@dataclass(frozen=True)
class SavingSettings(RememberingSettings):
    """What a node that learns has."""

    checkpoint_period: float = setting(
        USUAL_PERIOD, "Seconds between saves, while it learns.", 0, 1e6
    )


@dataclass(frozen=True)
class EstimatorSettings(SavingSettings):
    """ccmle_estimator."""

    model: str = setting("", MODEL)
    epsilon: Any = setting(
        "",
        "The largest change of a probability per unit of time: at least 0, a list, or auto. "
        "Empty: the model's, or else auto.",
        parse=_epsilon,
        live=True,
    )
    window: Any = setting(
        "auto", "How far back a row remembers: auto, all, or a time above 0.", parse=checks.window
    )
    max_observations: int = setting(
        0, "The most that a row remembers. 0: no limit.", 0, MAX_ENTRIES
    )
    autostart: bool = setting(True, "Configure and activate without a lifecycle manager.")
    frame_id: str = setting("map", "The frame of the markers.")
    cell_size: float = setting(1.0, CELL_SIZE, 1e-3, 1e6)


@dataclass(frozen=True)
class PlannerSettings(RememberingSettings):
    """ccmle_planner."""

    model: str = setting("", MODEL)
    beta: Any = setting(
        0.0,
        "The weight of the uncertainty bonus: at least 0, or auto.",
        parse=partial(_or_auto, checks.number, "beta", 0, 1e9),
        live=True,
    )
    horizon: Any = setting(
        1,
        f"How many steps after the current one count: 1 to {MAX_HORIZON:,}, or auto.",
        parse=partial(_or_auto, checks.whole_number, "horizon", 1, MAX_HORIZON),
    )
    discount: float = setting(1.0, "The weight of each step against the one before.", 0, 1)
    policy: str = setting(
        "bonus",
        "Seek reward plus bonus, or only to learn.",
        choices=("bonus", "least_used", "optimal_learning"),
    )
    probabilities: str = setting(
        "auto",
        "The topic to plan on. auto: forecast if epsilon is auto, else estimate.",
        choices=("auto", "estimate", "forecast"),
    )
    timeout: float = setting(0.5, "Seconds to wait for the estimate of a state's step.", 0, 1e6)
    cell_size: float = setting(1.0, CELL_SIZE, 1e-3, 1e6)
    origin_x: float = setting(0.0, "Grid: x of the centre of cell (0, 0).", -1e9, 1e9)
    origin_y: float = setting(0.0, "Grid: y of the centre of cell (0, 0).", -1e9, 1e9)
    frame_id: str = setting("map", "Grid: the frame of the goal, the waypoint and the plan.")
    robot: int = setting(0, ROBOT, 0, 2**53)


@dataclass(frozen=True)
class SimulatorSettings(NodeSettings):
    """ccmle_simulator."""

    scenario: str = setting(
        "balloon",
        "The world to run: the name of one of the paper's, or module:function.",
        parse=scenario_name,
    )
    seed: int = setting(0, "The same seed gives the same run.", 0, 2**53)
    steps: int = setting(240, "Steps before it exits. 0: no end.", 0, 10**9)
    rate: float = setting(0.0, "Steps per second. 0: as fast as the loop allows.", 0, 1e6)
    switch: str = setting("slow", "How the patrol's controls reverse.", choices=tuple(SWITCHES))
    cell_size: float = setting(50.0, "Metres in one move of the balloon.", 1e-3, 1e6)
    record: str = setting("", "A file for one line of JSON per step. Empty: none.")
    planner_timeout: float = setting(
        30.0, "Seconds without an action, after which the run fails. 0: never.", 0, 1e9
    )


@dataclass(frozen=True)
class SensorSettings(RememberingSettings):
    """What ccmle_gps and ccmle_pose share."""

    reliable: bool = setting(False, "Subscribe to the sensor reliably instead of best-effort.")
    robot: int = setting(0, ROBOT, 0, 2**53)


@dataclass(frozen=True)
class PoseNodeSettings(SensorSettings, SavingSettings):
    """ccmle_pose."""

    mode: str = setting("commands", "What to learn from poses.", choices=("commands", "grid"))
    model: str = setting("", MODEL)
    source: str = setting(
        "auto",
        "The topic of poses. auto: the one that is remapped, else pose once heard, else odom. "
        "tf: odom, until a localiser is heard there.",
        choices=("auto", "odom", "pose", "tf"),
    )
    optional: bool = setting(False, "Commands: say which inputs are missing, and warn of none.")
    frame_id: str = setting("map", "Grid: the frame that the poses should be in.")


@dataclass(frozen=True)
class ShuttleSettings(NodeSettings):
    """ccmle_shuttle."""

    seed: int = setting(0, "The seed of the poses' noise.", 0, 2**53)
    steps: int = setting(40, "Trips before it exits. 0: no end.", 0, 10**9)
    rate: float = setting(0.0, "Poses per second; 10 is real time. 0: as fast as it can.", 0, 1e6)
    record: str = setting("", "A file for one line of JSON per trip. Empty: none.")


@dataclass(frozen=True)
class CourierSettings(NodeSettings):
    """ccmle_courier."""

    model: str = setting("doors", "The route graph.")
    seed: int = setting(0, "The seed of the doors and the goals.", 0, 2**53)
    steps: int = setting(1008, "Trips before it exits. 0: no end.", 0, 10**9)
    rate: float = setting(0.0, "Trips per second. 0: as fast as it can.", 0, 1e6)
    record: str = setting("", "A file for one line of JSON per trip. Empty: none.")


@dataclass(frozen=True)
class FloaterSettings(NodeSettings):
    """ccmle_floater."""

    winds: str = setting("", "A table of time, altitude, east and north. Empty: made-up winds.")
    start: str = setting("", "The date on which it sets off. Empty: the first of the winds.")
    seed: int = setting(0, "The seed of the made-up winds.", 0, 2**53)
    climb: float = setting(CLIMB, "How fast it rises or sinks, in m/s.", 0.01, 1e4)
    steps: int = setting(576, "Fixes, five minutes apart, before it exits. 0: no end.", 0, 10**9)
    rate: float = setting(0.0, "Fixes per second. 0: as fast as it can.", 0, 1e6)
    record: str = setting("", "A file for one line of JSON per fix. Empty: none.")


@dataclass(frozen=True)
class RouteSettings(SavingSettings):
    """ccmle_route."""

    graph: str = setting("", "The GeoJSON graph of Nav2's route server. Empty: it is not used.")


@dataclass(frozen=True)
class CrewSettings(NodeSettings):
    """ccmle_crew."""

    seed: int = setting(0, "The seed of the results.", 0, 2**53)
    steps: int = setting(0, "Rounds of work before it exits. 0: no end.", 0, 10**9)
    rate: float = setting(5.0, "Rounds per second.", 0.01, 1000)


@dataclass(frozen=True)
class ViewerSettings(Settings):
    """ccmle_viewer."""

    view_host: str = setting(
        "127.0.0.1", "The address of the live page. 0.0.0.0 opens it to your network."
    )
    view_port: int = setting(
        8642, "Its port. If that is taken, or 0, a free one is used.", 0, 65535
    )
