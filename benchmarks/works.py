"""Works that run on any release: `python works.py NAME FOLDER` prints each step's seconds."""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import Work, drifting, side_by_side, stepper
from ccmle_ros import CCMLE, Estimator, Model


def _row(n: int, epsilon: float) -> Work:
    window = round(1 / epsilon)
    return stepper(CCMLE(n, epsilon), drifting(n, epsilon, 3 * window + 5000), 2 * window)


def _steady_row() -> Work:
    outcomes = np.random.default_rng(0).choice(4, 13_000, p=[0.4, 0.3, 0.2, 0.1])
    return stepper(CCMLE(4, 0.0001), outcomes.tolist(), 12_000)


def _grid() -> Work:
    model = Model({"grid": {"width": 20, "height": 20, "rows": "per_cell"}})
    estimator, random, state = Estimator(model, 0.001), np.random.default_rng(0), 210

    def step(read: bool = True) -> None:
        nonlocal state
        action = int(random.integers(len(model.actions)))
        following = int(random.choice(model.entry(state, action).successors))
        estimator.update(state, action, following)
        state = following
        if read:
            estimator.estimates(), estimator.uncertainties()

    for count in range(1100):
        step(count > 1000)
    return step


def _replay(log: Path) -> Work:
    program = "from ccmle_ros.cli.main import main; raise SystemExit(main())"
    outputs = ["--out", os.devnull, "--plot", f"{log}.png"]
    command = [sys.executable, "-c", program, "replay", str(log), *outputs]
    return partial(subprocess.run, command, check=True, capture_output=True)


def _works(folder: Path) -> dict[str, tuple[Callable[[], Work], int]]:
    return {
        "4 outcomes, ε = 0.0001, drifting at that rate": (partial(_row, 4, 0.0001), 200),
        "4 outcomes, ε = 0.0001, steady": (_steady_row, 200),
        "2 outcomes, ε = 0.0001": (partial(_row, 2, 0.0001), 200),
        "4 outcomes, ε = 0.03": (partial(_row, 4, 0.03), 5000),
        "20 × 20 per_cell grid": (_grid, 300),
        "replay of 50,000 fixes": (partial(_replay, folder / "fixes.csv"), 1),
        "replay of 250 winds in 36 directions": (partial(_replay, folder / "wind_36.csv"), 1),
    }


if __name__ == "__main__":
    prepare, steps = _works(Path(sys.argv[2]))[sys.argv[1]]
    print(json.dumps(side_by_side([(prepare(), steps)], 1)[0].tolist()))
