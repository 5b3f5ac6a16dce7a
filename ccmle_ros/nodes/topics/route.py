"""The planner on a route graph: `goal`, `arrived` and `blocked` in, and `next_node` out."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Float64, Float64MultiArray, String

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs import checks
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.model import Model
from ccmle_ros.model.route_graph import BLOCKED
from ccmle_ros.model.transition import Transition
from ccmle_ros.nodes.plumbing import messages
from ccmle_ros.nodes.plumbing.health import WARN, Problem
from ccmle_ros.nodes.plumbing.ports import LATCHED, STREAM, Ports
from ccmle_ros.planning.routing import Router
from ccmle_ros.streaming.payloads import MAX_TIME


class Route:
    """`ask` gets a node and a time to `decide` for. `then` runs after each input."""

    def __init__(
        self,
        node: Node,
        ports: Ports,
        model: Model,
        ask: Callable[[int, int], None],
        then: Callable[[], None],
    ) -> None:
        self._node, self._model, self._ask, self._router = node, model, ask, Router(model)
        self._here: int | None = None
        self._goal: int | None = None
        self._next: int | None = None  # where the robot was sent, and has yet to report from
        self._tries: Counter[int] = Counter()
        self._refusal = ""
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
        if self._goal is not None and self._here is None:
            return [self._health.remind("lost", "say on `arrived` at which node the robot is")]
        return [(WARN, self._refusal)] if self._refusal else []

    def locate(self, here: int) -> None:
        """Take note of where the robot is. Still in its place, it was blocked."""
        if self._next is not None and here == self._here:
            self._tries[self._model.available(here)[self._next].row or 0] += 1
        self._here, self._next = here, None

    def decide(self, here: int, beliefs: Vector) -> int | None:
        """Publish and return the next node, if there is one."""
        self._next = None
        if self._goal == here:
            self._tries.clear()
        elif self._goal is not None:
            try:
                values = self._router.values(
                    here, self._goal, beliefs[:, BLOCKED].item, self._tries
                )
                self._next = max(values, key=values.__getitem__)
            except ValueError as error:
                self._refuse(str(error))
        name = "" if self._next is None else self._model.states[self._next]
        self._next_nodes.publish(String(data=name))
        return self._next

    def _read(self, message: Any) -> tuple[int, float]:
        """Return the node and the time in `NAME` or `NAME @SECONDS`."""
        self._health.heard()
        name, stamped, seconds = message.data.partition(" @")
        now = messages.seconds(self._node.get_clock().now().to_msg())
        try:
            t = checks.number("the time", seconds, 0, MAX_TIME) if stamped else now
            return self._model.state_index(name.strip()), t
        except ValueError as error:
            raise Dropped("bad node", str(error)) from None

    def _on_goal(self, message: Any) -> None:
        try:
            self._goal, t = self._read(message)
        except Dropped as dropped:
            self._refuse(f"the goal is refused, and any earlier one stands: {dropped}")
            raise
        self._refusal = ""
        self._tries.clear()
        if self._here is not None and self._next is None:  # on its way, it goes on to the next node
            self._plan(self._here, t)

    def _on_arrived(self, message: Any) -> None:
        there, t = self._read(message)
        if there == self._next:
            self._report(there, t)
        elif there == self._here and self._next is not None:
            return  # a repeat
        self._here, self._next = there, None
        self._plan(there, t)

    def _on_blocked(self, message: Any) -> None:
        there, t = self._read(message)
        if there != self._next or self._here is None:
            raise Dropped("bad node", f"the robot was not sent to {self._model.states[there]}")
        self._report(self._here, t)
        self.locate(self._here)
        self._plan(self._here, t)

    def _report(self, end: int, t: float) -> None:
        assert self._here is not None and self._next is not None
        transition = Transition(self._here, self._next, end, t)
        self._transitions.publish(messages.whole_transition(transition))

    def _plan(self, here: int, t: float) -> None:
        second = math.ceil(t)
        self._times.publish(Float64(data=float(second)))
        self._ask(here, second)

    def _refuse(self, text: str) -> None:
        self._refusal = text
        self._node.get_logger().warning(text)
