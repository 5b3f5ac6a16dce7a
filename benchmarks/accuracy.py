"""`make accuracy`: ε on auto, the forecast and the drift alarm, with one set of defaults."""

import math
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.signal import lfilter

from benchmarks.doors import doors
from benchmarks.fleet import peers
from benchmarks.report import RECORDINGS_FOLDER, Figure, across_cores, report
from benchmarks.rhythms import rhythms
from benchmarks.skills import durations, office, skills
from benchmarks.station import station
from benchmarks.traction import traction
from benchmarks.verdicts import other_robots, physics, real_robots
from ccmle_ros import CCMLE, DriftAlarm, Estimator, ExponentialForgetting, Planner
from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.drops import Drops
from ccmle_ros.logs.log import LogOptions
from ccmle_ros.logs.reader import read_log
from ccmle_ros.logs.result import Replay
from ccmle_ros.logs.runner import Runner
from ccmle_ros.logs.transitions import sense
from ccmle_ros.prediction.changes import find_changes
from ccmle_ros.scenarios import Bandit
from ccmle_ros.scenarios.drifts import KINDS, sample
from ccmle_ros.scenarios.offline import run

# The defaults were chosen on seeds below 4000.
SEEDS = range(4000, 4016)
STEPS = 2000
SCORED = slice(4, None, 8)  # neighbouring steps have nearly the same error
EPSILONS = [0, *(0.000125 * 2 ** (np.arange(23) / 2))]
FACTORS = [*(1 - 1 / np.geomspace(1.05, 3000, 50)), 1.0]
RECORDINGS = {
    "solar_balloon.csv": {},
    "radiosonde.csv": {},
    "husky_gps.bag": {"cell_size": 1},
    "seattle_weather.csv": {},
    "turtlebot": {},
}


def _logistic(log_odds: Vector) -> Vector:
    return np.column_stack([1 / (1 + np.exp(-log_odds)), 1 / (1 + np.exp(log_odds))])


def _beats(steps: int, random: np.random.Generator) -> Vector:
    angles = np.outer(np.arange(steps), 2 * np.pi / random.uniform(120, 400, 2))
    return _logistic(np.sin(angles + random.uniform(0, 7, 2)).sum(axis=1))


def _slowing_wave(steps: int, random: np.random.Generator) -> Vector:
    angles = np.cumsum(2 * np.pi / np.linspace(random.uniform(60, 120), 900, steps))
    return _logistic(1.5 * np.sin(angles))


def _quickening_wave(steps: int, random: np.random.Generator) -> Vector:
    angles = np.cumsum(2 * np.pi / np.geomspace(2000, random.uniform(30, 60), steps))
    return _logistic(1.5 * np.sin(angles))


def _runaway_wear(steps: int, random: np.random.Generator) -> Vector:
    first, last = random.dirichlet(np.ones(3), 2)
    return first + (last - first) * np.linspace(0, 1, steps)[:, None] ** 3


def _waypoints(steps: int, random: np.random.Generator) -> Vector:
    times, corners = np.sort(random.uniform(0, steps, 10)), random.dirichlet(np.ones(3), 10)
    return np.column_stack([np.interp(np.arange(steps), times, side) for side in corners.T])


def _repairs(steps: int, random: np.random.Generator) -> Vector:
    repaired = np.maximum.accumulate(np.arange(steps) * (random.random(steps) < 1 / 400))
    return _logistic(3 - (np.arange(steps) - repaired) / 150)


# These had no part in the band's constants.
HELD_OUT = {
    kind.__name__[1:]: kind
    for kind in (_beats, _slowing_wave, _quickening_wave, _runaway_wear, _waypoints, _repairs)
}


def _drawn(kind: str, seed: int) -> tuple[Vector, list[int]]:
    random = np.random.default_rng(seed)
    truth = (KINDS | HELD_OUT)[kind](STEPS, random)
    return truth, sample(truth, random)


def _errors(kind: str, seed: int, epsilon: Any) -> list[float]:
    """Return the mean max error of the estimate and of the forecast, each before the outcome."""
    truth, outcomes = _drawn(kind, seed)
    row, predictions = CCMLE(truth.shape[1], epsilon), []
    for t, outcome in enumerate(outcomes):
        if t in range(STEPS)[SCORED]:
            predictions.append([row.estimate(), row.forecast()])
        row.update(outcome)
    return np.abs(np.array(predictions) - truth[SCORED, None]).max(axis=2).mean(axis=0).tolist()


def _forgetting_errors(kind: str, seed: int) -> list[float]:
    truth, outcomes = _drawn(kind, seed)
    errors = []
    for factor in FACTORS:
        sums = lfilter([0, 1], [1, -factor], np.eye(truth.shape[1])[outcomes], axis=0) + 1e-12
        misses = np.abs(sums / sums.sum(axis=1, keepdims=True) - truth)
        errors.append(misses[SCORED].max(axis=1).mean())
    return errors


def _best_fixed(kind: str) -> tuple[float, float]:
    """Walk down the grid from the fastest ε until the error has risen twice. Always try 0."""
    errors: dict[float, float] = {}
    for epsilon in [0, *EPSILONS[:0:-1]]:
        errors[epsilon] = across_cores(_errors, [(kind, s, epsilon) for s in SEEDS])[:, 0].mean()
        last = list(errors.values())[1:][-3:]
        if (len(last) == 3 and last == sorted(last)) or (kind == "static" and epsilon):
            break
    return min(errors.items(), key=lambda item: item[1])


def drift() -> Iterator[Figure]:
    """Auto against the best fixed ε, and the forecast against tuned forgetting."""
    ratios = []
    for kind in KINDS:
        found, forecast = across_cores(_errors, [(kind, s, "auto") for s in SEEDS]).mean(axis=0)
        epsilon, fixed = _best_fixed(kind)
        tuned = np.mean([_forgetting_errors(kind, seed) for seed in SEEDS], axis=0).min()
        ratios.append(forecast / tuned)
        detail = f"{found:.3f} against {fixed:.3f} at ε = {epsilon:.2g}"
        yield Figure(f"auto ÷ best fixed ε: {kind}", found / fixed, None, 1.1, detail)
        detail = f"{forecast:.3f} against {tuned:.3f}"
        yield Figure(f"forecast ÷ tuned forgetting: {kind}", ratios[-1], None, 1.2, detail)
    yield Figure(
        "forecast ÷ tuned forgetting: geometric mean", np.exp(np.log(ratios).mean()), None, 1.05
    )


def _coverage(kind: str, seed: int) -> Vector:
    """Return how often the band at each level holds the truth, then two widths at 95%."""
    truth, outcomes = _drawn(kind, seed)
    row, found = CCMLE(truth.shape[1], "auto"), []
    for t, outcome in enumerate(outcomes):
        if t in range(STEPS)[SCORED]:
            bands = [row.band(level) for level in (0.5, 0.8, 0.95)]
            held = [((low <= truth[t]) & (truth[t] <= high)).mean() for low, high in bands]
            found.append(held + [(high - low).mean() for low, high in (bands[2], row.interval())])
        row.update(outcome)
    return np.mean(found, axis=0)


def band() -> Iterator[Figure]:
    """How often the band holds the truth, and its width against the interval's."""
    ratios = []
    for kind in KINDS | HELD_OUT:
        half, most, held, ours, proven = across_cores(_coverage, [(kind, s) for s in SEEDS]).mean(0)
        ratios.append(ours / proven)
        detail = f"at 50%: {half:.2f}; at 80%: {most:.2f}; width ÷ interval's: {ratios[-1]:.2f}"
        yield Figure(f"the 95% band holds: {kind}", held, 0.9, None, detail)
    yield Figure(
        "the band's width ÷ the interval's: mean", np.mean(ratios[: len(KINDS)]), None, 0.65
    )


def _reports_a_change(seed: int, n: int, steps: int) -> bool:
    random = np.random.default_rng(seed)
    outcomes = random.choice(n, steps, p=random.dirichlet(np.ones(n))).tolist()
    return bool(find_changes(range(steps), outcomes, n))


def changes() -> Iterator[Figure]:
    """False reports of a change, on logs in which nothing changes."""
    for n, steps in ((2, 200), (2, 2000), (2, 20_000), (4, 2000), (10, 2000)):
        found = across_cores(_reports_a_change, [(seed, n, steps) for seed in range(4000, 5000)])
        label = f"share of static logs with a change: {n} outcomes, {steps:,} steps"
        yield Figure(label, found.mean(), None, 0.05, f"{found.sum()} of {len(found):,}")


def _forgetting_brier(replay: Replay, factor: float) -> float:
    losses = []
    for index, trace in replay.traces.items():
        row, hits = ExponentialForgetting(len(trace.counts), factor), np.eye(len(trace.counts))
        for place, outcome in enumerate(trace.outcomes.tolist()):
            if place or index != replay.order[0]:
                losses.append(((row.estimate() - hits[outcome]) ** 2).sum())
            row.update(outcome)
    return float(np.mean(losses))


def recordings() -> Iterator[Figure]:
    """The forecast's Brier score on the real recordings in $CCMLE_RECORDINGS."""
    for name, settings in RECORDINGS.items():
        if not (RECORDINGS_FOLDER / name).exists():
            print(f"skipped {name}: set CCMLE_RECORDINGS to its folder", file=sys.stderr)
            continue
        sensed = sense(read_log(RECORDINGS_FOLDER / name, LogOptions()), settings, None)
        replay = Runner(Estimator(sensed.model, "auto"), Drops()).run(sensed.transitions)
        ours = replay.summary()["brier"]["forecast"]
        tuned = min(_forgetting_brier(replay, factor) for factor in FACTORS)
        yield Figure(
            f"Brier ÷ tuned forgetting's: {name}",
            ours / tuned,
            None,
            1.03,
            f"{ours:.4f} against {tuned:.4f}",
        )


def _bandit_reward(seed: int, use_forecast: bool | None) -> float:
    world = Bandit(seed)
    planner = Planner(world.model, 3 / (2 * math.sqrt(2)), use_forecast=use_forecast)
    return float(np.mean(run(world, Estimator(world.model, "auto"), planner, 10_000).rewards))


def bandit() -> Iterator[Figure]:
    """The paper's bandit and β, with ε on auto."""
    for label, use_forecast, target in (
        ("", None, 1.25),
        (", on the estimate instead", False, None),
    ):
        rewards = across_cores(_bandit_reward, [(seed, use_forecast) for seed in SEEDS])
        detail = f"{rewards.min():.2f} to {rewards.max():.2f}"
        yield Figure(f"bandit reward with ε on auto{label}", rewards.mean(), target, None, detail)


def _false_alarms(seed: int, n: int, rows: int, epsilon: float) -> int:
    """Count alarms in 25,000 observations. With ε above 0, the drift is always at its limit."""
    sweep = np.abs((epsilon * np.arange(25_000)) % 2 - 1)
    truth = np.column_stack([sweep, 1 - sweep]) if epsilon else np.full((25_000, n), 1 / n)
    learners, alarm, alarms = [CCMLE(n, epsilon) for _ in range(rows)], DriftAlarm(), 0
    for t, outcome in enumerate(sample(truth, np.random.default_rng(seed))):
        learners[t % rows].update(outcome, t)
        alarms += bool(alarm.check(str(t % rows), learners[t % rows]))
    return alarms


def alarms() -> Iterator[Figure]:
    """False alarms when ε holds."""
    seeds = SEEDS[:8]
    for n, rows, epsilon in (
        (2, 1, 0.01),
        (2, 4, 0.01),
        (2, 1, 0.001),
        (2, 5, 0),
        (2, 20, 0),
        (10, 1, 0),
    ):
        count = across_cores(_false_alarms, [(seed, n, rows, epsilon) for seed in seeds]).sum()
        label = f"false alarms per 10,000: {rows} × {n} outcomes, ε = {epsilon}"
        yield Figure(
            label, count / 2.5 / len(seeds), None, 1, f"{count} in {25_000 * len(seeds):,}"
        )


if __name__ == "__main__":
    report(
        drift,
        band,
        changes,
        recordings,
        rhythms,
        bandit,
        alarms,
        traction,
        real_robots,
        other_robots,
        physics,
        skills,
        durations,
        office,
        peers,
        doors,
        station,
    )
