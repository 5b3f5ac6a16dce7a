"""Policies that only seek to learn."""

from collections import Counter
from collections.abc import Callable

from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model import Model
from ccmle_ros.planning.policy import Policy, best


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
    """Takes the action that leaves the least expected total U one step later.

    An action changes only its own row, so that is the one whose U it is expected to lower most.
    It is the optimal learning policy of Ornik and Topcu (JMLR 22, 2021), with a horizon of 1.

    Args:
        model: The states and the actions.
    """

    def choose(self, state: int, estimator: Estimator, t: float | None) -> int:
        """Return the index of the action to take."""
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
