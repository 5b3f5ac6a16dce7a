"""This tree beside release 6647c9f, each compiled afresh and run in turn. It needs git."""

import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from subprocess import PIPE
from time import perf_counter
from typing import NamedTuple

import numpy as np

from benchmarks.report import Figure
from benchmarks.timing import against, drifting, duration
from ccmle_ros.estimation.summary import Vector
from ccmle_ros.scenarios.flight import Flight

RELEASE = "6647c9f"
ROOT = Path(__file__).parents[1]


class Turns(NamedTuple):
    """Ours runs before and after each of the release's turns.

    It takes more steps where it is far quicker, or it would be timed on cold caches alone.
    """

    ours: int
    theirs: int
    count: int


SLOW, QUICK, WHOLE = Turns(400, 80, 5), Turns(400, 800, 5), Turns(2, 1, 1)
WORKS = {
    "4 outcomes, ε = 0.0001, drifting at that rate": (20, SLOW),
    "4 outcomes, ε = 0.0001, steady": (20, SLOW),
    "2 outcomes, ε = 0.0001, drifting at that rate": (50, SLOW),
    "2 outcomes, ε = 0.0001, steady": (50, SLOW),
    "4 outcomes, ε = 0.03": (1, Turns(100, 200, 50)),
    "20 × 20 per_cell grid": (5, SLOW),
    "FrozenLake 8 × 8, untuned against horizon 60": (20, QUICK),
    "FrozenLake 8 × 8, horizon 60": (None, QUICK),
    "replay of 50,000 fixes": (10, Turns(2, 1, 3)),
    "replay of 50,000 fixes, with auto at ε ≈ 0.004": (None, WHOLE),
    "replay of 250 winds in 36 directions": (10, WHOLE),
}


def release() -> Iterator[Figure]:
    """How many times faster a step is than the release's: medians, with the 99th percentiles."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _write_logs(folder)
        present = _git("stash", "create").decode().strip() or "HEAD"
        ours, theirs = _build(present, folder / "new"), _build(RELEASE, folder / "old")
        yield Figure("times faster: compiling", theirs / ours, 2, None, against(ours, theirs))
        for work, (target, turns) in WORKS.items():
            new, old = _in_turns(folder, work, turns)
            detail = against(np.median(new), np.median(old))
            if turns.theirs > 1:
                slow = [duration(np.quantile(seconds, 0.99)) for seconds in (new, old)]
                detail += f"; 99th percentile {' against '.join(slow)}"
            ratio = np.median(old) / np.median(new)
            yield Figure(f"times faster: {work}", ratio, target, None, detail)


def _git(*arguments: str) -> bytes:
    return subprocess.run(["git", *arguments], cwd=ROOT, check=True, capture_output=True).stdout


def _build(commit: str, tree: Path) -> float:
    """Unpack a commit, and return the seconds that compiling it takes."""
    tree.mkdir()
    subprocess.run(["tar", "-x"], input=_git("archive", commit), cwd=tree, check=True)
    began = perf_counter()
    command = [sys.executable, "setup.py", "build_ext", "--inplace"]
    subprocess.run(command, cwd=tree, check=True, capture_output=True)
    seconds = perf_counter() - began
    compileall.compile_dir(tree / "ccmle_ros", quiet=1)  # as installing does
    return seconds


def _in_turns(folder: Path, work: str, turns: Turns) -> tuple[Vector, Vector]:
    new, old = [], []
    with _running(folder / "new", work) as ours, _running(folder / "old", work) as theirs:
        for _ in range(turns.count):
            new += ours(turns.ours)
            old += theirs(turns.theirs)
            new += ours(turns.ours)
    return np.array(new), np.array(old)


@contextmanager
def _running(tree: Path, work: str) -> Iterator[Callable[[int], list[float]]]:
    command = [sys.executable, str(ROOT / "benchmarks/works.py"), work, str(tree.parent)]
    environment = os.environ | {"PYTHONPATH": str(tree)}
    with subprocess.Popen(command, cwd=tree, env=environment, stdin=PIPE, stdout=PIPE) as process:

        def take(steps: int) -> list[float]:
            process.stdin.write(b"%d\n" % steps)
            process.stdin.flush()
            return json.loads(process.stdout.readline())

        take(0)  # waits until it is ready
        yield take


def _write_logs(folder: Path) -> None:
    for name, drift in (("fixes.csv", 0.03), ("slower.csv", 0.004)):
        flight, lines = Flight(50), ["time,lat,lon"]
        for move in drifting(4, drift, 50_000):
            flight.move(move)
            lines.append(f"{flight.time},{flight.latitude},{flight.longitude}")
        (folder / name).write_text("\n".join(lines) + "\n")
    shutil.copy(ROOT / "test/data/logs/wind_36.csv", folder)
