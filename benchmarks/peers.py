"""Other ways to plan under drift. Each runs all of its settings side by side, as a batch.

All but Q-learning know the rewards and the possible successors, and sweep twice a step.
"""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from benchmarks.worlds import Drifting
from ccmle_ros.estimation.summary import Vector

DISCOUNT = 0.99
MEMORIES = (30, 100, 300, 1000, 3000, 10_000)
SETTINGS: dict[str, list[tuple[float, float]]] = {  # (memory or rate, how much to explore)
    "knowing": [(0, 0)],
    "counting": [(np.inf, 0)],
    "forgetting with a count bonus": list(product(MEMORIES, (0, 0.003, 0.03, 0.3))),
    "sliding-window UCRL": list(product(MEMORIES, (0.05, 0.2, 0.8))),
    "discounted posterior sampling": list(product(MEMORIES, (1, 4))),
    "Q-learning": list(product((0.03, 0.1, 0.3), (0.01, 0.05, 0.2))),
}


class Dense:
    """A model as arrays of outcomes × actions × states, with a last axis for the batch."""

    def __init__(self, model: Any) -> None:
        self.width = max(len(row.outcomes) for row in model.rows)
        shape = (self.width, len(model.actions), len(model.states))
        self.successors, self.rows = np.zeros(shape, int), np.full(shape[1:], len(model.rows))
        self.pay, self.known, self.possible = np.zeros((3, *shape, 1))
        self.barred = np.full((*shape[1:], 1), -np.inf)
        for entry in model.entries:
            place = slice(len(entry.successors)), entry.action, entry.state
            self.successors[place], self.barred[place[1:]] = entry.successors, 0
            self.pay[(*place, 0)] = entry.reward + np.array(entry.arrival or 0.0)
            self.known[(*place, 0)], self.possible[place] = entry.probabilities or 0, 1
            self.rows[place[1:]] = len(model.rows) if entry.row is None else entry.row
        self.learned = (self.rows < len(model.rows))[..., None]
        self.terminal = np.isinf(self.barred).all(axis=0)[:, 0]
        self.start = model.start[0] if model.start else 0
        self.span = np.ptp(self.pay)

    def chances(self, weights: Vector) -> Vector:
        """Return every entry's probabilities, from outcomes × (learned rows + 1) × batch."""
        weights = np.where(self.learned, weights[:, self.rows] * self.possible, self.known)
        return np.asarray(weights / (weights.sum(axis=0) + 1e-300))

    def sweep(self, values: Vector, worth: Callable[[Vector], Vector]) -> Vector:
        """Improve the values in place, and return Q."""
        for _ in range(2):
            q = worth(self.pay + DISCOUNT * values[self.successors]) + self.barred
            values[:] = q.max(axis=0)
            values[self.terminal] = np.maximum(DISCOUNT * values[self.start], 0)
        return np.asarray(q)


class Peer:
    """One method, with each of its settings."""

    def __init__(self, name: str, world: Drifting, seed: int, steps: int) -> None:
        self._name, self._world, self._steps = name, world, steps
        self._dense = dense = Dense(world.model)
        self._dice = np.random.default_rng(seed).random(steps)  # the same luck for every method
        self._random = np.random.default_rng([seed, 1])
        self._memory, self._daring = np.array(SETTINGS[name], float).T
        self._batch = batch = np.arange(len(self._memory))
        self._counts = np.zeros((dense.width, len(world.model.rows) + 1, len(batch)))
        self._values = np.zeros((len(world.model.states), len(batch)))
        self._q = dense.barred + np.full(len(batch), dense.pay.max())
        self._history = np.zeros((2, steps, len(batch)), int)

    def run(self) -> Vector:
        """Return the total reward of each setting."""
        dense, batch, random = self._dense, self._batch, self._random
        states, total = np.full(len(batch), dense.start), np.zeros(len(batch))
        for t in range(self._steps):
            truth = np.vstack([self._world.truth(t), np.zeros(dense.width)]).T
            q = self._plan(t, truth)[:, states, batch]
            noise = random.random(q.shape)
            if self._name == "Q-learning":
                noise *= np.where(random.random(len(batch)) < self._daring, 1e20, 1)
            actions = (q + 1e-10 * noise).argmax(axis=0)
            rows = dense.rows[actions, states]
            chances = truth[:, rows] + dense.known[:, actions, states, 0]
            outcomes = (chances.cumsum(axis=0)[:-1] <= self._dice[t]).sum(axis=0)
            rewards = dense.pay[outcomes, actions, states, 0]
            following = dense.successors[outcomes, actions, states]
            following[dense.terminal[following]] = dense.start
            if self._name == "Q-learning":
                target = rewards + DISCOUNT * self._q[:, following, batch].max(axis=0)
                self._q[actions, states, batch] += self._memory * (target - q[actions, batch])
            elif self._name != "knowing":
                self._count(t, outcomes, rows)
            states, total = following, total + rewards
        return total

    def _count(self, t: int, outcomes: Any, rows: Any) -> None:
        if "window" in self._name:
            self._history[:, t] = outcomes, rows
            full = self._batch[self._memory <= t]
            old, row = self._history[:, t - self._memory[full].astype(int), full]
            self._counts[old, row, full] -= 1
        else:
            self._counts *= 1 - 1 / self._memory
        self._counts[outcomes, rows, self._batch] += 1

    def _plan(self, t: int, truth: Vector) -> Vector:
        dense, name = self._dense, self._name
        if name == "Q-learning":
            return np.asarray(self._q)
        if "sampling" not in name:
            self._chances = dense.chances(
                truth[..., None] if name == "knowing" else self._counts + 0.5
            )
        elif t % 10 == 0:
            self._chances = dense.chances(self._random.gamma(self._daring * (self._counts + 0.5)))
        doubt = dense.learned * self._daring / np.sqrt(self._counts.sum(axis=0)[dense.rows] + 1)

        def worth(x: Vector) -> Vector:
            mean = (self._chances * x).sum(axis=0)
            if "UCRL" in name:  # move a share of the chances to the best successor
                best = np.where(dense.possible, x, -1e9).max(axis=0)
                return np.asarray(mean + doubt * (best - mean))
            return np.asarray(mean + doubt * dense.span if "bonus" in name else mean)

        return dense.sweep(self._values, worth)
