"""What the nodes that turn a sensor into transitions share."""

import time
from collections import deque
from collections.abc import Callable, Sequence

from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.model.transition import Transition
from ccmle_ros.nodes.plumbing import graph, messages
from ccmle_ros.nodes.plumbing.arrivals import Arrivals
from ccmle_ros.nodes.plumbing.ports import SENSOR, STREAM, Ports
from ccmle_ros.nodes.plumbing.settings import SensorSettings

MAX_HELD = 1000


class SensorNode(Node):
    """Holds transitions until an estimator listens, so a late one misses none.

    Any other subscriber, such as a recorder, gets each at once, and again with the estimator.
    """

    finished = False

    def open(
        self, settings: SensorSettings, states: Sequence[str], needs_estimator: bool = True
    ) -> None:
        """Create the topics. `states` names what the transitions' indices mean."""
        self.ports = Ports(self, settings.silence)
        self.arrivals = Arrivals(self, self.ports, STREAM if settings.reliable else SENSOR)
        self._robot, self._state_names = settings.robot, states
        self._transitions = self.ports.output(Float64MultiArray, "transition", STREAM)
        self._unsent: deque[Transition] = deque(maxlen=None if needs_estimator else MAX_HELD)
        self._sent_to_others: deque[Transition] = deque(maxlen=MAX_HELD)
        self._with_estimator = -1  # how many subscribers there were, when one was an estimator
        self._sure_at = time.monotonic()
        self.ports.housekeeping.add(0.1, self._flush)

    def close(self) -> None:
        """Send what is still held."""
        self._flush()
        self.arrivals.close()

    def answer(self, learn: Callable[[], Sequence[Transition] | Transition | None]) -> None:
        """Handle a message of the main input, and send the transitions that it completes."""
        began = time.monotonic()
        self.ports.health.heard()
        if found := learn():
            transitions = [found] if isinstance(found, Transition) else found
            self._unsent += [one._replace(robot=self._robot) for one in transitions]
            self._flush()
        self.ports.health.answered(began)

    def _flush(self) -> None:
        listeners = self._transitions.get_subscription_count()
        found: bool | None = listeners == self._with_estimator
        if listeners and not found and (self._unsent or self._sent_to_others):
            found = graph.has_estimator(self, self._transitions.topic_name)
        self._with_estimator = listeners if found else -1
        if found is not None:
            self._sure_at = time.monotonic()
        while found and self._sent_to_others:
            self._publish(self._sent_to_others.popleft())
        # A subscriber that has no name yet may be the estimator, which should get each only once.
        while (
            listeners
            and self._unsent
            and (found is not None or time.monotonic() > self._sure_at + 2)
        ):
            self._publish(transition := self._unsent.popleft())
            if not found:
                self._sent_to_others.append(transition)
        while len(self._unsent) > MAX_HELD:
            self._unsent.popleft()
            self.ports.health.drops.add(
                Dropped("no estimator", "nothing subscribes to `transition`")
            )

    def _publish(self, transition: Transition) -> None:
        self._transitions.publish(messages.whole_transition(transition, self._state_names))
