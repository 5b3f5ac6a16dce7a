"""Works that run on any release: `python works.py NAME FOLDER`.

For each number that it reads, it takes that many steps, and prints the seconds of each.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from benchmarks.timing import Work, drifting, side_by_side, stepper
from ccmle_ros import CCMLE, Estimator, Model, Planner

SLOW = 0.0001


def _drifting_rows(n: int) -> Work:
    """A step's cost depends on where in their circle the probabilities are, so take ten places."""
    outcomes = drifting(n, SLOW, 25_000)
    return _by_turns([stepper(CCMLE(n, SLOW), outcomes[1200 * i :], 10_500) for i in range(10)])


def _steady_rows(n: int) -> Work:
    random = np.random.default_rng(0)
    streams = [random.choice(n, 11_000, p=p).tolist() for p in random.dirichlet([2] * n, 10)]
    return _by_turns([stepper(CCMLE(n, SLOW), outcomes, 10_500) for outcomes in streams])


def _by_turns(works: list[Work]) -> Work:
    order = (work for work in cycle(works) for _ in range(40))
    return lambda: next(order)()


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


def _lake(untuned: bool) -> Work:
    """The success rate swings. The release has no episodes, so an end leads to the start."""
    env: Any = gymnasium.make("FrozenLake8x8-v1").unwrapped
    transitions = [
        {"state": state, "action": action, "to": sorted({move[1] for move in moves})}
        | ({"to": {0: 1}, "reward": int(state == 63)} if moves[0][1::2] == (state, True) else {})
        for state, actions in env.P.items()
        for action, moves in actions.items()
    ]
    model = Model({"states": range(64), "actions": range(4), "transitions": transitions})
    untuned = untuned and hasattr(Planner, "values")
    planner = Planner(model, "auto", "auto") if untuned else Planner(model, 0, 60)
    estimator, random, state = Estimator(model), np.random.default_rng(0), 0

    def step() -> None:
        nonlocal state
        entry = model.entry(state, planner.action(state, estimator))
        slip = (1 - np.cos(2 * np.pi * estimator.time / 4000)) / 6
        moves, draw = env.P[state][entry.action], random.random()
        following = 0 if entry.row is None else moves[int(draw > slip) + int(draw > 1 - slip)][1]
        estimator.update(state, entry.action, following)
        state = following

    return step


def _replay(log: Path) -> Work:
    program = "from ccmle_ros.cli.main import main; raise SystemExit(main())"
    outputs = ["--out", os.devnull, "--plot", f"{log}.png"]
    command = [sys.executable, "-c", program, "replay", str(log), *outputs]
    return partial(subprocess.run, command, check=True, capture_output=True)


def _works(folder: Path) -> dict[str, Callable[[], Work]]:
    return {
        "4 outcomes, ε = 0.0001, drifting at that rate": partial(_drifting_rows, 4),
        "4 outcomes, ε = 0.0001, steady": partial(_steady_rows, 4),
        "2 outcomes, ε = 0.0001, drifting at that rate": partial(_drifting_rows, 2),
        "2 outcomes, ε = 0.0001, steady": partial(_steady_rows, 2),
        "4 outcomes, ε = 0.03": partial(stepper, CCMLE(4, 0.03), drifting(4, 0.03, 5100), 66),
        "20 × 20 per_cell grid": _grid,
        "FrozenLake 8 × 8, untuned against horizon 60": partial(_lake, True),
        "FrozenLake 8 × 8, horizon 60": partial(_lake, False),
        "replay of 50,000 fixes": partial(_replay, folder / "fixes.csv"),
        "replay of 50,000 fixes, with auto at ε ≈ 0.004": partial(_replay, folder / "slower.csv"),
        "replay of 250 winds in 36 directions": partial(_replay, folder / "wind_36.csv"),
    }


if __name__ == "__main__":
    # A virtual machine's cores differ from minute to minute, so both releases step on the same.
    if hasattr(os, "sched_setaffinity") and not sys.argv[1].startswith("replay"):
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    work = _works(Path(sys.argv[2]))[sys.argv[1]]()
    for line in sys.stdin:
        print(json.dumps(side_by_side([(work, int(line))], 1)[0].tolist()), flush=True)
