"""`ccmle reproduce`: the paper's experiments, offline."""

import argparse
import multiprocessing
import os
import signal
from pathlib import Path
from typing import Any

from ccmle_ros.cli.output import progress, table, writable
from ccmle_ros.experiments.catalogue import EXPERIMENTS
from ccmle_ros.experiments.experiment import Curves, outcomes
from ccmle_ros.inputs.checks import require, unknown, whole
from ccmle_ros.plots.experiment import draw_experiment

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
    start = {"balloon": "wind"}.get(options.name, options.name)
    names = [name for name in EXPERIMENTS if name.startswith(start)]
    if not names:
        raise ValueError(unknown("experiment", options.name, EXPERIMENTS))
    seeds = whole("--seeds", options.seeds, 1, 1000)
    jobs = os.cpu_count() or 1 if options.jobs is None else whole("--jobs", options.jobs, 1, 1000)
    require("matplotlib", "plot")
    plots = {name: writable(options.out / f"{name}.png") for name in names}
    tasks = [(name, seed) for name in names for seed in range(seeds)]
    reports = []
    context = multiprocessing.get_context("spawn")
    # Workers inherit this, so that Ctrl-C interrupts only the parent, which ends them.
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    with context.Pool(min(jobs, len(tasks))) as pool, progress(len(tasks), "run") as bar:
        signal.signal(signal.SIGINT, previous)
        finished = pool.imap(_run_one, tasks)
        for name in names:
            runs = []
            for _ in range(seeds):
                runs.append(next(finished))
                bar.update()
            reports.append(_report(name, runs, plots[name]))
        pool.close()
        pool.join()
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


def _run_one(task: tuple[str, int]) -> Curves:
    name, seed = task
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
