"""Policies that only seek to learn."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs import checks
from ccmle_ros.learning.ccmle import is_auto
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model import Model
from ccmle_ros.planning.planner import MAX_HORIZON
from ccmle_ros.planning.policy import Policy, best
from ccmle_ros.planning.value_iteration import SOONER, Problem, ValueIteration


class LeastUsedAction(Policy):
    """Takes the action whose learned row was observed least: the paper's patrol learner.

    Args:
        model: The states and the actions.
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._tries: Counter[int | None] = Counter()

    def choose(self, state: int, estimator: Estimator, t: float | None) -> int:
        """Return the index of the action to take."""
        return self._least(state, lambda row: sum(estimator.row_at(row).core.observations.totals))

    def decide(self, state: int) -> int:
        """Choose by a count of its own choices, as the planner node does."""
        action = self._least(state, self._tries.__getitem__)
        self._tries[self.model.available(state)[action].row] += 1
        return action

    def _least(self, state: int, tries: Callable[[int], float]) -> int:
        options = self._options(state)
        learned = {key: -tries(one.row) for key, one in options.items() if one.row is not None}
        return best(learned) if learned else next(iter(options))


class OptimalLearning(Policy):
    """Takes the action that leaves the least expected total U.

    It is the optimal learning policy of Ornik and Topcu (JMLR 22, 2021). One step ahead, an action
    changes only its own row, so it takes the one whose U it is expected to lower most. Further
    ahead, that would take a solve for each sequence of outcomes. So U is held at its present value,
    and it takes the way that visits the most of it soonest.

    Args:
        model: The states and the actions. Its rewards play no part.
        horizon: How many steps count, or "auto" for as many as there are states, up to 1,000.

    Raises:
        ValueError: Here and in every method, for a bad argument.
    """

    def __init__(self, model: Model, horizon: int | str = 1) -> None:
        super().__init__(model)
        horizon = min(len(model.states), 1000) if is_auto(horizon) else horizon
        self._horizon = checks.whole("horizon (unless it is 'auto')", horizon, 1, MAX_HORIZON)
        self._solver = ValueIteration(model, paid=False)

    def __repr__(self) -> str:
        return f"OptimalLearning({self.model!r}, horizon={self._horizon})"

    def decide(self, state: int, table: Vector, uncertainties: Vector) -> int:
        """Choose from `estimate` and `uncertainty` as the topics have them, with U held."""
        options, solver = self._options(state), self._solver
        unpaid = self._allowed(solver, np.zeros(len(solver.rows)))
        bonuses, nothing = np.append(uncertainties, 0.0)[solver.rows], np.zeros(len(table))
        ends, table = np.zeros(len(self.model.states)), np.ascontiguousarray(table, float)
        solver.finite_horizon(
            Problem(table, nothing, unpaid, bonuses, ends, (), SOONER), self._horizon
        )
        values = zip(self.model.available(state), solver.action_values(state), strict=True)
        return best({key: value for key, value in values if key in options})

    def choose(self, state: int, estimator: Estimator, t: float | None) -> int:
        """Return the index of the action to take."""
        if self._horizon > 1:
            return self.decide(state, estimator.estimates(), estimator.exploration(t))
        t = estimator.time if t is None else t
        gains = {}
        for action, entry in self._options(state).items():
            gains[action] = 0.0
            if entry.row is not None:
                row = estimator.row_at(entry.row)
                gains[action] = row.uncertainty(t + 1) - sum(
                    chance * row.core.uncertainty_after(outcome, t)
                    for outcome, chance in enumerate(row.estimate())
                    if chance > 0
                )
        return best(gains)
