"""`ccmle reproduce`: the paper's experiments, offline."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from ccmle_ros.cli.output import progress, table, writable
from ccmle_ros.cli.plots.experiment import draw_experiment
from ccmle_ros.cli.workers import cores, workers
from ccmle_ros.inputs.checks import require, unknown, whole
from ccmle_ros.scenarios.experiments.catalogue import EXPERIMENTS
from ccmle_ros.scenarios.experiments.experiment import Curves, outcomes

SUMMARY = "Rerun the paper's experiments, and print its figures beside ours."
EXAMPLE = "ccmle reproduce bandit --seeds 5"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    names = f"One of {', '.join(EXPERIMENTS)}, or the start of several. Default: all."
    parser.add_argument("name", nargs="?", default="", metavar="NAME", help=names)
    parser.add_argument("--seeds", type=int, default=20, help="Run seeds 0 to N - 1. Default: 20.")
    parser.add_argument("--jobs", type=int, help="How many processes. Default: one for each core.")
    parser.add_argument(
        "--out", type=Path, default=Path("results"), help="The pictures' folder. Default: results."
    )


def run(options: argparse.Namespace) -> dict[str, Any]:
    """Run the chosen experiments across cores, and draw each."""
    prefix = {"balloon": "wind"}.get(options.name, options.name)
    names = [name for name in EXPERIMENTS if name.startswith(prefix)]
    if not names:
        raise ValueError(unknown("experiment", options.name, EXPERIMENTS))
    seeds = whole("--seeds", options.seeds, 1, 1000)
    jobs = cores() if options.jobs is None else whole("--jobs", options.jobs, 1, 1000)
    require("matplotlib", "plot")
    plots = {name: writable(options.out / f"{name}.png") for name in names}
    reports, total = [], len(names) * seeds
    with workers(min(jobs, total)) as start, progress(total, "run") as bar:
        pending = [[start(partial(_run_one, n, seed)) for seed in range(seeds)] for n in names]
        for name in names:
            runs = []
            for wait in pending.pop(0):
                runs.append(wait())
                bar.update()
            reports.append(_report(name, runs, plots[name]))
    return {"seeds": seeds, "experiments": reports}


def render(result: dict[str, Any]) -> str:
    """Return the results as a table."""
    rows: list[tuple[str, ...]] = [
        ("experiment", "measure", "method", "paper", f"ours ({result['seeds']} seeds)", "tuned to")
    ]
    for experiment in result["experiments"]:
        for measure, methods in experiment["measures"].items():
            for place, found in enumerate(methods):
                digits = 1 if "walls" in measure else 3
                ours = f"{found['mean']:.{digits}f} ± {found['sd']:.{digits}f}"
                paper = "" if found["paper"] is None else f"{found['paper']:g}"
                labels = ("", "") if place else (experiment["name"], measure)
                rows.append((*labels, found["method"], paper, ours, found["setting"]))
    return f"{table(rows)}\nSaved the pictures in {Path(result['experiments'][0]['plot']).parent}"


def _run_one(name: str, seed: int) -> Curves:
    return EXPERIMENTS[name].run(seed)


def _report(name: str, runs: list[Curves], plot: Path) -> dict[str, Any]:
    experiment = EXPERIMENTS[name]
    results = outcomes(experiment, runs)
    draw_experiment(experiment, results, plot)
    measures = {
        measure.label: [outcome.plain() for outcome in found if outcome.method != experiment.truth]
        for measure, found in zip(experiment.measures, results, strict=True)
    }
    return {"name": name, "title": experiment.title, "measures": measures, "plot": str(plot)}
