"""ccmle_simulator: a world, in lockstep with the other nodes."""

import time
from array import array
from functools import partial
from typing import Any

import numpy as np
from rclpy.duration import Duration
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64MultiArray, Int64MultiArray

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs import checks
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.model.transition import Transition
from ccmle_ros.nodes.plumbing import graph, messages, parameters
from ccmle_ros.nodes.plumbing.ports import LATCHED, STREAM
from ccmle_ros.nodes.plumbing.settings import SimulatorSettings
from ccmle_ros.nodes.plumbing.simulation import SimulationNode
from ccmle_ros.scenarios import WORLDS, Balloon, Patrol, World
from ccmle_ros.scenarios.flight import Flight
from ccmle_ros.scenarios.loading import Environment, load_world
from ccmle_ros.scenarios.scorecard import Scorecard, Step
from ccmle_ros.streaming.payloads import StepReader

RESEND_SECONDS = 1.0
REPORT_SECONDS = 1.5
MAX_REFUSALS = 5  # of the actions for one step


class SimulatorNode(SimulationNode):
    """Takes a step once the last was estimated, and the planner has chosen if there is one."""

    main_settings = ("scenario", "seed", "steps")

    def __init__(self) -> None:
        super().__init__("ccmle_simulator")
        self._settings = settings = parameters.declare(self, SimulatorSettings)
        self._world = world = _world(settings)
        # A user's world may have episodes and rewards, which only `transition` can carry.
        self._unjoined = settings.scenario not in WORLDS
        self._flight = Flight(settings.cell_size) if isinstance(world, Balloon) else None
        self._planned = len(world.model.actions) > 1
        self._scorecard = Scorecard(world.model)
        self._actions = StepReader("action", len(world.model.actions))
        self._action: int | None = None
        self._tables: dict[str, Vector] = {}
        self._last: Step | None = None
        self._refusals = 0
        self._sent_rewards: Any = None
        self._sent_at: float | None = None

        self.open(settings.silence, settings.rate, settings.record)
        ports = self.ports
        self._truth_layout = messages.TableLayout(world.model.rows, "truth")
        self._truth = ports.output(Float64MultiArray, "truth", STREAM)
        if self._flight:
            self._senses = ports.output(NavSatFix, "fix", STREAM)
        else:
            self._senses = ports.output(Int64MultiArray, "state", STREAM)
        self._transitions = ports.output(Float64MultiArray, "transition", STREAM)
        self._rewards = None
        if world.rewards() is not None:
            self._rewards = ports.output(Float64MultiArray, "rewards", LATCHED)
        if self._planned:
            ports.input(Int64MultiArray, "action", STREAM, self._on_action, then=self._proceed)
        for topic in ("estimate", "uncertainty"):
            layout = messages.TableLayout(world.model.rows, topic)
            handle = partial(self._on_table, topic, layout)
            ports.input(Float64MultiArray, topic, LATCHED, handle, then=self._proceed, main=True)
        self._reported = 0
        ports.every(REPORT_SECONDS, self._report)
        self._created_at = self._asked_at = time.monotonic()
        ports.every(
            min(0.05, 0.25 / settings.rate) if 0 < settings.rate < 250 else 0.001, self._tick
        )

    def summary(self) -> str:
        """Return the score."""
        self._report()
        return self._scorecard.summary() if self._scorecard.steps else ""

    def _report(self) -> None:
        if self._reported != self._scorecard.steps:
            self._reported = self._scorecard.steps
            for line in self._scorecard.rows_in_words():
                self.get_logger().info(f"step {self._reported}, {line}")

    def _time(self) -> float:
        """Return the time of the estimate that follows the latest step."""
        return self._flight.time + 1 if self._flight and self._world.t else self._world.t

    def _on_table(self, topic: str, layout: messages.TableLayout, message: Any) -> None:
        self.ports.health.heard()
        stamped, table = layout.read(message)
        if stamped >= self._time():
            self._tables[topic] = table

    def _on_action(self, message: Any) -> None:
        world = self._world
        try:
            action, step = self._actions.read(message.data)
            if step != world.t and not self._actions.by_arrival:
                return
            if action not in world.model.available(world.state):
                state, name = world.model.states[world.state], world.model.actions[action]
                raise Dropped("unavailable action", f"state {state!r} has no action {name!r}")
        except Dropped as dropped:
            self._refusals += self._action is None
            if self._refusals >= MAX_REFUSALS:
                text = f"the planner sent {MAX_REFUSALS} bad actions for step {world.t}: {dropped}"
                raise ValueError(text) from None
            raise
        self._action, self._refusals = action, 0

    def _tick(self) -> None:
        now = time.monotonic()
        self._check_planner(now)
        if self._sent_at is None:
            if self._connected():
                self._send()
            elif now - self._created_at > 10:
                self.ports.health.warn("waiting", "waiting for the other nodes to subscribe")
        elif self._answered():
            self._proceed()
        elif now - self._sent_at > RESEND_SECONDS:
            self._resend()

    def _check_planner(self, now: float) -> None:
        limit = self._settings.planner_timeout
        if self._action is not None or not self._planned or len(self._tables) < 2:
            self._asked_at = now
        elif 0 < limit < now - self._asked_at:
            heard = graph.workers(self, self._senses) > 1
            cause = "" if heard else f", and none listens to {self._senses.topic_name}"
            raise ValueError(
                f"no planner has answered step {self._world.t} on `action` "
                f"in {limit:g} s{cause}; planner_timeout sets how long to wait"
            )

    def _connected(self) -> bool:
        if graph.workers(self, self._senses) < 1 + self._planned or len(self._tables) < 2:
            return False
        if self._unjoined and self._transitions.get_subscription_count() < self._ours():
            return False
        if self._rewards is None:
            return True
        # Nothing answers the rewards, so only DDS can say that the planner has them.
        if self._rewards.get_subscription_count() >= self._ours():
            self._send_rewards()
        return bool(
            self._sent_rewards and self._rewards.wait_for_all_acked(Duration(nanoseconds=1))
        )

    def _ours(self) -> int:
        """Return how many of our nodes take part: the estimator, and the planner if it is ours."""
        listeners = self.get_subscriptions_info_by_topic(self._senses.topic_name)
        return 1 + any(one.node_name in ("ccmle_planner", graph.UNNAMED) for one in listeners)

    def _answered(self) -> bool:
        return len(self._tables) == 2 and (self._action is not None or not self._planned)

    def _proceed(self) -> None:
        if self._sent_at is None or self.finished or not self._answered():
            return
        if self._last:
            tables = self._tables["estimate"], self._tables["uncertainty"]
            self._scorecard.add(self._last, *tables)
            if self._settings.record:
                self.write(self._last.line(*tables))
            self._last = None
        if 0 < self._settings.steps <= self._world.t:
            self.finished = True
        elif self.may_step():
            self._step()

    def _step(self) -> None:
        world = self._world
        state, action, t = world.state, self._action or 0, world.t
        stated = world.rewards() is not None
        truth = np.asarray(world.truth(), float)
        reward = checks.real("the world's reward", world.step(action))
        world.t = t + 1
        if self._flight:
            self._flight.move(world.state)
        transition = Transition(state, action, int(world.state), self._time() - 1)
        if self._unjoined:
            entry = world.model.available(state)[action]
            following = checks.whole(
                "the world's state", world.state, 0, len(world.model.states) - 1
            )
            world.model.outcome(entry, following)  # which raises if the model rules it out
            observed = entry.reward if stated else reward  # `rewards` has told the rest
            transition = transition._replace(reward=observed, terminated=bool(world.terminated))
            self._transitions.publish(messages.whole_transition(transition))
        self._last = Step(transition, reward, truth, bool(world.truncated))
        if world.terminated or world.truncated:
            world.reset()
        self._action, self._asked_at = None, time.monotonic()
        self._tables.clear()
        if self._last.has_truth:
            self._truth.publish(self._truth_layout.write(self._time(), truth))
        self._send()

    def _send_rewards(self) -> None:
        rewards = self._world.rewards()
        if self._rewards and rewards is not None and rewards.tolist() != self._sent_rewards:
            self._sent_rewards = rewards.tolist()
            self._rewards.publish(Float64MultiArray(data=array("d", self._sent_rewards)))

    def _send(self) -> None:
        self._sent_at = time.monotonic()
        self._send_rewards()
        if self._flight:
            fix = NavSatFix(latitude=self._flight.latitude, longitude=self._flight.longitude)
            fix.header.stamp.sec, fix.header.frame_id = self._flight.time, "balloon"
            fix.status.status, fix.status.service = fix.status.STATUS_FIX, fix.status.SERVICE_GPS
            self._senses.publish(fix)
        else:
            world = self._world
            masked = world.masked if isinstance(world, Environment) else ()
            self._senses.publish(messages.indexed(world.state, world.t, self._unjoined, masked))

    def _resend(self) -> None:
        """Repeat the step, for a node that was restarted. Duplicates count once."""
        self.ports.health.warn("stalled", f"no answer to step {self._world.t}; sending it again")
        unheard = len(self._tables) < 2 or self._unjoined
        if self._last and unheard and self._senses.get_subscription_count():
            transition = self._last.transition
            if self._flight and self._world.t == 1:  # as ccmle_gps reports a first move
                transition = transition._replace(state=transition.next_state)
            self._transitions.publish(messages.whole_transition(transition))
        self._send()


def _world(settings: SimulatorSettings) -> World:
    if settings.scenario == Patrol.name:
        return Patrol(settings.seed, settings.switch)
    if settings.scenario in WORLDS:
        return WORLDS[settings.scenario](settings.seed)
    return load_world(settings.scenario, settings.seed)
