"""Kinds of drift in one row, to measure estimators on. Each gives steps × outcomes."""

from collections.abc import Callable

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.scenarios.balloon import move_probabilities, turn
from ccmle_ros.scenarios.periodic import switch_probability


def wind(steps: int, random: np.random.Generator) -> Vector:
    """Return the paper's turning wind."""
    directions = [random.uniform(0, 2 * np.pi)]
    while len(directions) < steps:
        directions.append(turn(directions[-1], random))
    return np.array([move_probabilities(direction) for direction in directions])


def periodic(steps: int, random: np.random.Generator) -> Vector:
    """Return the paper's two-state switch, from a random phase."""
    switch = switch_probability(np.arange(steps) + random.uniform(0, 200 * np.pi))
    return np.column_stack([1 - switch, switch])


def ramp(steps: int, random: np.random.Generator) -> Vector:
    """Return the patrol's slow switch, back and forth with rests between."""
    phase = (np.arange(steps) + random.uniform(0, 400)) % 400
    swapped = np.interp(phase, [0, 100, 200, 300, 400], [0, 1, 1, 0, 0])
    return np.column_stack([1 - swapped, swapped, np.zeros((steps, 3))])


def static(steps: int, random: np.random.Generator) -> Vector:
    """Return one distribution that never changes."""
    return np.tile(random.dirichlet(np.ones(4)), (steps, 1))


def abrupt(steps: int, random: np.random.Generator) -> Vector:
    """Return a distribution that is drawn afresh every 200 steps on average."""
    epoch = np.cumsum(random.random(steps) < 1 / 200)
    return random.dirichlet(np.ones(4), epoch[-1] + 1)[epoch]


def random_walk(steps: int, random: np.random.Generator) -> Vector:
    """Return log-odds that wander, drawn weakly back to 0."""
    logits = np.empty((steps, 3))
    logits[0] = random.normal(0, 1.3, 3)
    for t in range(1, steps):
        logits[t] = 0.998 * logits[t - 1] + random.normal(0, 0.08, 3)
    return np.exp(logits) / np.exp(logits).sum(axis=1, keepdims=True)


def wear(steps: int, random: np.random.Generator) -> Vector:
    """Return one slow, steady change over the whole run."""
    first, last = random.dirichlet(np.ones(3), 2)
    return np.linspace(first, last, steps)


def gusts(steps: int, random: np.random.Generator) -> Vector:
    """Return the paper's wind, turning in some stretches of 250 steps and still in others."""
    turning = (np.arange(steps) + random.integers(500)) // 250 % 2
    return wind(steps + 1, random)[np.cumsum(turning)]


KINDS: dict[str, Callable[[int, np.random.Generator], Vector]] = {
    kind.__name__: kind for kind in (wind, periodic, ramp, static, abrupt, random_walk, wear, gusts)
}


def sample(truth: Vector, random: np.random.Generator) -> list[int]:
    """Draw one outcome for each step."""
    below = truth.cumsum(axis=1)[:, :-1] <= random.random((len(truth), 1))
    return list(map(int, below.sum(axis=1)))
