"""`ccmle replay`: the estimator over a file or a bag, with no ROS."""

import argparse
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from ccmle_ros.cli.output import drawn, note, progress, writable
from ccmle_ros.cli.plots.balloon import draw_profile
from ccmle_ros.cli.plots.replay import draw_replay, scene_of
from ccmle_ros.cli.summary import reasons
from ccmle_ros.cli.summary import render as render
from ccmle_ros.cli.workers import cores, workers
from ccmle_ros.inputs import checks
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.logs.log import NAMED, Log, LogOptions
from ccmle_ros.logs.reader import read_log
from ccmle_ros.logs.result import Replay
from ccmle_ros.logs.row_run import MAX_WAITING, step_cost
from ccmle_ros.logs.runner import Runner
from ccmle_ros.logs.transitions import Sensed, sense
from ccmle_ros.model import Model
from ccmle_ros.monitors.events import in_order
from ccmle_ros.monitors.journal import journal_path, write_journal
from ccmle_ros.monitors.traction.monitor import traction_file
from ccmle_ros.monitors.traction.settings import TractionSettings
from ccmle_ros.sensing.gps import GpsSettings
from ccmle_ros.sensing.layers import Layers, LayerSettings
from ccmle_ros.sensing.pose import PoseSettings

SUMMARY = "Estimate from a table, a GPS track, a flight log or a ROS bag. It needs no ROS."
EXAMPLE = "ccmle replay examples/flight.csv --cell-size 50"
PER_WORKER = 2000  # cheap steps that make another process worth starting
LONG = 500_000  # bytes of a log, during which another process has time to load Matplotlib
# What workers import while they wait for work.
SOLVING = ["ccmle_ros.logs.runner"]
DRAWING = ["ccmle_ros.cli.plots.replay", "matplotlib.figure", "matplotlib.backends.backend_agg"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--epsilon", help="The largest change per second (or row). Default: auto.")
    parser.add_argument("--model", type=Path, help="The model of a table of states and actions.")
    parser.add_argument(
        "--out", type=Path, help="The CSV to write. Default: results/NAME.ccmle.csv."
    )
    parser.add_argument("--plot", type=Path, help="The picture. Default: results/NAME.ccmle.png.")
    parser.add_argument(
        "--checkpoint", type=Path, help="Also save what was learned, for a robot to start from."
    )
    group = parser.add_argument_group("reading (found out if left out)")
    for name, default, rule in LogOptions.rules():
        choices = rule.choices or None
        group.add_argument(_flag(name), default=default, choices=choices, help=rule.description)
    group = parser.add_argument_group("sensing")
    for name, text in _sensing_flags().items():
        group.add_argument(_flag(name), metavar="X", help=text)


def run(options: argparse.Namespace) -> dict[str, Any]:
    """Read, sense, estimate and write."""
    given = vars(options)
    reading = LogOptions(**{name: given[name] for name, _, _ in LogOptions.rules()})
    sensing = {name: given[name] for name in _sensing_flags() if given[name] is not None}
    epsilon = None if options.epsilon is None else checks.epsilon(options.epsilon)
    model = Model.load(options.model) if options.model else None
    layers = Layers(LayerSettings(reading.layers)) if reading.layers else None
    files = _outputs(options)
    with workers(int(cores() > 1 and _is_long(options.file)), DRAWING) as start_drawing:
        with _naming(options.file):
            log = read_log(options.file, reading)
        with workers(_worth_starting(log), SOLVING) as start, _naming(options.file):
            sensed = sense(log, sensing, model, bool(reading.track_column), layers)
            kept = layers.observations if layers else None
            estimator = Estimator(sensed.model, epsilon, max_observations=kept)
            with progress(len(sensed.transitions), "step", delay=2) as bar:
                runner = Runner(estimator, log.skipped, start, bar.update)
                replay = runner.run(sensed.transitions)
            if not replay.traces:
                raise ValueError(_why_nothing(log, sensed))
        for text in sorted(log.notes):
            note(text)
        summary = replay.summary()
        title = options.file.resolve().name
        draw = partial(draw_replay, scene_of(replay, log, sensed, title))
        if layers:
            summary["winds"] = _winds(layers, replay)
            draw = partial(draw_profile, summary["winds"], title)
        drawing = start_drawing(partial(drawn, draw, files["plot"]))
        replay.write_csv(writable(files["csv"]))
        # The skills' monitor has rows of its own, and judges them better.
        events = [] if log.mode == "skills" else replay.events
        if checkpoint := options.checkpoint and writable(options.checkpoint):
            if log.mode != "skills":
                runner.teach().save(checkpoint)
                write_journal(checkpoint, events)
            if sensed.monitored:
                sensed.monitored.save(checkpoint)
        written: dict[str, Any] = {kind: str(path) for kind, path in files.items()}
        if not drawing():
            written["plot"] = None
    read = {"read": sensed.read, "source": log.source, "mode": log.mode}
    if sensed.monitored:
        read |= sensed.monitored.summary()
        events = events + sensed.monitored.events()
    return read | {"events": [event.plain() for event in in_order(events)]} | summary | written


def _winds(layers: Layers, replay: Replay) -> list[dict[str, Any]]:
    """Return the wind of each layer that was met, as it was known when the balloon left it."""
    winds, end = [], max(trace.times.item(-1) for trace in replay.traces.values())
    for index, trace in replay.traces.items():
        last = trace.estimates[-1, trace.places], trace.uncertainties[-1]
        wind = layers.wind(index, *last, end - trace.times.item(-1))
        winds.append(wind._asdict() | {"speed": wind.speed, "towards": wind.towards})
    return winds


@contextmanager
def _naming(file: Path) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None


def _outputs(options: argparse.Namespace) -> dict[str, Path]:
    name = options.file.resolve().stem
    files = {
        "csv": options.out or Path("results", f"{name}.ccmle.csv"),
        "plot": options.plot or Path("results", f"{name}.ccmle.png"),
    }
    commands = Path(options.commands) if options.commands else None
    inputs = [path for path in (options.file, options.model, commands) if path and path.exists()]
    for path in files.values():
        if path.exists() and any(map(path.samefile, inputs)):
            raise ValueError(f"{path} is an input; write to another file")
    if options.checkpoint:
        # It may hold weeks of what a robot has learned.
        saved = options.checkpoint, traction_file(options.checkpoint).path
        for path in (*saved, *map(journal_path, saved)):
            if path.exists():
                raise ValueError(f"{path} exists; move it, or name another checkpoint")
        files["checkpoint"] = options.checkpoint
    return files


def _is_long(file: Path) -> bool:
    files = file.iterdir() if file.is_dir() else [file]
    return sum(path.stat().st_size for path in files if path.is_file()) > LONG


def _worth_starting(log: Log) -> int:
    samples, distinct = log.samples, 0
    if log.mode in NAMED and log.mode != "skills":
        kinds = {(step.state, step.action, step.outcome) for step in samples}
        distinct = max(Counter(kind[:2] for kind in kinds).values(), default=0)
    count = min(cores(), len(samples) * step_cost(distinct) // PER_WORKER, MAX_WAITING // 4)
    return count if count > 1 else 0


def _why_nothing(log: Log, sensed: Sensed) -> str:
    cause = f"; skipped: {reasons(+log.skipped)}" if +log.skipped else ""
    hint = "; try a smaller --cell-size, or a larger --max-gap or --max-speed" * bool(sensed.tracks)
    if sensed.monitored and log.mode == "commands":
        events = (f"{event.cause}: {event.text}" for event in sensed.monitored.events())
        hint = f"; {next(events, 'see --time-unit and --command-timeout')}"
    return f"nothing to learn from{cause}{hint}"


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _sensing_flags() -> dict[str, str]:
    flags = {
        name: f"{rule.description} Default: {value:g}" for name, value, rule in GpsSettings.rules()
    }
    thresholds = [found for found in TractionSettings.rules() if found[2].live]
    for name, value, rule in PoseSettings.rules() + thresholds:
        own = f"{rule.description} Default: {value:g}"
        flags[name] = f"{flags[name]} for fixes, {value:g} for poses" if name in flags else own
    return flags | {"min_success": "Skills: also warn of a success rate under this."}
