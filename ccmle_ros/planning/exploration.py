"""The two planners behind `Planner`. They differ in what they believe, and in why they explore."""

from collections.abc import Callable

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model.grid import STAY
from ccmle_ros.planning.value_iteration import Problem, ValueIteration

OPTIMISM = 0.75  # standard deviations of the next value, for each unit of a row's spread

Uncertainty = Callable[[int], float]  # of a learned row; it breaks ties


class UncertaintyBonus:
    """The paper's planner: each action earns β × U on top of its reward."""

    def __init__(self, beta: float, use_forecast: bool | None, solver: ValueIteration) -> None:
        self.beta: float | str = beta
        self._weight, self._use_forecast, self._rows = beta, use_forecast, solver.rows

    def tables(self, estimator: Estimator, t: float | None) -> tuple[Vector, Vector | None]:
        """Return the probabilities, and U. With β = 0 that only breaks ties, so it can wait."""
        forecasting = estimator.has_auto if self._use_forecast is None else self._use_forecast
        table = estimator.forecasts(t) if forecasting else estimator.estimates()
        return table, estimator.exploration(t) if self._weight else None

    def explored(
        self, problem: Problem, uncertainties: Vector | None, _: Vector | float
    ) -> Problem:
        """Return a problem with the bonuses added."""
        if not self._weight or uncertainties is None:
            return problem
        return problem._replace(bonuses=self._weight * np.append(uncertainties, 0.0)[self._rows])


class Optimism:
    """The untuned planner: it values each action as if its row were better than believed."""

    beta = "auto"

    def __init__(self, solver: ValueIteration) -> None:
        # On a grid, `staying` names the command itself where that leads into a wall.
        self._walled = np.flatnonzero([e.staying == e.action != STAY for e in solver.entries])
        self._rows, self._commands = solver.rows[self._walled], solver.actions[self._walled]

    def tables(self, estimator: Estimator, t: float | None) -> tuple[Vector, Vector | None]:
        """Return the beliefs, and their spread."""
        beliefs = estimator.beliefs(t)
        return beliefs, beliefs[:, -1]

    def explored(self, problem: Problem, _: Vector | None, reward_bonus: Vector | float) -> Problem:
        """Return a problem with optimism, and with no command that is believed to hit a wall."""
        table, rewards = problem.table, problem.rewards
        if len(self._walled) or not isinstance(reward_bonus, float):
            rewards = rewards + reward_bonus
            moves = table[self._rows, :STAY]
            meant = moves[np.arange(len(moves)), self._commands]
            rewards[self._walled[moves.sum(axis=1) < 2 * meant]] = -np.inf
        return problem._replace(optimism=OPTIMISM * table[:, -1], rewards=rewards)
