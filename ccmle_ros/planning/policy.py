"""What every policy shares: the checks on its arguments, and how ties break."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs import checks
from ccmle_ros.inputs.public import Public
from ccmle_ros.learning.ccmle import optional_time
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model import Entry, Model, Name
from ccmle_ros.planning.value_iteration import ValueIteration


class Policy(Public):
    """Chooses one of the actions that a state has. The same input gives the same choice."""

    _UNLISTED = ("choose", "decide", "route", "rule_out")

    def __init__(self, model: Model) -> None:
        self.model = checks.instance("model", model, Model)
        self._ruled_out: dict[int, set[int]] = {}  # actions, by state

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.model!r})"

    def action(self, state: Name, estimator: Estimator, t: float | None = None) -> str:
        """Return the name of the action to take.

        Args:
            state: Its name or its index.
            estimator: What was learned of the same model.
            t: The time to decide for. By default the estimator's.

        Raises:
            ValueError: For a bad argument, or a state that has no action.
        """
        index = self._checked(state, estimator)
        return self.model.actions[self.choose(index, estimator, optional_time(t))]

    @abstractmethod
    def choose(self, state: int, estimator: Estimator, t: float | None) -> int:
        """Return the index of the action to take."""

    def rule_out(self, state: int, actions: Iterable[int]) -> None:
        """Leave out these actions of a state, as an action mask says, unless none is left."""
        masked = self.model.available(state).keys() & actions
        if masked and masked != self.model.available(state).keys():
            self._ruled_out[state] = masked
        else:
            self._ruled_out.pop(state, None)

    def _allowed(self, solver: ValueIteration, rewards: Vector) -> Vector:
        """Return the rewards of a solver's entries, with −∞ for those that are ruled out."""
        if not self._ruled_out:
            return rewards
        width = len(self.model.actions)
        masked = [width * state + one for state, ones in self._ruled_out.items() for one in ones]
        return np.where(
            np.isin(width * solver.states.astype(int) + solver.actions, masked), -np.inf, rewards
        )

    def _checked(self, state: Name, estimator: Estimator) -> int:
        other = checks.instance("estimator", estimator, Estimator).model
        if other is not self.model and other.entries != self.model.entries:
            raise ValueError("the estimator was made for another model")
        return self.model.state_index(state)

    def _options(self, state: int) -> Mapping[int, Entry]:
        state = checks.whole("a state index", state, 0, len(self.model.states) - 1)
        options = self.model.available(state)
        if not options:
            raise ValueError(f"state {self.model.states[state]!r} has no action")
        masked = self._ruled_out.get(state)
        return (
            {key: one for key, one in options.items() if key not in masked} if masked else options
        )


def tied(values: Mapping[int, float], share: float = 1e-9, slack: float = 0.0) -> list[int]:
    """Return the actions whose value is the highest, but for rounding."""
    highest = max(values.values())
    least = highest - share * abs(highest) - slack
    return [key for key, value in values.items() if not value < least]


def best(values: Mapping[int, float]) -> int:
    """Return the first of the actions with the highest value."""
    return tied(values)[0]
