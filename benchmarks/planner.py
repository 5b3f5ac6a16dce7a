"""`make planner`: the untuned planner beside five peers, each tuned in hindsight for each world."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks.peers import SETTINGS, Peer
from benchmarks.report import Figure, across_cores, report
from benchmarks.ring import trips
from benchmarks.worlds import KEPT_BACK, TUNED_ON, Drifting
from ccmle_ros import Estimator, Planner
from ccmle_ros.estimation.summary import Vector

SEEDS = range(4000, 4008)  # the constants were chosen on seeds below 4000
STEPS = 10_000


def earn(world: Drifting, seed: int, steps: int = STEPS, epsilon: Any = "auto") -> float:
    """Return the untuned planner's total reward."""
    model, random = world.model, np.random.default_rng(seed)
    estimator, planner = Estimator(model, epsilon), Planner(model, "auto", "auto")
    state = start = model.start[0] if model.start else 0
    total = 0.0
    for t in range(steps):
        entry = model.entry(state, planner.action(state, estimator))
        chances = entry.probabilities if entry.row is None else world.truth(t)[entry.row]
        outcome = np.searchsorted(
            np.cumsum(chances)[: len(entry.successors) - 1], random.random(), "right"
        )
        reward = entry.reward + (entry.arrival[outcome] if entry.arrival else 0)
        estimator.update(state, entry.action, entry.successors[outcome], reward=reward)
        state = entry.successors[outcome] if model.available(entry.successors[outcome]) else start
        total += reward
    return total


def _total(method: str, name: str, seed: int) -> Vector | float:
    world = (TUNED_ON | KEPT_BACK)[name](seed)
    return earn(world, seed) if method == "ours" else Peer(method, world, seed, STEPS).run()


def _compare(worlds: dict[str, Callable[[int], Drifting]]) -> Iterator[Figure]:
    leads = []
    for name in worlds:
        earned = {
            method: across_cores(_total, [(method, name, seed) for seed in SEEDS]).mean(0).max()
            for method in ("ours", *SETTINGS)
        }
        knowing, ours = earned.pop("knowing"), earned.pop("ours")
        peer = max(earned, key=earned.__getitem__)
        leads.append((ours - earned[peer]) / knowing)
        detail = f"{ours / knowing:.3f} against {earned[peer] / knowing:.3f}, {peer}"
        yield Figure(f"lead over the best peer: {name}", leads[-1], -0.03, None, detail)
    yield Figure("lead over the best peer: mean", float(np.mean(leads)), -0.005)


def tuned_on() -> Iterator[Figure]:
    """The worlds on which the constants were chosen."""
    return _compare(TUNED_ON)


def kept_back() -> Iterator[Figure]:
    """Worlds that had no part in that."""
    return _compare(KEPT_BACK)


def ring() -> Iterator[Figure]:
    """The aisle is slippery on trips 11 to 30."""
    went = across_cores(trips, [(seed, range(11, 31), 60) for seed in range(4000, 4040)])
    for label, first, last, limits in (
        ("before", 1, 10, (None, 0)),
        ("slippery", 11, 30, (14, None)),
        ("recovered", 51, 60, (None, 1)),
    ):
        counts = went[:, first - 1 : last].sum(axis=1)
        detail = f"{counts.min()} to {counts.max()} over {len(counts)} seeds"
        yield Figure(
            f"times round, trips {first} to {last}: {label}", counts.mean(), *limits, detail
        )


if __name__ == "__main__":
    report(tuned_on, kept_back, ring)
