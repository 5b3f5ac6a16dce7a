"""What every policy shares: the actions that a state has, and how ties break."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model import Entry, Model, Name


class Policy(ABC):
    """Chooses one of the actions that a state has. The same input gives the same choice."""

    def __init__(self, model: Model) -> None:
        self.model = model

    def action(self, state: Name, estimator: Estimator, t: float | None = None) -> str:
        """Return the name of the action to take at time t, by default the estimator's time."""
        self._check(estimator)
        return self.model.actions[self.choose(self.model.state_index(state), estimator, t)]

    @abstractmethod
    def choose(self, state: int, estimator: Estimator, t: float | None) -> int:
        """Return the index of the action to take."""

    def _check(self, estimator: Estimator) -> None:
        other = estimator.model
        if other is not self.model and other.entries != self.model.entries:
            raise ValueError("the estimator was made for another model")

    def _options(self, state: int) -> Mapping[int, Entry]:
        options = self.model.available(state)
        if not options:
            raise ValueError(f"state {self.model.states[state]!r} has no action")
        return options


def tied(values: Mapping[int, float]) -> list[int]:
    """Return the actions whose value is the highest, but for rounding."""
    highest = max(values.values())
    return [key for key, value in values.items() if value >= highest - 1e-9 * abs(highest)]


def best(values: Mapping[int, float]) -> int:
    """Return the first of the actions with the highest value."""
    return tied(values)[0]
