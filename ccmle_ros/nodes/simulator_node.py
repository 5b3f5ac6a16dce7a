"""ccmle_simulator: one of the paper's worlds, in lockstep with the other nodes."""

import time
from array import array
from functools import partial
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64MultiArray, Int64MultiArray

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.model.transition import Transition
from ccmle_ros.nodes.plumbing import graph, messages, parameters
from ccmle_ros.nodes.plumbing.ports import LATCHED, STREAM, Ports
from ccmle_ros.nodes.plumbing.settings import SimulatorSettings
from ccmle_ros.scenarios import WORLDS, Balloon, Patrol
from ccmle_ros.scenarios.flight import Flight
from ccmle_ros.scenarios.scorecard import Scorecard
from ccmle_ros.streaming.payloads import StepReader

RESEND_SECONDS = 1.0
REPORT_SECONDS = 1.5


class SimulatorNode(Node):
    """Takes a step once the last was estimated, and the planner has chosen if there is one."""

    main_settings = ("scenario", "seed", "steps")

    def __init__(self) -> None:
        super().__init__("ccmle_simulator")
        self._settings = settings = parameters.declare(self, SimulatorSettings)
        patrol = settings.scenario == Patrol.name
        self._world = world = (
            Patrol(settings.seed, settings.switch)
            if patrol
            else WORLDS[settings.scenario](settings.seed)
        )
        self._flight = Flight(settings.cell_size) if isinstance(world, Balloon) else None
        self._planned = len(world.model.actions) > 1
        self._scorecard = Scorecard(world.model, settings.record)
        self._actions = StepReader("action", len(world.model.actions))
        self._action: int | None = None
        self._tables: dict[str, Vector] = {}
        self._last: tuple[Transition, float, Vector] | None = None  # with its reward and truth
        self._sent_rewards: Any = None
        self._sent_at: float | None = None
        self.finished = False

        self._ports = ports = Ports(self, settings.silence)
        self._truth_layout = messages.TableLayout(world.model.rows, "truth")
        self._truth = ports.output(Float64MultiArray, "truth", STREAM)
        if self._flight:
            self._senses = ports.output(NavSatFix, "fix", STREAM)
        else:
            self._senses = ports.output(Int64MultiArray, "state", STREAM)
        self._repeats = ports.output(Float64MultiArray, "transition", STREAM)
        self._rewards = ports.output(Float64MultiArray, "rewards", LATCHED) if patrol else None
        if self._planned:
            ports.input(Int64MultiArray, "action", STREAM, self._on_action, then=self._proceed)
        for topic in ("estimate", "uncertainty"):
            layout = messages.TableLayout(world.model.rows, topic)
            handle = partial(self._on_table, topic, layout)
            ports.input(Float64MultiArray, topic, LATCHED, handle, then=self._proceed, main=True)
        self._reported = 0
        ports.every(REPORT_SECONDS, self._report)
        self._created_at = self._due = time.monotonic()
        ports.every(
            min(0.05, 0.25 / settings.rate) if 0 < settings.rate < 250 else 0.001, self._tick
        )

    def close(self) -> None:
        """Log how the run went."""
        self._scorecard.close()
        self._report()
        if self._scorecard.steps:
            self.get_logger().info(self._scorecard.summary())

    def _report(self) -> None:
        if self._reported != self._scorecard.steps:
            self._reported = self._scorecard.steps
            for line in self._scorecard.rows_in_words():
                self.get_logger().info(f"step {self._reported}, {line}")

    def _time(self) -> float:
        """Return the time of the estimate that follows the latest step."""
        return self._flight.time + 1 if self._flight and self._world.t else self._world.t

    def _on_table(self, topic: str, layout: messages.TableLayout, message: Any) -> None:
        self._ports.health.heard()
        stamped, table = layout.read(message)
        if stamped >= self._time():
            self._tables[topic] = table

    def _on_action(self, message: Any) -> None:
        action, step = self._actions.read(message.data)
        if step == self._world.t or self._actions.by_arrival:
            if action not in self._world.model.available(self._world.state):
                raise Dropped("unavailable action", f"action {action} at step {step}")
            self._action = action

    def _tick(self) -> None:
        now = time.monotonic()
        if self._sent_at is None:
            if self._connected():
                self._send()
            elif now - self._created_at > 10:
                self._ports.health.warn("waiting", "waiting for the other nodes to subscribe")
        elif self._answered():
            self._proceed()
        elif now - self._sent_at > RESEND_SECONDS:
            self._resend()

    def _connected(self) -> bool:
        if graph.workers(self, self._senses) < 1 + self._planned or len(self._tables) < 2:
            return False
        if self._rewards is None:
            return True
        # Nothing answers the rewards, so only DDS can say that the planner has them.
        if self._rewards.get_subscription_count() >= 2:
            self._send_rewards()
        return bool(
            self._sent_rewards and self._rewards.wait_for_all_acked(Duration(nanoseconds=1))
        )

    def _answered(self) -> bool:
        return len(self._tables) == 2 and (self._action is not None or not self._planned)

    def _proceed(self) -> None:
        if self._sent_at is None or self.finished or not self._answered():
            return
        if self._last:
            self._scorecard.add(*self._last, self._tables["estimate"], self._tables["uncertainty"])
            self._last = None
        if 0 < self._settings.steps <= self._world.t:
            self.finished = True
        elif time.monotonic() >= self._due:
            self._step()

    def _step(self) -> None:
        world, rate = self._world, self._settings.rate
        self._due = max(self._due + 1 / rate, time.monotonic() + 0.5 / rate) if rate else 0
        state, action, truth = world.state, self._action or 0, world.truth()
        reward = world.step(action)
        if self._flight:
            self._flight.move(world.state)
        self._last = Transition(state, action, world.state, self._time() - 1), reward, truth
        self._action = None
        self._tables.clear()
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
            self._senses.publish(messages.indexed(self._world.state, self._world.t))

    def _resend(self) -> None:
        """Repeat the step, for a node that was restarted. Duplicates count once."""
        self._ports.health.warn("stalled", f"no answer to step {self._world.t}; sending it again")
        if self._last and len(self._tables) < 2 and self._senses.get_subscription_count():
            transition = self._last[0]
            if self._flight and self._world.t == 1:  # as ccmle_gps reports a first move
                transition = transition._replace(state=transition.next_state)
            self._repeats.publish(messages.whole_transition(transition))
        self._send()
