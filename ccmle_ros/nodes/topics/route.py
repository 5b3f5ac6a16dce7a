"""The planner on a route graph: `goal`, `arrived` and `blocked` in, and `next_node` out."""

import math
import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Float64, Float64MultiArray, String

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs import checks
from ccmle_ros.inputs.clock import seconds_of
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.model import Model
from ccmle_ros.model.route_graph import BLOCKED
from ccmle_ros.model.transition import Transition
from ccmle_ros.nodes.plumbing import messages
from ccmle_ros.nodes.plumbing.health import WARN, Problem
from ccmle_ros.nodes.plumbing.ports import LATCHED, STREAM, Ports
from ccmle_ros.planning.routing import Router
from ccmle_ros.planning.trip import Trip
from ccmle_ros.streaming.payloads import MAX_TIME

REMEMBERED = 100  # stamped reports
COPY_SECONDS = 5.0  # after which the same report is no copy, but comes from a clock that stands


class Route:
    """`ask` gets a node and a time to `decide` for. `then` runs after each input."""

    def __init__(
        self,
        node: Node,
        ports: Ports,
        model: Model,
        robot: int,
        ask: Callable[[int, int], None],
        then: Callable[[], None],
    ) -> None:
        self._node, self._model, self._ask, self._router = node, model, ask, Router(model)
        self._here: int | None = None
        self._trip, self._now = Trip(), 0.0
        self._robot, self._reported_at = robot, -math.inf
        self._stamped: dict[tuple[str, int, float], float] = {}  # each report, and when it came
        self._next: int | None = None  # where the robot was sent, and has yet to report from
        self._refusal, self._names = "", set(model.states)
        self._health = ports.health
        self._next_nodes = ports.output(String, "next_node", LATCHED)
        self._transitions = ports.output(Float64MultiArray, "transition", STREAM)
        self._times = ports.output(Float64, "forecast_time", STREAM)
        ports.input(String, "goal", STREAM, self._on_goal, then)
        ports.input(String, "arrived", STREAM, self._on_arrived, then)
        ports.input(String, "blocked", STREAM, self._on_blocked, then)
        ports.health.resting = lambda: self._here is not None

    def problems(self) -> list[Problem]:
        """Return what keeps the robot from a goal."""
        if self._trip.goal is not None and self._here is None:
            return [self._health.remind("lost", "say on `arrived` at which node the robot is")]
        return [(WARN, self._refusal)] if self._refusal else []

    def locate(self, here: int) -> None:
        """Take note of where the robot is. Still in its place, it was blocked."""
        if self._next is not None and here == self._here:
            self._trip.block(self._model.available(here)[self._next].row or 0, self._now)
        elif self._here is not None and (edge := self._model.available(self._here).get(here)):
            self._trip.clear(edge.row or 0)
        self._here, self._next = here, None

    def decide(self, here: int, beliefs: Vector) -> int | None:
        """Publish and return the next node, if there is one."""
        self._next = None
        if self._trip.goal == here:
            self._trip.end()
        elif self._trip.goal is not None:
            blocked = beliefs[:, BLOCKED]
            suspects = set(blocked.nonzero()[0].tolist())
            try:
                values = self._router.values(here, self._trip, self._now, suspects, blocked.item)
                self._next, self._refusal = max(values, key=values.__getitem__), ""
            except ValueError as error:
                self._refuse(str(error))
        name = "" if self._next is None else self._model.states[self._next]
        self._next_nodes.publish(String(data=name))
        return self._next

    def _read(self, message: Any) -> tuple[int, float, bool]:
        """Return the node and the time in `NAME` or `NAME @SECONDS`, and whether it had a stamp."""
        self._health.heard()
        text, now = message.data.strip(), seconds_of(self._node.get_clock().now().to_msg())
        name, mark, seconds = text.rpartition(" @")
        stamped = bool(mark) and text not in self._names
        if not (stamped or now):
            self._health.warn(
                "clock", "use_sim_time is on and /clock is silent: no hours are learned"
            )
        try:
            t = checks.number("the time", seconds, 0, MAX_TIME) if stamped else now
            return self._model.state_index(name.strip() if stamped else text), t, stamped
        except ValueError as error:
            raise Dropped("bad node", str(error)) from None

    def _check_order(self, topic: str, node: int, t: float) -> None:
        """Drop a stamped report that is a copy, or that later ones have overtaken."""
        first = self._stamped.setdefault((topic, node, t), now := time.monotonic())
        if len(self._stamped) > REMEMBERED:
            del self._stamped[next(iter(self._stamped))]
        report = f"{topic} {self._model.states[node]} @{t:.15g}"
        if t < self._reported_at and (first != now or self._next not in (None, node)):
            raise Dropped("late", f"{report} is older than the last report")
        if first != now and self._next is not None:
            if now - first < COPY_SECONDS:
                raise Dropped("duplicate", f"{report}; if it is a new try, its clock stands still")
            self._stamped[topic, node, t] = now
        self._reported_at = t

    def _on_goal(self, message: Any) -> None:
        try:
            goal, t, stamped = self._read(message)
        except Dropped as dropped:
            self._refuse(f"the goal is refused, and any earlier one stands: {dropped}")
            raise
        if stamped and goal != self._trip.goal:
            seen = ("goal", goal, t) in self._stamped
            if seen and t < self._reported_at:
                raise Dropped("late", f"the goal {self._model.states[goal]} has been replaced")
            self._stamped["goal", goal, t] = time.monotonic()
        if self._trip.aim(goal):
            self._refusal = ""
        if self._here is not None and self._next is None:  # on its way, it goes on to the next node
            self._plan(self._here, t)

    def _on_arrived(self, message: Any) -> None:
        there, t, stamped = self._read(message)
        if there == self._here and self._next is not None:
            return  # a repeat
        if stamped:
            self._check_order("arrived", there, t)
        if there == self._next:
            self._report(there, t)
        self._next = None
        self.locate(there)
        self._plan(there, t)

    def _on_blocked(self, message: Any) -> None:
        there, t, stamped = self._read(message)
        if there != self._next or self._here is None:
            raise Dropped("bad node", f"the robot was not sent to {self._model.states[there]}")
        if stamped:
            self._check_order("blocked", there, t)
        self._report(self._here, t)
        self._now = t
        self.locate(self._here)
        self._plan(self._here, t)

    def _report(self, end: int, t: float) -> None:
        assert self._here is not None and self._next is not None
        transition = Transition(self._here, self._next, end, t, self._robot)
        self._transitions.publish(messages.whole_transition(transition))

    def _plan(self, here: int, t: float) -> None:
        self._now, second = t, math.ceil(t)
        self._times.publish(Float64(data=float(second)))
        self._ask(here, second)

    def _refuse(self, text: str) -> None:
        self._refusal = text
        self._health.warn(text, text)
