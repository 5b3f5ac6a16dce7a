"""`ccmle demo`: a scenario through the real nodes."""

import argparse
import signal
import tempfile
import time
import uuid
from pathlib import Path
from typing import Any

from ccmle_ros.bringup.processes import Process, start_node, stop
from ccmle_ros.bringup.systems import SCENARIOS, System, rule
from ccmle_ros.cli.output import note, progress, writable
from ccmle_ros.inputs.checks import require
from ccmle_ros.model import Model, model_path
from ccmle_ros.plots.demo import draw_demo
from ccmle_ros.scenarios.scorecard import read_record

SUMMARY = "Run one of the paper's scenarios through the ROS 2 nodes, on this host only."
EXAMPLE = "ccmle demo balloon --epsilon 0.05 --seed 3"
FLAGS = ("epsilon", "beta", "seed", "steps", "rate", "horizon", "switch", "policy")
PATIENCE_SECONDS = 60


class NodeError(RuntimeError):
    """A node failed, or the nodes never heard each other."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags. Their defaults are in the scenario's parameter file."""
    parser.add_argument("scenario", choices=SCENARIOS)
    for name in FLAGS:
        choices = rule(name).choices or None
        parser.add_argument(f"--{name}", default="", choices=choices, help=rule(name).description)
    parser.add_argument("--plot", type=Path, help="The picture. Default: results/SCENARIO.png.")


def run(options: argparse.Namespace) -> dict[str, Any]:
    """Run the nodes to the end, and draw what they published."""
    system = SCENARIOS[options.scenario]
    given = {name: getattr(options, name) for name in FLAGS} | {"rate": options.rate or "0"}
    overrides = {node: system.overrides(node, given) for node in system.nodes}
    settings = system.defaults() | overrides["estimator"] | overrides["simulator"]
    if not settings["steps"]:
        raise ValueError("--steps must be at least 1")
    require("rclpy", "ros")
    require("matplotlib", "plot")
    plot = writable(options.plot or Path("results", f"{system.name}.png"))
    with tempfile.TemporaryDirectory() as folder:
        record = Path(folder, "record.jsonl")
        overrides["simulator"]["record"] = str(record)
        _run_nodes(system, overrides, record, settings["steps"], settings["rate"])
        trace, scorecard = read_record(record, Model.load(model_path(system.name)))
    draw_demo(trace, settings["epsilon"], f"{system.name}, ε = {settings['epsilon']}", plot)
    described = {"scenario": system.name, "summary": scorecard.summary(), "plot": str(plot)}
    return described | scorecard.result()


def render(result: dict[str, Any]) -> str:
    """Return the result in words."""
    return f"{result['scenario']}: {result['summary']}\nSaved {result['plot']}"


def _run_nodes(
    system: System, overrides: dict[str, Any], record: Path, steps: int, rate: float
) -> None:
    namespace = f"/demo_{uuid.uuid4().hex[:8]}"
    note(f"starting {', '.join(f'ccmle_{node}' for node in system.nodes)} in {namespace}")
    record.touch()
    log = record.with_name("nodes.log")
    nodes: dict[str, Process] = {}
    with log.open("ab") as output:
        try:
            for node in system.nodes:
                nodes[node] = start_node(node, namespace, overrides[node], output, system.config)
            _watch(nodes, record, steps, PATIENCE_SECONDS + (1 / rate if rate else 0))
        except NodeError as error:
            raise NodeError(
                f"{error}. The nodes said:\n{log.read_text(errors='replace')[-2000:]}"
            ) from None
        finally:
            # A second Ctrl-C must not leave nodes behind.
            previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
            stop(nodes.values())
            signal.signal(signal.SIGINT, previous)


def _watch(nodes: dict[str, Process], record: Path, steps: int, patience: float) -> None:
    moved_at = time.monotonic()
    with progress(steps, "step") as bar, record.open("rb") as lines:
        while nodes["simulator"].poll() != 0:
            for name, process in nodes.items():
                if process.poll() is not None and (name != "simulator" or process.returncode):
                    raise NodeError(f"ccmle_{name} exited with code {process.returncode}")
            if done := lines.read().count(b"\n"):
                bar.update(done)
                moved_at = time.monotonic()
            if time.monotonic() - moved_at > patience:
                raise NodeError(f"no step was made in {patience:.0f} s")
            time.sleep(0.05)
