"""The worth of each action, over a horizon or with none. The sweeps are in `compiled.pyx`."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.model import Model
from ccmle_ros.planning.compiled import Sweeps

TOLERANCE = 1e-4
WARM_SWEEPS, COLD_SWEEPS = 4, 2000


class Problem(NamedTuple):
    """What one decision rests on."""

    table: Vector  # by learned row
    boldness: Vector
    rewards: Vector  # by entry, with −∞ for one that is never taken
    bonuses: Vector | float
    arrival_pays: bool
    ends: Vector  # by state: the reward of one that has no action
    starts: Collection[int]
    discount: float


class Lookahead:
    """A model's entries in order of state and action, with arrays of their `states` and so on."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.entries = entries = sorted(model.entries, key=lambda entry: entry[:2])
        self.states = _indices([entry.state for entry in entries])
        self.actions = _indices([entry.action for entry in entries])
        self.rows = _indices([-1 if entry.row is None else entry.row for entry in entries])
        successors = _indices([state for entry in entries for state in entry.successors])
        known, arrival = (
            np.array([x for e in entries for x in getattr(e, name) or [0.0] * len(e.successors)])
            for name in ("probabilities", "arrival")
        )
        self._sweeps = Sweeps(
            _indices(np.searchsorted(self.states, range(len(model.states) + 1))),
            _indices(np.cumsum([0, *(len(entry.successors) for entry in entries)])),
            self.rows,
            successors,
            known,
            arrival,
        )
        self._terminal = np.setdiff1d(successors, self.states)
        self._least_arrival = arrival.min()
        self.pays_on_arrival = bool(arrival.any())
        self.forget()

    def __reduce__(self) -> tuple[Any, ...]:
        return Lookahead, (self._model,)

    def forget(self) -> None:
        """Drop what was worked out for other rewards."""
        self._values: Vector | None = None
        self._final: Vector | None = None
        self._rewards: Vector | None = None
        self._base = self._lowest = 0.0

    def within(self, horizon: int, state: int, problem: Problem, fixed: bool) -> list[float]:
        """Return Q of a state's entries. `fixed` says that the last step is worth what it was."""
        table, boldness, rewards, bonuses, arrival_pays, ends, _, discount = problem
        if self._final is None or not fixed:
            self._sweeps.pose(table, 0 * boldness, rewards, 0.0, arrival_pays)
            self._final = self._sweeps.step_back(ends, ends, 1)
        self._sweeps.pose(table, boldness, rewards + bonuses, discount, arrival_pays)
        self._values = self._final
        if horizon > 1:
            self._values = self._sweeps.step_back(self._final, ends, horizon - 1)
        return self.options(state)

    def forever(self, state: int, problem: Problem) -> tuple[list[float], float]:
        """Return Q of a state's entries less the worst that can be, and that worst.

        Measured from there, values do not depend on a shift of the rewards. Each call starts
        from the values of the last.
        """
        table, boldness, rewards, bonuses, arrival_pays, ends, starts, discount = problem
        if rewards is not self._rewards or self._values is None:
            least_end = ends[self._terminal].min(initial=np.inf)
            self._rewards, self._lowest = (
                rewards,
                rewards.min(where=rewards > -np.inf, initial=least_end),
            )
        lowest = self._lowest + arrival_pays * min(self._least_arrival, 0.0)
        base, sweeps = lowest / (1 - discount), WARM_SWEEPS
        if self._values is None:
            self._values, self._base, sweeps = np.zeros(len(ends)), base, COLD_SWEEPS
            np.maximum.at(self._values, self.states, (rewards - lowest) / (1 - discount))
        self._values += self._base - base
        self._base = base
        self._sweeps.pose(table, boldness, rewards - lowest + bonuses, discount, arrival_pays)
        self._sweeps.settle(self._values, ends - lowest, _indices(list(starts)), sweeps, TOLERANCE)
        return self.options(state), base

    def options(self, state: int) -> list[float]:
        """Return Q of a state's entries, in the problem that was solved last."""
        return list(self._sweeps.options(state, self._values))


def _indices(values: Any) -> Any:
    return np.array(values, np.int32)
