"""The value of each action, over a horizon or with none. The backups are in `compiled.pyx`."""

import operator
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.model import Model
from ccmle_ros.planning.compiled import Backups

TOLERANCE = 1e-9  # with no horizon, as a share of each value
SOONER = 0.999  # the discount that tells plans apart if they differ only in their order
NEGLIGIBLE = 1e-12  # of the highest value that the rewards allow


class Problem(NamedTuple):
    """What one decision rests on."""

    table: Vector  # by learned row
    optimism: Vector
    rewards: Vector  # by entry, with −∞ for one that is never taken
    bonuses: Vector | float
    ends: Vector  # by state: the reward of one that has no action
    starts: Collection[int]
    discount: float


class ValueIteration:
    """A model's entries in order of state and action, with arrays of their `states` and so on.

    Unless it is `paid`, the model's rewards on arrival are left out.

    Attributes:
        offset: What the action values were last measured from.
        slack: How far apart they may be, and still count as equal, beyond rounding.
    """

    def __init__(self, model: Model, paid: bool = True) -> None:
        self._model, self._paid = model, paid
        self.entries = entries = sorted(model.entries, key=lambda entry: entry[:2])
        self.states = _indices([entry.state for entry in entries])
        self.actions = _indices([entry.action for entry in entries])
        self.rows = _indices([-1 if entry.row is None else entry.row for entry in entries])
        successors = _indices([state for entry in entries for state in entry.successors])
        known, arrival = (
            np.array([x for e in entries for x in getattr(e, name) or [0.0] * len(e.successors)])
            for name in ("probabilities", "arrival")
        )
        arrival = arrival * paid
        self._backups = Backups(
            _indices(np.searchsorted(self.states, range(len(model.states) + 1))),
            _indices(np.cumsum([0, *(len(entry.successors) for entry in entries)])),
            self.rows,
            successors,
            known,
            arrival,
        )
        self._terminal = np.setdiff1d(successors, self.states)
        self._arrival_range = arrival.min(initial=0).item(), arrival.max(initial=0).item()
        self.pays_on_arrival = bool(arrival.any())
        self.offset = self.slack = 0.0
        self._values: Vector | None = None
        self._rewards: Vector | None = None  # from which `_last_step` or `_range` was worked out

    def __reduce__(self) -> tuple[Any, ...]:
        return ValueIteration, (self._model, self._paid)

    def forget(self) -> None:
        """Drop the values, which other rewards would make a poor start."""
        self._values = self._rewards = None

    def finite_horizon(self, problem: Problem, horizon: int) -> None:
        """Run backward induction. The last step earns no bonus."""
        table, optimism, rewards, bonuses, ends, _, discount = problem
        if rewards is not self._rewards or self.pays_on_arrival:
            self._backups.set_problem(table, 0 * optimism, rewards, ends, None, 0.0)
            self._rewards, self._last_step = rewards, self._backups.step_back(ends, 1)
        self._backups.set_problem(table, optimism, rewards + bonuses, ends, None, discount)
        self._values = self._last_step
        if horizon > 1:
            self._values = self._backups.step_back(self._last_step, horizon - 1)

    def infinite_horizon(self, problem: Problem, deciding: int | None) -> None:
        """Run discounted value iteration, warm-started from the last call.

        Values are measured from the lowest that can be, so a shift of the rewards changes none.
        If a state is `deciding`, it stops as soon as the best action there is certain.
        """
        table, optimism, rewards, bonuses, ends, starts, discount = problem
        if rewards is not self._rewards:
            possible = np.append(rewards[rewards > -np.inf], ends[self._terminal])
            self._rewards, self._range = rewards, (possible.min().item(), possible.max().item())
        lowest, highest = map(operator.add, self._range, self._arrival_range)
        offset, floor = lowest / (1 - discount), NEGLIGIBLE * (highest - lowest) / (1 - discount)
        if self._values is None or not floor:
            self._values, self.offset = np.zeros(len(ends)), offset
            np.maximum.at(self._values, self.states, (rewards - lowest) / (1 - discount))
        if offset != self.offset:
            self._values += self.offset - offset
        self.offset, self.slack = offset, 100 * TOLERANCE * floor
        measured = rewards - lowest + bonuses, ends - lowest
        self._backups.set_problem(table, optimism, *measured, _indices(list(starts)), discount)
        state = -1 if deciding is None else deciding
        self._backups.converge(self._values, state, TOLERANCE, floor + 1e-300)

    def action_values(self, state: int) -> list[float]:
        """Return Q − `offset` of a state's entries, in the problem that was solved last."""
        if self._values is None:
            raise ValueError("no decision was made yet")
        return list(self._backups.action_values(state, self._values))


def _indices(values: Any) -> Any:
    return np.array(values, np.int32)
