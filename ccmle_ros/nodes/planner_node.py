"""ccmle_planner: a state in, an action out; or with a station, fixes in and an altitude out."""

import math
import time
from functools import partial
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Float64MultiArray, Int64MultiArray, String

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model import Model
from ccmle_ros.model.grid import MOVES
from ccmle_ros.nodes.plumbing import messages, parameters
from ccmle_ros.nodes.plumbing.health import Problem
from ccmle_ros.nodes.plumbing.ports import EVERY, LATCHED, STREAM, Ports
from ccmle_ros.nodes.plumbing.settings import PlannerSettings, load_model
from ccmle_ros.nodes.topics.navigation import Navigation
from ccmle_ros.nodes.topics.rewards import PLANNER, Rewards
from ccmle_ros.nodes.topics.route import Route
from ccmle_ros.nodes.topics.steering import Steering
from ccmle_ros.planning.learning_policies import LeastUsedAction, OptimalLearning
from ccmle_ros.planning.planner import Planner
from ccmle_ros.planning.way_out import way_out
from ccmle_ros.sensing.gps import FixSettings
from ccmle_ros.sensing.layers import LayerSettings
from ccmle_ros.streaming.payloads import StepReader, read_transition
from ccmle_ros.streaming.timeline import learn_reward, resolve

MAX_WAITING = 1000
PLANNING = ("beta", "horizon", "discount", "policy")
PARKED_SECONDS = 1.0  # with no new state after a new goal, before the last is answered again


class PlannerNode(Node):
    """Answers the state of step t once it has the tables of time t, or after a timeout."""

    finished = False
    main_settings: tuple[str, ...] = ("model", "beta", "horizon")

    def __init__(self) -> None:
        super().__init__("ccmle_planner")
        self._settings = settings = parameters.declare(self, PlannerSettings)
        aloft = parameters.declare(self, LayerSettings)
        self.ports = Ports(self, settings.silence)
        if settings.checkpoint:
            self.ports.monitoring.remember(f"{settings.checkpoint}.planner{settings.robot or ''}")
        if aloft.station:
            self.main_settings = ()
            for name in sorted(parameters.overrides(self).keys() & PLANNING):
                self.get_logger().warning(f"{name} has no effect, since a station is kept")
            Steering(self.ports, aloft, parameters.declare(self, FixSettings), settings.timeout)
        else:
            self._plan_on(load_model(settings.model, settings.cell_size))

    def _plan_on(self, model: Model) -> None:
        self._model, settings, ports = model, self._settings, self.ports
        self._planner = Planner(model, settings.beta, settings.horizon, discount=settings.discount)
        self._learner: LeastUsedAction | OptimalLearning | None = None
        if settings.policy == "least_used":
            self._learner = LeastUsedAction(model)
        elif settings.policy == "optimal_learning":
            self._learner = OptimalLearning(model, horizon=settings.horizon)
        self._states = StepReader("state", len(model.states))
        self._waiting: dict[tuple[int, int], float] = {}  # (state, step): when it came
        self._answered: tuple[tuple[int, int], int] | None = None
        self._timeouts, self._revise_at = 0, math.inf
        self._auto: bool | None = None  # until the estimator has described its model

        ports.health.extra = self._diagnose
        self._actions = ports.output(Int64MultiArray, "action", STREAM)
        self._tables: dict[str, tuple[float, Vector]] = {}
        self._set_beta(settings)
        ports.input(String, "model", LATCHED, self._on_model, then=self._answer)
        self._rewards = Rewards(self, ports, PLANNER, self._set_rewards)
        self._navigation = None
        if model.grid:
            self._navigation = Navigation(self, ports, settings, model, self._set_goal)
        self._graph = None
        if model.points:
            self._graph = Route(self, ports, model, settings.robot, self._ask, self._answer)
        self._rewarded, self._rewarded_until = Estimator(model, 0), 0.0  # for its experience
        self._unjoined = False
        self._rewards_awaited_until = 0.0
        self._last_free: int | None = None
        ports.input(Int64MultiArray, "state", EVERY, self._on_state, then=self._answer, main=True)
        if not model.points:
            ports.input(Float64MultiArray, "transition", STREAM, self._on_transition, self._answer)
        ports.housekeeping.add(0.2, self._look_for_rewards)
        ports.every(0.05, self._answer)
        parameters.on_change(self, settings, self._set_beta)

    def close(self) -> None:
        """Do nothing: the planner has nothing to save."""

    def _set_beta(self, settings: PlannerSettings) -> None:
        """Listen only for what this β needs, since the estimator works out no more."""
        self._planner.beta = 0 if isinstance(self._learner, OptimalLearning) else settings.beta
        ignorant = Estimator(self._model, 0)
        needed: dict[str, Any] = {"belief": ignorant.beliefs}
        if self._planner.beta != "auto" and not self._model.points:
            needed = dict.fromkeys(("estimate", "forecast"), ignorant.estimates)
            needed |= dict.fromkeys(("uncertainty", "exploration"), ignorant.uncertainties)
        for topic, table in needed.items():
            if topic not in self._tables:
                self._tables[topic] = (-float("inf"), table())
                handle = partial(
                    self._on_table, topic, messages.TableLayout(self._model.rows, topic)
                )
                self.ports.input(Float64MultiArray, topic, LATCHED, handle, then=self._answer)

    def _set_rewards(self, rewards: list[float]) -> None:
        self._planner.set_rewards(rewards)
        if self._navigation:
            worth = self._model.reward_table(rewards).max(axis=1)
            self._navigation.aim((worth > worth.min()).nonzero()[0].tolist())

    def _set_goal(self, rewards: list[float]) -> None:
        self._rewards.set(rewards)
        self._revise_at = time.monotonic() + PARKED_SECONDS

    def _diagnose(self) -> tuple[list[Problem], dict[str, Any]]:
        goals = self._navigation or self._graph
        return goals.problems() if goals else [], {"timeouts": self._timeouts}

    def _on_table(self, topic: str, layout: messages.TableLayout, message: Any) -> None:
        self._tables[topic] = layout.read(message)

    def _on_transition(self, message: Any) -> None:
        if len(message.data) == 7:
            transition = read_transition(message.data, self._model)
            if transition.time + 1 != self._rewarded_until:  # else it is sent again
                learn_reward(self._rewarded, transition, resolve(self._rewarded, transition)[1])
                self._rewarded_until = transition.time + 1

    def _on_model(self, message: Any) -> None:
        self._auto = messages.says_auto(message)

    def _look_for_rewards(self) -> None:
        self._rewards.look_for_latched()
        # A publisher that has latched nothing yet holds up the first answer only.
        if self._rewards.awaited and not self._rewards_awaited_until:
            self._rewards_awaited_until = time.monotonic() + min(self._settings.timeout, 1.0)

    def _on_state(self, message: Any) -> None:
        self.ports.health.heard()
        state, step = self._states.read(message.data)
        if not self._model.available(state) and not self._model.grid:
            raise Dropped("no action", f"state {self._model.states[state]!r} has none")
        self._unjoined = messages.is_unjoined(message)
        (self._learner or self._planner).rule_out(state, messages.ruled_out(message))
        if self._graph and (not self._answered or self._answered[0] != (state, step)):
            self._graph.locate(state)
        self._wait(state, step)

    def _ask(self, node: int, second: int) -> None:
        """On a graph, each question gets a fresh answer, and only the newest counts."""
        self._waiting, self._answered = {}, None
        self._wait(node, second)

    def _wait(self, state: int, step: int) -> None:
        if len(self._waiting) >= MAX_WAITING:
            del self._waiting[next(iter(self._waiting))]
            self.ports.health.drops.add(Dropped("overload", "a state went unanswered"))
        self._waiting.setdefault((state, step), time.monotonic())

    def _answer(self) -> None:
        if self._answered and time.monotonic() > self._revise_at:
            self._waiting.setdefault(self._answered[0], time.monotonic())
            self._answered = None
        if not self._waiting:
            return
        self.ports.drain()
        self._look_for_rewards()
        if self._rewards.awaited and time.monotonic() < self._rewards_awaited_until:
            return
        tables_time, table, bonuses = self._latest()
        if self._unjoined:
            tables_time = min(tables_time, self._rewarded_until)
        undescribed = self._auto is None and self.count_publishers("model")
        for (state, step), since in list(self._waiting.items()):
            if undescribed or self._rewards.owed_by_other or tables_time < step:
                if time.monotonic() - since < self._settings.timeout:
                    continue
                self._timeouts += 1
                self.ports.health.warn("late", f"no estimate for step {step}; using the latest")
            del self._waiting[state, step]
            # A state that is sent again gets the same answer.
            fresh = self._answered is None or self._answered[0] != (state, step)
            if self._answered is None or fresh:
                if (action := self._decide(state, table, bonuses)) is None:
                    continue
                self._answered = (state, step), action
                self._revise_at = math.inf
            self._actions.publish(messages.indexed(self._answered[1], step))
            self.ports.health.answered(since)
            if self._navigation and fresh:
                self._navigation.publish(self._route(state, self._answered[1], table))

    def _latest(self) -> tuple[float, Vector, Vector]:
        """Return the time of the tables to plan on, the probabilities and the bonuses."""
        if self._planner.beta == "auto" or self._graph:
            when, beliefs = self._tables["belief"]
            return when, beliefs, beliefs[:, -1]
        choice = self._settings.probabilities
        source = ("forecast" if self._auto else "estimate") if choice == "auto" else choice
        table_time, table = self._tables[source]
        bonus_time, bonuses = self._tables["exploration" if self._auto else "uncertainty"]
        return min(table_time, bonus_time), table, bonuses

    def _route(self, state: int, action: int, table: Vector) -> list[int]:
        if self._model.available(state) and not self._learner:
            return self._planner.route(state, action, table)
        east, north = list(MOVES.values())[action]
        return [state, state + east + north * (self._model.grid or (0, 0))[0]]

    def _decide(self, state: int, table: Vector, bonuses: Vector) -> int | None:
        if self._graph:
            return self._graph.decide(state, table)
        if not self._model.available(state):
            name = self._model.states[state]
            self.ports.health.warn("obstacle", f"cell {name} is an obstacle; leading out of it")
            return way_out(self._model, state, self._last_free)
        self._last_free = state
        if isinstance(self._learner, OptimalLearning):
            return self._learner.decide(state, table, bonuses)
        if self._learner:
            return self._learner.decide(state)
        return self._planner.decide(state, table, bonuses, self._rewarded.experience)
