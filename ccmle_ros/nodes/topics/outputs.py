"""What the estimator node publishes, and how often."""

from collections.abc import Callable

from rclpy.node import Node
from std_msgs.msg import Float64MultiArray, Header, String
from visualization_msgs.msg import MarkerArray

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.nodes.plumbing import messages
from ccmle_ros.nodes.plumbing.ports import LATCHED, Ports
from ccmle_ros.nodes.topics import markers
from ccmle_ros.nodes.topics.probabilities import Probabilities

# The same for every run of the node, so that subscribers can match before it is configured.
EACH_STEP = ("uncertainty", "estimate", "belief", "forecast", "exploration", "epsilon")
TABLES = (*EACH_STEP, "band")


class Outputs:
    """`uncertainty` and `estimate` go out at every step. So do the rest, if anyone listens.

    What is for people, the band included, waits for a timer.
    """

    def __init__(self, node: Node, ports: Ports, listed_rows: int = 10) -> None:
        self._probabilities = Probabilities(node, ports, listed_rows)
        self._tables = {topic: ports.output(Float64MultiArray, topic, LATCHED) for topic in TABLES}
        self._model = ports.output(String, "model", LATCHED)
        self._markers = ports.output(MarkerArray, "markers", LATCHED)
        self._owed: set[str] = set()
        self._time = 0.0
        self._ahead: float | None = None

    def describe(self, estimator: Estimator) -> None:
        """Publish the model, and from now on this estimator's tables."""
        self._estimator = estimator
        self._probabilities.start_afresh()
        self._layouts = {
            topic: messages.TableLayout(estimator.model.rows, topic) for topic in TABLES
        }
        self._sources: dict[str, Callable[[], Vector]] = {
            "uncertainty": lambda: estimator.uncertainties(self._now()),
            "estimate": estimator.estimates,
            "forecast": lambda: estimator.forecasts(self._ahead),
            "exploration": lambda: estimator.exploration(self._now()),
            "epsilon": estimator.epsilons,
            "band": lambda: estimator.bands(self._ahead),
            "belief": lambda: estimator.beliefs(self._ahead),
        }
        self._model.publish(messages.description(estimator.model, estimator.has_auto))

    def publish(self, time: float) -> None:
        """Publish the tables, labelled with this time."""
        self._time, self._ahead = time, time if time > self._estimator.time else None
        self._owed = {*TABLES, "markers", "probabilities"}
        for topic in EACH_STEP:
            if topic in TABLES[:2] or self._tables[topic].get_subscription_count():
                self._publish(topic)

    def catch_up(self, header: Header) -> None:
        """Publish what was put off, so that every latched topic is up to date."""
        for topic in self._owed.intersection(TABLES):
            if topic != "belief" or self._tables[topic].get_subscription_count():
                self._publish(topic)
        if "probabilities" in self._owed and self._probabilities.due:
            self._owed.remove("probabilities")
            self._probabilities.publish(self._estimator, self._sources["uncertainty"](), header)
        if "markers" in self._owed and self._markers.get_subscription_count():
            self._owed.remove("markers")
            tables = self._estimator.estimates(), self._estimator.uncertainties(self._now())
            self._markers.publish(markers.draw(self._estimator.model, *tables, header))

    def _publish(self, topic: str) -> None:
        self._owed.remove(topic)
        self._tables[topic].publish(self._layouts[topic].write(self._time, self._sources[topic]()))

    def _now(self) -> float:
        """U cannot be asked of a time before the newest observation."""
        return max(self._time, self._estimator.time)
