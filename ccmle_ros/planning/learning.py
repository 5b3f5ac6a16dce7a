"""Policies that only seek to learn."""

from collections import Counter

from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model import Model
from ccmle_ros.planning.policy import Policy, best


class LeastUsedAction(Policy):
    """Takes the action whose learned row it has tried least: the paper's patrol learner."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._tries: Counter[int | None] = Counter()

    def choose(self, state: int, estimator: Estimator, t: float | None) -> int:
        """Return the index of the action to take."""
        return self.decide(state)

    def decide(self, state: int) -> int:
        """Choose with no estimator, as the planner node does."""
        options = self._options(state)
        learned = {action: entry for action, entry in options.items() if entry.row is not None}
        action = best({key: -self._tries[entry.row] for key, entry in (learned or options).items()})
        self._tries[options[action].row] += 1
        return action


class OptimalLearning(Policy):
    """Takes the action that leaves the least expected total U one step later.

    An action changes only its own row, so that is the one whose U it is expected to lower most.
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
