"""`ccmle demo`: a scenario through the real nodes."""

import argparse
import json
import tempfile
import time
import uuid
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ccmle_ros.bringup.arguments import arguments, plan, viewer_plan
from ccmle_ros.bringup.node_settings import rule
from ccmle_ros.bringup.processes import NodeError, start_node, supervise, viewing
from ccmle_ros.bringup.systems import (
    DOORS,
    SCENARIOS,
    STATION_KEEPING,
    SYSTEMS,
    WET_FLOOR,
    NodePlan,
    System,
)
from ccmle_ros.cli.output import drawn, note, progress, writable
from ccmle_ros.cli.plots.balloon import draw_flight
from ccmle_ros.cli.plots.demo import draw_demo
from ccmle_ros.cli.plots.doors import draw_doors
from ccmle_ros.cli.plots.wet_floor import draw_wet_floor
from ccmle_ros.inputs.checks import require
from ccmle_ros.model import Model, model_path
from ccmle_ros.scenarios import doors, station, wet_floor
from ccmle_ros.scenarios.scorecard import read_record

SUMMARY = "Run a scenario through the ROS 2 nodes, on this host only, and draw it."
EXAMPLE = "ccmle demo balloon --epsilon 0.05 --seed 3"
FLAGS = ("epsilon", "beta", "seed", "steps", "rate", "horizon", "switch", "policy")
PATIENCE_SECONDS = 60

Draw = Callable[[Path], None]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags. Their defaults are in the scenario's parameter file."""
    parser.add_argument(
        "scenario", choices=[*SCENARIOS, STATION_KEEPING.name, WET_FLOOR.name, DOORS.name]
    )
    for name in FLAGS:
        choices = rule(name).choices or None
        parser.add_argument(f"--{name}", default="", choices=choices, help=rule(name).description)
    parser.add_argument("--plot", type=Path, help="The picture. Default: results/SCENARIO.png.")
    parser.add_argument("--view", action="store_true", help="Watch it on a live web page.")


def run(options: argparse.Namespace) -> dict[str, Any]:
    """Run the nodes to the end, and draw what they published."""
    system = SYSTEMS[options.scenario]
    given = {name: getattr(options, name) for name in FLAGS} | {"view": str(options.view)}
    for name in (name for name in FLAGS if given[name] and name not in arguments(system)):
        note(f"--{name} has no effect, since none of the nodes of {system.name} has it")
    given["rate"] = options.rate or ("" if options.view else "0")
    with tempfile.TemporaryDirectory() as folder:
        record = Path(folder, "record.jsonl")
        plans = plan(
            system, given | {"record": str(record), "namespace": f"/demo_{uuid.uuid4().hex[:8]}"}
        )
        settings = {planned.node: planned.parameters for planned in plans}
        steps, rate = (settings[str(system.simulator)][name] for name in ("steps", "rate"))
        if not steps:
            raise ValueError("--steps must be at least 1")
        require("rclpy", "ros")
        plot = writable(options.plot or Path("results", f"{system.name}.png"))
        # A trip of the wet floor takes up to a thousand poses.
        patience = PATIENCE_SECONDS + ((1000 if system is WET_FLOOR else 1) / rate if rate else 0)
        with viewing(viewer_plan(system, given, plans[0]), confined=True):
            _run_nodes(system, plans, record, steps, patience)
            if system is WET_FLOOR:
                result, draw = _report_trips(record)
            elif system is STATION_KEEPING:
                result, draw = _report_flight(record)
            elif system is DOORS:
                result, draw = _report_doors(settings["courier"].get("seed", 0), record)
            else:
                result, draw = _report_steps(system.name, settings["estimator"]["epsilon"], record)
            saved = drawn(draw, plot)
    return {"scenario": system.name, "plot": str(plot) if saved else None} | result


def render(result: dict[str, Any]) -> str:
    """Return the result in words."""
    saved = [f"Saved {result['plot']}"] if result["plot"] else []
    return "\n".join(
        [f"{result['scenario']}: {result['summary']}", *result.get("rows", []), *saved]
    )


def _report_steps(name: str, epsilon: Any, record: Path) -> tuple[dict[str, Any], Draw]:
    trace, scorecard = read_record(record, Model.load(model_path(name)))
    words = {"summary": scorecard.summary(), "rows": scorecard.rows_in_words()}
    return words | scorecard.result(), partial(draw_demo, trace, epsilon, f"{name}, ε = {epsilon}")


def _lines(record: Path) -> list[Any]:
    return [json.loads(line) for line in record.read_text().splitlines()]


def _report_flight(record: Path) -> tuple[dict[str, Any], Draw]:
    lines = _lines(record)
    flight = [station.Moment(*map(line.get, station.Moment._fields)) for line in lines]
    result = {"summary": station.summary(flight), "on_station": station.on_station(flight)}
    return result | {"steps": len(flight)}, partial(draw_flight, flight)


def _report_trips(record: Path) -> tuple[dict[str, Any], Draw]:
    lines = _lines(record)
    trips = [wet_floor.Crossing(**line["trip"]) for line in lines]
    listed = [
        {key: value for key, value in trip._asdict().items() if key != "track"} for trip in trips
    ]
    result = {"summary": wet_floor.summary(trips), "steps": len(trips), "trips": listed}
    return result, partial(draw_wet_floor, trips, [line["mask"] for line in lines])


def _report_doors(seed: int, record: Path) -> tuple[dict[str, Any], Draw]:
    lines = _lines(record)
    trips = [doors.Delivery(*map(line.get, doors.Delivery._fields)) for line in lines]
    result = {"summary": doors.summary(trips), "steps": len(trips)}
    result["saving"] = doors.saving(trips[-doors.TRIPS_A_WEEK :])
    return result, partial(draw_doors, doors.Doors(Model.load(model_path("doors")), seed), trips)


def _run_nodes(
    system: System, plans: list[NodePlan], record: Path, steps: int, patience: float
) -> None:
    names = ", ".join(f"ccmle_{planned.node}" for planned in plans)
    note(f"starting {names} in {plans[0].namespace}")
    record.touch()
    log, moved_at = record.with_name("nodes.log"), time.monotonic()
    with log.open("ab") as output, progress(steps, "step") as bar, record.open("rb") as lines:

        def goes_on() -> bool:
            nonlocal moved_at
            if done := lines.read().count(b"\n"):
                bar.update(done)
                moved_at = time.monotonic()
            return time.monotonic() - moved_at < patience

        ended = supervise(system, plans, partial(start_node, log=output), goes_on)
    if ended != (system.simulator, 0):
        fault = f"no step was made in {patience:.0f} s"
        if ended:
            fault = f"ccmle_{ended[0]} exited with code {ended[1]}"
        raise NodeError(f"{fault}. The nodes said:\n{log.read_text(errors='replace')[-2000:]}")
