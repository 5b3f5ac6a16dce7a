"""`ccmle replay`: the estimator over a file or a bag, with no ROS."""

import argparse
from pathlib import Path
from typing import Any

from ccmle_ros.cli.output import note, progress, table, writable
from ccmle_ros.inputs import fields
from ccmle_ros.inputs.checks import require
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.learning.saved_file import compact
from ccmle_ros.logs.log import Log, LogOptions
from ccmle_ros.logs.reader import read_log
from ccmle_ros.logs.replay import Replay, moment
from ccmle_ros.logs.sensed import Sensed, sense
from ccmle_ros.model import Model
from ccmle_ros.plots.replay import draw_replay
from ccmle_ros.sensing.gps import GpsSettings
from ccmle_ros.sensing.pose import PoseSettings
from ccmle_ros.traction.learner import traction_file
from ccmle_ros.traction.settings import TractionSettings

SUMMARY = "Estimate from a CSV, GPX or NMEA file, or a ROS bag. It needs no ROS."
EXAMPLE = "ccmle replay flight.csv --cell-size 50"
# How many observations get an interval in the plot.
INTERVALS = 200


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
    epsilon = None if options.epsilon is None else fields.epsilon(options.epsilon)
    model = Model.load(options.model) if options.model else None
    require("matplotlib", "plot")
    files = _outputs(options)
    try:
        log = read_log(options.file, reading)
        sensed = sense(log, sensing, model)
        replay = _estimate(log, sensed, Estimator(sensed.model, epsilon))
    except ValueError as error:
        raise ValueError(f"{options.file}: {error}") from None
    for text in sorted(log.notes):
        note(text)
    replay.write_csv(writable(files["csv"]))
    if options.checkpoint:
        replay.estimator.save(writable(options.checkpoint))
        if sensed.learner:
            traction_file(options.checkpoint).write(compact(sensed.learner.state()))
    draw_replay(replay, log, sensed, options.file.resolve().name, writable(files["plot"]))
    written = {kind: str(path) for kind, path in files.items()}
    traction = {"traction": sensed.traction} if sensed.traction else {}
    return {"source": log.source, "mode": log.mode} | traction | replay.summary() | written


def _outputs(options: argparse.Namespace) -> dict[str, Path]:
    name = options.file.resolve().stem
    files = {
        "csv": options.out or Path("results", f"{name}.ccmle.csv"),
        "plot": options.plot or Path("results", f"{name}.ccmle.png"),
    }
    inputs = [path for path in (options.file, options.model) if path and path.exists()]
    for path in files.values():
        if path.exists() and any(map(path.samefile, inputs)):
            raise ValueError(f"{path} is an input; write to another file")
    if options.checkpoint:
        # It may hold weeks of what a robot has learned.
        for path in (options.checkpoint, traction_file(options.checkpoint).path):
            if path.exists():
                raise ValueError(f"{path} exists; move it, or name another checkpoint")
        files["checkpoint"] = options.checkpoint
    return files


def render(result: dict[str, Any]) -> str:
    """Return the result for people."""
    parts = [f"{result['observations']} observations ({result['mode']}; {result['source']})"]
    if "traction" in result:
        parts.append(_render_traction(result["traction"]))
    rows = sorted(result["rows"], key=lambda row: -sum(row["counts"]))
    parts += [_render_row(row) for row in rows[:10]]
    lines = [f"{len(rows) - 10} more rows are in the CSV."] if len(rows) > 10 else []
    brier = result["brier"]
    if brier["ccmle"] is not None:
        lines.append(
            f"Brier score of the next outcome (lower is better): CCMLE {brier['ccmle']:.3f}, "
            f"forecast {brier['forecast']:.3f}, counting {brier['classical']:.3f}"
        )
    alarms = [("Drift alarm:", moment(alarm["time"]), alarm["row"]) for alarm in result["alarms"]]
    lines += [table(alarms[:20])] if alarms else ["No drift alarm."]
    if len(alarms) > 20:
        lines.append(f"{len(alarms) - 20} more alarms are in the CSV.")
    if result["skipped"]:
        lines.append(f"Skipped: {_reasons(result['skipped'])}")
    saved = [result[kind] for kind in ("csv", "plot", "checkpoint") if kind in result]
    lines.append(f"Saved {' and '.join(saved)}")
    return "\n\n".join([*parts, "\n".join(lines)])


def _render_traction(traction: dict[str, Any]) -> str:
    shown = {"drive": "{:.2f}", "turn": "{:.2f}", "veer": "{:+.2f} rad/m"}
    figures = [
        f"{name} {form.format(traction[name])}"
        + " (barely tried)" * (name in traction["not_yet_measured"])
        for name, form in shown.items()
    ]
    warnings = [f"Warning: it {text}." for text in traction["warnings"]]
    return "\n".join([f"Traction at the end: {', '.join(figures)}", *warnings])


def _render_row(row: dict[str, Any]) -> str:
    columns = (row["outcomes"], row["counts"], row["estimate"], row["forecast"], *row["interval"])
    lines = [
        (name, count, f"{estimate:.3f}", f"{forecast:.3f}", f"{lower:.2f} to {upper:.2f}")
        for name, count, estimate, forecast, lower, upper in zip(*columns, strict=True)
        if count or len(row["outcomes"]) <= 12
    ]
    relation = "≤" if row["uncertainty_is_bound"] else "="
    title = f"{row['row']}: ε = {row['epsilon']:.3g}, U {relation} {row['uncertainty']:.3f}"
    heading = ("outcome", "count", "estimate", "forecast", "95% interval")
    return f"{table([[title]])}\n{table([heading, *lines])}"


def _estimate(log: Log, sensed: Sensed, estimator: Estimator) -> Replay:
    replay = Replay(estimator, log.skipped)
    stride = len(sensed.transitions) // INTERVALS + 1
    with progress(len(sensed.transitions), "step", delay=2) as bar:
        for place, transition in enumerate(sensed.transitions):
            replay.add(transition, with_interval=place % stride == 0)
            bar.update()
    if not replay.results:
        cause = f"; skipped: {_reasons(+log.skipped)}" if +log.skipped else ""
        hint = "; try a smaller --cell-size or a larger --max-gap" if sensed.track else ""
        raise ValueError(f"nothing to learn from{cause}{hint}")
    return replay


def _reasons(skipped: dict[str, int]) -> str:
    return ", ".join(f"{count} {reason}" for reason, count in skipped.items())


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
    return flags
