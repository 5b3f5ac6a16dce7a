"""The paper's control policy, reward plus a bonus for uncertainty, and its untuned form."""

from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs import checks
from ccmle_ros.learning.ccmle import is_auto, optional_time
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.learning.experience import Experience
from ccmle_ros.model import Model, Name
from ccmle_ros.model.grid import STAY
from ccmle_ros.model.route_graph import BLOCKED
from ccmle_ros.planning.exploration import Optimism, Uncertainty, UncertaintyBonus
from ccmle_ros.planning.policy import Policy, best, tied
from ccmle_ros.planning.routing import Router
from ccmle_ros.planning.trip import Trip
from ccmle_ros.planning.value_iteration import SOONER, TOLERANCE, Problem, ValueIteration

MAX_HORIZON = 10_000
DEFAULT_DISCOUNT = 0.99  # with no horizon


class Planner(Policy):
    """Chooses the action with the highest Q_h, where

        Q_h(s, a) = R(s, a) + β U(s, a) + discount × Σ P(s' | s, a) max Q_h−1(s', ·)
        Q_0(s, a) = R(s, a)

    That is the control policy of Ornik and Topcu (JMLR 22, 2021), whose horizon is 1.
    U is held at its current value. The last step earns no bonus: if it did, the agent
    could plan to explore one step later, for ever. Of equally good actions it takes
    the one that earns its bonuses soonest, for the same reason. Then it takes the most uncertain,
    so that it is not stuck when none looks useful, and then the first listed.

    With `beta="auto"` and `horizon="auto"` there is nothing to tune. That planner is not the
    paper's: it keeps beliefs of its own, and its bonus is in units of value (docs/method.md).
    With a goal on a graph, it takes the shortest expected way, whatever β and the horizon are.

    Args:
        model: The states, actions and rewards.
        beta: The weight β of the bonus, in units of reward, or "auto".
        horizon: How many steps after the current one count, or "auto" for all.
        discount: The weight of each step against the one before. With no horizon, 1 means 0.99.
        use_forecast: Take P from the forecast instead of the estimate. By default,
            do so when ε is on auto.

    Raises:
        ValueError: Here and in every method, for a bad argument.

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
        self._horizon = None
        if not is_auto(horizon):
            self._horizon = checks.whole("horizon (unless it is 'auto')", horizon, 1, MAX_HORIZON)
        self._discount = checks.real("discount", discount, 0, 1)
        if self._horizon is None and self._discount == 1:
            self._discount = DEFAULT_DISCOUNT
        self._use_forecast = (
            None if use_forecast is None else checks.flag("use_forecast", use_forecast)
        )
        self._solver = solver = ValueIteration(model)
        self._rewards = self._stated_rewards = np.array([entry.reward for entry in solver.entries])
        self._ends, self._no_optimism = np.zeros(len(model.states)), np.zeros(len(model.rows))
        self.beta = beta
        self._router = Router(model) if model.points else None
        self._trip = Trip()  # on a graph
        self._counted = 0  # the estimator's transitions at the last decision on it
        self._blocks: dict[int, float] = {}  # and how often each edge had been blocked

    def __repr__(self) -> str:
        return f"Planner({self.model!r}, beta={self.beta!r}, horizon={self._horizon or 'auto'!r})"

    @property
    def beta(self) -> float | str:
        """The weight of the bonus, or "auto". It may change at any time."""
        return self._explorer.beta

    @beta.setter
    def beta(self, beta: float | str) -> None:
        self._explorer: Optimism | UncertaintyBonus
        if is_auto(beta):
            self._explorer = Optimism(self._solver)
        else:
            weight = checks.real("beta (unless it is 'auto')", beta, 0, 1e100)
            self._explorer = UncertaintyBonus(weight, self._use_forecast, self._solver)

    def set_rewards(self, rewards: Any) -> None:
        """Replace the model's rewards. Those on arrival stay, and so do any that were learned.

        Args:
            rewards: Of shape (states,), (states, actions) or (states × actions,). A state with
                no actions pays its own, on being reached.
        """
        table, solver = self.model.reward_table(rewards), self._solver
        self._trip.aim(None)
        rewards, ends = table[solver.states, solver.actions], table.max(axis=1)
        if (rewards != self._rewards).any() or (ends != self._ends).any():
            self._rewards, self._ends = rewards, ends
            solver.forget()

    def set_goal(self, goal: Name) -> None:
        """Head for a state, instead of seeking the model's rewards. What was learned stays.

        On a graph, a trip then begins with the next `action`. An edge that is blocked on it is
        tried again only if no other way is left, and three times at most. Setting the same goal
        on the way changes nothing.

        Args:
            goal: Its name or its index.
        """
        index = self.model.state_index(goal)
        if self._router:
            self._trip.aim(index)
        elif self.model.grid and not self.model.available(index):
            raise ValueError(f"the goal {goal} cannot be reached: it is an obstacle")
        else:
            self.set_rewards(np.arange(len(self.model.states)) == index)

    def values(self, state: Name, estimator: Estimator, t: float | None = None) -> dict[str, float]:
        """Return Q of each of a state's actions, with its bonus. The arguments are `action`'s.

        Returns:
            Q by the action's name, or −∞ for one that is ruled out.
        """
        index = self._checked(state, estimator)
        if self._is_routing():
            routes = self._routes(index, estimator, optional_time(t))
            return {self.model.actions[key]: value for key, value in routes.items()}
        tables = self._explorer.tables(estimator, optional_time(t))
        values = self._solve(index, *tables, estimator.experience, False)
        return {
            self.model.actions[key]: value + self._solver.offset for key, value in values.items()
        }

    def choose(self, state: int, estimator: Estimator, t: float | None) -> int:
        """Return the index of the action to take."""
        if self._is_routing():
            routes = self._routes(state, estimator, t)
            return max(routes, key=routes.__getitem__)
        if len(self._options(state)) == 1:
            return next(iter(self._options(state)))
        table, uncertainties = self._explorer.tables(estimator, t)
        values = self._solve(state, table, uncertainties, estimator.experience, True)
        if uncertainties is None:
            return self._best(state, values, lambda row: estimator.exploration_at(row, t))
        return self._best(state, values, uncertainties.item)

    def decide(
        self, state: int, table: Vector, uncertainties: Vector, seen: Experience | None = None
    ) -> int:
        """Choose from tables as the topics have them: `estimate` and `uncertainty`, or `belief`."""
        values = self._solve(state, table, uncertainties, seen, True)
        return self._best(state, values, uncertainties.item)

    def route(self, state: int, action: int, table: Vector) -> list[int]:
        """Return the cells of a grid from here on, if the decision just made works as meant."""
        if not self.model.grid:
            raise ValueError("only a grid has a route")
        cells = {state: None}
        while True:
            entry, move = self.model.entry(state, action), action
            if entry.row is not None and action != STAY:
                moves = table[entry.row, :STAY]
                move = int(moves.argmax()) if moves.max() > 2 * moves[action] else action
            state = entry.successors[0 if entry.row is None else move]
            if state in cells:
                return list(cells)
            cells[state] = None
            leaders = self._leaders(self._action_values(state))
            action = STAY if STAY in leaders else leaders[0]

    def _is_routing(self) -> bool:
        """With no goal and no rewards of the user's, a graph only has costs."""
        if self._router and self._trip.goal is None and self._rewards is self._stated_rewards:
            raise ValueError("there is no goal; call set_goal first")
        return self._trip.goal is not None

    def _routes(self, state: int, estimator: Estimator, t: float | None) -> dict[int, float]:
        assert self._router
        now = estimator.time if t is None else t
        self._follow_trip(estimator)
        return self._router.values(
            state,
            self._trip,
            now,
            estimator.blocked,
            lambda row: estimator.blocked_chance(row, now),
        )

    def _follow_trip(self, estimator: Estimator) -> None:
        """Tell the trip of what the estimator has observed since the last decision."""
        trip, rows = self._trip, estimator.rows
        tried, self._counted = estimator.observed_since(self._counted)
        for index in tried if trip.begun else ():
            seen = rows[index].core.observations
            blocks = seen.totals[BLOCKED] - self._blocks.get(index, 0)
            self._blocks[index] = seen.totals[BLOCKED]
            if seen.outcomes[-1] == BLOCKED and blocks > 0:
                trip.block(index, seen.times[-1], int(blocks))
            elif self._router and self._router.touches(index, trip.goal):
                trip.end()  # it has been at the goal
            else:
                trip.clear(index)
        if not trip.begun:
            self._blocks = {i: rows[i].core.observations.totals[BLOCKED] for i in estimator.blocked}

    def _solve(
        self,
        state: int,
        table: Vector,
        uncertainties: Vector | None,
        seen: Experience | None,
        deciding: bool,
    ) -> dict[int, float]:
        """Return Q of each of a state's actions, less the solver's offset."""
        self._options(state)
        solver, rewards, starts = self._solver, self._rewards, self.model.start
        reward_bonus: Vector | float = 0.0
        if seen and seen.extremes:
            pays = solver.pays_on_arrival or rewards.any() or self._ends.any()
            residuals, bonuses = seen.rewards(0.0 if pays else 1.0)
            rewards = rewards + residuals[solver.states, solver.actions]
            reward_bonus = bonuses[solver.states, solver.actions]
        if seen and seen.ends:
            rewards = np.where(np.isin(solver.states, list(seen.ends - {state})), -np.inf, rewards)
            starts = starts or tuple(sorted(seen.starts))
        table = np.ascontiguousarray(table, float)
        rewards = self._allowed(solver, rewards)
        problem = Problem(
            table, self._no_optimism, rewards, 0.0, self._ends, starts, self._discount
        )
        problem = self._explorer.explored(problem, uncertainties, reward_bonus)
        if self._horizon is None:
            solver.infinite_horizon(problem, state if deciding else None)
        else:
            solver.finite_horizon(problem, self._horizon)
        values, leaders = self._action_values(state), []
        if deciding and self._discount == 1 and self._horizon != 1 and np.any(problem.bonuses):
            leaders = self._leaders(values)
        if len(leaders) > 1 and self._horizon:
            solver.finite_horizon(problem._replace(discount=SOONER), self._horizon)
            return {key: one for key, one in self._action_values(state).items() if key in leaders}
        return values

    def _action_values(self, state: int) -> dict[int, float]:
        return dict(
            zip(self.model.available(state), self._solver.action_values(state), strict=True)
        )

    def _leaders(self, values: dict[int, float]) -> list[int]:
        return tied(values) if self._horizon else tied(values, 100 * TOLERANCE, self._solver.slack)

    def _best(self, state: int, values: dict[int, float], uncertainty: Uncertainty) -> int:
        leaders, options = self._leaders(values), self.model.available(state)
        if len(leaders) == 1:
            return leaders[0]
        if self.beta == "auto" and self.model.grid and STAY in leaders:
            return STAY  # a robot with nowhere to go does not wander
        rows = {action: options[action].row for action in leaders}
        return best({key: 0.0 if row is None else uncertainty(row) for key, row in rows.items()})
