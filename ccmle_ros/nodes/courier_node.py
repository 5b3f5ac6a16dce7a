"""ccmle_courier: the robot of `doors`, on the topics that a real one would use."""

import time
from typing import Any

from std_msgs.msg import String

from ccmle_ros.nodes.plumbing import parameters
from ccmle_ros.nodes.plumbing.ports import LATCHED, STREAM
from ccmle_ros.nodes.plumbing.settings import CourierSettings, load_model
from ccmle_ros.nodes.plumbing.simulation import SimulationNode
from ccmle_ros.scenarios.doors import TRIPS_A_WEEK, Delivery, Doors, summary

RESEND_SECONDS = 2.0


class CourierNode(SimulationNode):
    """Its reports carry simulated times, so that three weeks take seconds."""

    main_settings = ("model", "seed", "steps")

    def __init__(self) -> None:
        super().__init__("ccmle_courier")
        self._settings = settings = parameters.declare(self, CourierSettings)
        self._world = Doors(load_model(settings.model, 1.0), settings.seed)
        self._trips: list[Delivery] = []
        self._ready = False  # whether the planner knows where the robot rests
        self._sent_at = 0.0
        self.open(settings.silence, settings.rate, settings.record)
        ports = self.ports
        self._topics = {
            topic: ports.output(String, topic, STREAM) for topic in ("goal", "arrived", "blocked")
        }
        ports.input(String, "next_node", LATCHED, self._on_next_node, self._tick, main=True)
        ports.every(0.01, self._tick)

    def summary(self) -> str:
        """Return how the last week went."""
        return summary(self._trips) if self._trips else ""

    def _send(self, topic: str, node: int) -> None:
        self._sent_at = time.monotonic()
        text = f"{self._world.model.states[node]} @{self._world.time}"
        self._topics[topic].publish(String(data=text))

    def _tick(self) -> None:
        world, now = self._world, time.monotonic()
        listeners = [topic.get_subscription_count() for topic in self._topics.values()]
        if self.finished or not (all(listeners) and self.count_publishers("belief")):
            return
        if self._ready and self.may_step():
            self._ready = False
            world.begin()
            self._send("goal", world.goal)
        elif not self._ready and now - self._sent_at > RESEND_SECONDS:
            self._send("arrived", world.state)  # at the start, or for a planner that restarted
            self._send("goal", world.goal)

    def _on_next_node(self, message: Any) -> None:
        self.ports.health.heard()
        world = self._world
        if world.state == world.goal:
            self._ready = True
        elif message.data:
            there = world.model.action_index(message.data)
            self._send("arrived" if world.drive(there) else "blocked", there)
            if world.state == world.goal:
                self._finish(world.result())

    def _finish(self, trip: Delivery) -> None:
        self._trips = [*self._trips[1 - TRIPS_A_WEEK :], trip]
        self.write(trip._asdict() | {"reward": -trip.metres})
        self.finished = trip.number == self._settings.steps
        if trip.number % TRIPS_A_WEEK == 0 and not self.finished:
            self.get_logger().info(summary(self._trips))
