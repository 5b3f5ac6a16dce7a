"""The speed and memory of the library."""

import math
import tracemalloc
from collections.abc import Iterator
from functools import partial
from itertools import cycle
from pathlib import Path

import numpy as np

from benchmarks.cvxpy_step import cvxpy_stepper
from benchmarks.report import Figure
from benchmarks.timing import Work, against, drifting, side_by_side, stepper
from ccmle_ros import CCMLE, Estimator, ExponentialForgetting, Model, Planner
from ccmle_ros.estimation import kernel
from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.drops import Drops
from ccmle_ros.scenarios.drifts import KINDS, sample
from ccmle_ros.streaming.intake import Intake


def resident(pid: int | str = "self") -> float:
    """Return a process's resident memory in MiB."""
    return int(Path(f"/proc/{pid}/status").read_text().split("VmRSS:")[1].split()[0]) / 1024


def _tail(seconds: Vector) -> float:
    return float(np.quantile(seconds, 0.99) / np.median(seconds))


def step() -> Iterator[Figure]:
    """One sliding step against CVXPY, its tail, and exponential forgetting beside it."""
    for n, epsilon in ((4, 0.03), (2, 0.005), (5, 0.01)):
        window, outcomes = math.ceil(1 / epsilon), drifting(n, epsilon, 5000)
        works = [
            (stepper(CCMLE(n, epsilon), outcomes, window), 150),
            (cvxpy_stepper(n, epsilon, window, outcomes), 2),
        ]
        ours, theirs = side_by_side(works, 20)
        label, median = f"{n} outcomes, ε = {epsilon}", np.median(ours)
        detail = against(median, np.median(theirs))
        yield Figure(
            f"times faster than CVXPY: {label}", np.median(theirs) / median, 100, None, detail
        )
        # The same steps again, to tell slow steps from pauses of the machine.
        tries = [(stepper(CCMLE(n, epsilon), outcomes, window), len(ours)) for _ in range(3)]
        best = np.min(side_by_side(tries, 1), axis=0)
        detail = f"{_tail(best):.2f} with each step's best of 3 tries"
        yield Figure(f"99th percentile ÷ median step: {label}", _tail(ours), None, 3, detail)
    outcomes, rival = drifting(4, 0.03, 5000), ExponentialForgetting(4, 0.9)
    works = [
        (stepper(CCMLE(4, 0.03), outcomes, 34), 200),
        (lambda: (rival.update(1), rival.estimate()), 200),
    ]
    ours, theirs = map(np.median, side_by_side(works, 10))
    yield Figure(
        "our step ÷ exponential forgetting's, which has no U",
        ours / theirs,
        detail=against(ours, theirs),
    )


def window() -> Iterator[Figure]:
    """Ten times the window."""
    sizes, steps, memory = (100, 1000, 10_000), [], []
    for size in sizes:
        outcomes = drifting(4, 1 / size, 2 * size + 500)
        for build in kernel.builds:
            build.release_memory()
        tracemalloc.start()
        steps.append(stepper(CCMLE(4, 1 / size), outcomes, size))
        memory.append(tracemalloc.get_traced_memory()[1] / 2**20)
        tracemalloc.stop()
    seconds = list(map(np.median, side_by_side(zip(steps, (50, 10, 3), strict=True), 10)))
    for i in (1, 2):
        label = f"a window of {sizes[i]:,} ÷ {sizes[i - 1]:,}"
        yield Figure(
            f"time, {label}",
            seconds[i] / seconds[i - 1],
            None,
            15,
            against(seconds[i], seconds[i - 1]),
        )
        detail = f"{memory[i]:.3g} against {memory[i - 1]:.3g} MiB"
        yield Figure(f"memory, {label}", memory[i] / memory[i - 1], None, 10, detail)


def wide() -> Iterator[Figure]:
    """Many outcomes that all occur, beside one solve of the estimate alone by Clarabel."""
    for n in (8, 12, 24, 36):
        outcomes = drifting(n, 0.01, 2000)
        works = [
            (stepper(CCMLE(n, 0.01), outcomes, 100), 3),
            (cvxpy_stepper(n, 0.01, 100, outcomes, uncertainty=False), 1),
        ]
        ours, theirs = map(np.median, side_by_side(works, 10))
        label = f"a step ÷ one Clarabel solve: {n} outcomes, ε = 0.01"
        yield Figure(label, ours / theirs, detail=against(ours, theirs))


def _walker(states: int) -> Work:
    """Return a step of a walk on the first 100 states of a ring, with U of every row."""
    transitions = [
        {"state": state, "action": "go", "to": [(state + move) % 100 for move in (-1, 0, 1, 2)]}
        for state in range(states)
    ]
    model = Model({"states": range(states), "actions": ["go"], "transitions": transitions})
    estimator, moves, state = Estimator(model, 0.03), cycle(drifting(4, 0.03, 5000)), 0

    def walk() -> None:
        nonlocal state
        following = model.entries[state].successors[next(moves)]
        estimator.update(state, 0, following)
        estimator.estimates(), estimator.uncertainties()
        state = following

    return walk


def size() -> Iterator[Figure]:
    """Many rows, many outcomes, and a large grid."""
    large, small = map(np.median, side_by_side([(_walker(10_000), 100), (_walker(100), 100)], 15))
    yield Figure(
        "a step with 10,000 rows ÷ with 100", large / small, None, 3, against(large, small)
    )

    outcomes = drifting(8, 0.01, 2000)
    works = [(stepper(CCMLE(n, 0.01), outcomes, 100), 20) for n in (200, 8)]
    wide, declared = map(np.median, side_by_side(works, 8))
    yield Figure(
        "200 outcomes, 8 seen ÷ 8 declared", wide / declared, None, 10, against(wide, declared)
    )

    model = Model({"grid": {"width": 50, "height": 50, "goal": [49, 49]}})
    estimator, planner = Estimator(model, 0.01), Planner(model, 0.1, 100, discount=0.99)
    (seconds,) = side_by_side([(partial(planner.action, "0,0", estimator), 50)], 1)
    yield Figure("ms per decision, 50 × 50 grid, horizon 100", np.median(seconds) * 1e3, None, 20)


def auto() -> Iterator[Figure]:
    """A step with ε on auto against one at ε = 0.01, over 8 runs of each kind of drift."""
    for kind in ("wind", "static", "abrupt", "wear"):
        runs = np.array([_auto_run(kind, seed) for seed in range(8)])
        found, fixed = runs.mean(axis=0)
        ratios = runs[:, 0] / runs[:, 1]
        detail = f"{against(found, fixed)}; single runs {ratios.min():.1f} to {ratios.max():.1f}"
        yield Figure(f"an auto step ÷ one at ε = 0.01: {kind}", found / fixed, None, 5, detail)


def _auto_run(kind: str, seed: int) -> list[float]:
    """Return the mean seconds of a step on auto and at ε = 0.01, with 4 outcomes."""
    random = np.random.default_rng(seed)
    truth = KINDS[kind](2000, random)
    if kind == "wear":  # which has 3 outcomes elsewhere
        truth = np.linspace(*random.dirichlet(np.ones(4), 2), 2000)
    outcomes = sample(truth, random)
    works = [(stepper(CCMLE(4, epsilon), outcomes, 999), 50) for epsilon in ("auto", 0.01)]
    return [seconds.mean() for seconds in side_by_side(works, 20)]


def endurance() -> Iterator[Figure]:
    """A million transitions through the node's intake."""
    model = Model({"states": range(4), "actions": ["go"]})
    intake, sizes = Intake(Estimator(model, 0.03), Drops()), []
    for t, state in enumerate(drifting(4, 0.03, 1_000_001)):
        intake.state([state, t])
        if t % 100 == 0:
            intake.estimator.estimates(), intake.estimator.uncertainties()
            intake.timeline.fresh.clear()  # as the node does
        if t in (100_000, 1_000_000):
            sizes.append(resident())
    yield Figure("MiB gained from update 100,000 to 1,000,000", sizes[1] - sizes[0], None, 1)
