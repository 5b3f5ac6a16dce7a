"""The paper's control policy, reward plus a bonus for uncertainty, and its untuned form."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.checks import real, whole
from ccmle_ros.learning.ccmle import is_auto
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.learning.experience import Experience
from ccmle_ros.model import Model, Name
from ccmle_ros.model.grid import STAY
from ccmle_ros.planning.lookahead import Lookahead, Problem
from ccmle_ros.planning.policy import Policy, best, tied

MAX_HORIZON = 10_000
FAR_SIGHT = 0.99  # the discount with no horizon
BOLDNESS = 0.9  # standard deviations of the next value, for each unit of a row's spread


class Planner(Policy):
    """Chooses the action with the highest Q_h, where

        Q_h(s, a) = R(s, a) + β U(s, a) + discount × Σ P(s' | s, a) max Q_h−1(s', ·)
        Q_0(s, a) = R(s, a)

    U is held at its current value. The last step earns no bonus: if it did, the agent
    could plan to explore one step later, for ever. Of equally good actions it takes the
    most uncertain, so that it is not stuck when none looks useful; then the first listed.

    With `beta="auto"` and `horizon="auto"` there is nothing to tune. That planner is not the
    paper's: it keeps beliefs of its own, and its bonus is in units of value (docs/method.md).

    Args:
        model: The states, actions and rewards.
        beta: The weight β of the bonus, in units of reward, or "auto".
        horizon: How many steps after the current one count, or "auto" for all.
        discount: The weight of each step against the one before. With no horizon, 1 means 0.99.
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
        beta: float | str = 0.0,
        horizon: int | str = 1,
        *,
        discount: float = 1.0,
        use_forecast: bool | None = None,
    ) -> None:
        super().__init__(model)
        self.beta = beta
        self._horizon = None
        if not is_auto(horizon):
            self._horizon = whole("horizon (unless it is 'auto')", horizon, 1, MAX_HORIZON)
        self._discount = real("discount", discount, 0, 1)
        if self._horizon is None and self._discount == 1:
            self._discount = FAR_SIGHT
        self._use_forecast = use_forecast
        self._lookahead = ahead = Lookahead(model)
        self._rewards = np.array([entry.reward for entry in ahead.entries])
        self._ends = np.zeros(len(model.states))
        self._extremes: list[float] = []
        self._timid = np.zeros(len(model.rows))
        # On a grid, `staying` names the command itself where that leads into a wall.
        self._walled = np.flatnonzero([e.staying == e.action != STAY for e in ahead.entries])

    @property
    def beta(self) -> float | str:
        """The weight of the bonus, or "auto". It may change at any time."""
        return "auto" if self._beta is None else self._beta

    @beta.setter
    def beta(self, beta: float | str) -> None:
        self._beta = None if is_auto(beta) else real("beta (unless it is 'auto')", beta, 0, 1e100)

    def set_rewards(self, rewards: Any) -> None:
        """Replace the rewards: one for each state, or states × actions (flat or not).

        A state with no actions pays its own, on being reached. Rewards on arrival stay.
        """
        table, ahead = self.model.reward_table(rewards), self._lookahead
        rewards, ends = table[ahead.states, ahead.actions], table.max(axis=1)
        if (rewards != self._rewards).any() or (ends != self._ends).any():
            self._rewards, self._ends = rewards, ends
            ahead.forget()

    def values(self, state: Name, estimator: Estimator, t: float | None = None) -> dict[str, float]:
        """Return Q of each of a state's actions, by name, with its bonus."""
        self._check(estimator)
        index = self.model.state_index(state)
        values, base = self._values(index, *self._tables(estimator, t), estimator.experience)
        return {self.model.actions[action]: value + base for action, value in values.items()}

    def choose(self, state: int, estimator: Estimator, t: float | None) -> int:
        """Return the index of the action to take."""
        if len(self._options(state)) == 1:
            return next(iter(self._options(state)))
        table, bonuses = self._tables(estimator, t)
        values, _ = self._values(state, table, bonuses, estimator.experience)
        if bonuses is None:
            return self._best(state, values, lambda row: estimator.exploration_at(row, t))
        return self._best(state, values, bonuses.item)

    def decide(self, state: int, table: Vector, uncertainties: Vector) -> int:
        """Choose from tables as the topics have them: `estimate` and `uncertainty`, or `belief`."""
        return self._best(state, self._values(state, table, uncertainties)[0], uncertainties.item)

    def route(self, state: int, action: int, table: Vector) -> list[int]:
        """Return the cells of a grid from here on, if the decision just made works as meant."""
        cells = {state: None}
        while True:
            entry = self.model.available(state)[action]
            move = action
            if entry.row is not None and action != STAY:
                moves = table[entry.row, :STAY]
                move = int(moves.argmax()) if moves.max() > 2 * moves[action] else action
            state = entry.successors[0 if entry.row is None else move]
            if state in cells:
                return list(cells)
            cells[state] = None
            values = dict(zip(self._options(state), self._lookahead.options(state), strict=True))
            action = STAY if STAY in tied(values) else best(values)

    def _tables(self, estimator: Estimator, t: float | None) -> tuple[Vector, Vector | None]:
        """With β = 0, U only breaks ties, so it is left for when there is one."""
        if self._beta is None:
            beliefs = estimator.beliefs()
            return beliefs, beliefs[:, -1]
        forecasting = estimator.has_auto if self._use_forecast is None else self._use_forecast
        table = estimator.forecasts() if forecasting else estimator.estimates()
        return table, estimator.exploration(t) if self._beta else None

    def _values(
        self, state: int, table: Vector, doubts: Vector | None, seen: Experience | None = None
    ) -> tuple[dict[int, float], float]:
        """Return Q of each action, less a constant, and that constant."""
        options, ahead = self._options(state), self._lookahead
        problem = self._problem(state, np.ascontiguousarray(table, float), doubts, seen)
        if self._horizon is None:
            values, base = ahead.forever(state, problem)
        else:
            fixed = problem.rewards is self._rewards and not ahead.pays_on_arrival
            values, base = ahead.within(self._horizon, state, problem, fixed), 0.0
        return dict(zip(options, values, strict=True)), base

    def _problem(
        self, state: int, table: Vector, doubts: Vector | None, seen: Experience | None
    ) -> Problem:
        ahead, rewards, boldness = self._lookahead, self._rewards, self._timid
        bonuses: Vector | float = 0.0
        learned = seen.extremes if seen else []
        if learned != self._extremes:
            self._extremes = learned
            ahead.forget()
        if seen and learned:
            means, hopes = seen.rewards()
            rewards = (means + hopes if self._beta is None else means)[ahead.states, ahead.actions]
        if self._beta is None:
            boldness = BOLDNESS * table[:, -1]
            rewards = self._without_walls(rewards, table)
        elif self._beta and doubts is not None:
            bonuses = self._beta * np.append(doubts, 0.0)[ahead.rows]
        starts = self.model.start or (seen.starts if seen and seen.ends else ())
        if seen and seen.ends:
            rewards = np.where(np.isin(ahead.states, list(seen.ends - {state})), -np.inf, rewards)
        stated = not learned
        return Problem(
            table, boldness, rewards, bonuses, stated, self._ends, starts, self._discount
        )

    def _without_walls(self, rewards: Vector, table: Vector) -> Vector:
        """Rule out commands into an obstacle, but for those believed to lead elsewhere."""
        if not len(self._walled):
            return rewards
        moves = table[self._lookahead.rows[self._walled], :STAY]
        meant = moves[np.arange(len(moves)), self._lookahead.actions[self._walled]]
        rewards = rewards.copy()
        rewards[self._walled[moves.sum(axis=1) < 2 * meant]] = -np.inf
        return rewards

    def _best(self, state: int, values: dict[int, float], doubt: Callable[[int], float]) -> int:
        leaders, options = tied(values), self._options(state)
        if len(leaders) == 1:
            return leaders[0]
        if self._beta is None and self.model.grid and STAY in leaders:
            return STAY  # a robot with nowhere to go does not wander
        rows = {action: options[action].row for action in leaders}
        return best({key: 0.0 if row is None else doubt(row) for key, row in rows.items()})
