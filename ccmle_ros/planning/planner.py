"""The paper's control policy: the expected reward, plus a bonus for uncertainty."""

from operator import mul
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.checks import real, whole
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model import Model
from ccmle_ros.planning.lookahead import Lookahead
from ccmle_ros.planning.policy import Policy, best, tied

MAX_HORIZON = 10_000


class Planner(Policy):
    """Chooses the action with the highest Q_h, where

        Q_h(s, a) = R(s, a) + β U(s, a) + discount × Σ P(s' | s, a) max Q_h−1(s', ·)
        Q_0(s, a) = R(s, a)

    U is held at its current value. The last step earns no bonus: if it did, the agent
    could plan to explore one step later, for ever. Of equally good actions it takes the
    most uncertain, so that it is not stuck when none looks useful; then the first listed.

    Args:
        model: The states, actions and rewards.
        beta: The weight β of the bonus, in units of reward.
        horizon: How many steps after the current one count.
        discount: The weight of each step against the one before.
        use_forecast: Take P from the forecast instead of the estimate. By default,
            do so when ε is on auto.

    Example:
        >>> model = Model({"grid": {"width": 3, "height": 1, "goal": [2, 0]}})
        >>> estimator = Estimator(model, epsilon=0.01)
        >>> estimator.update("0,0", "east", "1,0")
        >>> Planner(model, horizon=5).action("1,0", estimator)
        'east'
    """

    def __init__(
        self,
        model: Model,
        beta: float = 0.0,
        horizon: int = 1,
        *,
        discount: float = 1.0,
        use_forecast: bool | None = None,
    ) -> None:
        super().__init__(model)
        self.beta = beta
        self._horizon = whole("horizon", horizon, 1, MAX_HORIZON)
        self._discount = real("discount", discount, 0, 1)
        self._use_forecast = use_forecast
        self._lookahead = Lookahead(model) if horizon > 1 else None
        self._offered = np.zeros((len(model.states), len(model.actions)), bool)
        rewards = np.zeros(self._offered.shape)
        for entry in model.entries:
            self._offered[entry.state, entry.action] = True
            rewards[entry.state, entry.action] = entry.reward
        self.set_rewards(rewards)

    @property
    def beta(self) -> float:
        """The weight of the bonus. It may change at any time."""
        return self._beta

    @beta.setter
    def beta(self, beta: float) -> None:
        self._beta = real("beta", beta, 0, 1e100)

    def set_rewards(self, rewards: Any) -> None:
        """Replace the rewards: one for each state, or states × actions (flat or not)."""
        self._rewards = np.where(self._offered, self.model.reward_table(rewards), -np.inf)
        self._final = np.where(self._offered.any(axis=1), self._rewards.max(axis=1), 0.0)

    def choose(self, state: int, estimator: Estimator, t: float | None) -> int:
        """Return the index of the action to take."""
        if len(self._options(state)) == 1:
            return next(iter(self._options(state)))
        forecasting = estimator.has_auto if self._use_forecast is None else self._use_forecast
        table = estimator.forecasts() if forecasting else estimator.estimates()
        return self.decide(state, table, estimator.exploration(t))

    def decide(self, state: int, table: Vector, uncertainties: Vector) -> int:
        """Choose from the tables of learned rows, as the `estimate` and `uncertainty` topics do."""
        options = self._options(state)
        following = self._final
        if self._lookahead:
            bonuses = self.beta * uncertainties
            following = self._lookahead.values(
                following, self._rewards, table, bonuses, self._discount, self._horizon - 1
            )
        # Plain floats: a state has too few successors for NumPy to pay.
        values, rewards = {}, self._rewards[state].tolist()
        for action, entry in options.items():
            chances, bonus = entry.probabilities, 0.0
            if entry.row is not None:
                chances, bonus = (
                    table[entry.row].tolist(),
                    self._beta * uncertainties.item(entry.row),
                )
            expected = sum(map(mul, chances, map(following.item, entry.successors)))
            values[action] = rewards[action] + bonus + self._discount * expected
        leaders = tied(values)
        if len(leaders) == 1:
            return leaders[0]
        rows = {action: options[action].row for action in leaders}
        return best({key: 0.0 if row is None else uncertainties[row] for key, row in rows.items()})
