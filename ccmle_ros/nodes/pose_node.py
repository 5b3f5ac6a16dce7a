"""ccmle_pose: poses in; the cells of a grid, or the outcomes of commands and traction, out."""

from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu

from ccmle_ros.model.transition import Transition
from ccmle_ros.nodes.plumbing import graph, parameters
from ccmle_ros.nodes.plumbing.health import Problem
from ccmle_ros.nodes.plumbing.sensor import SensorNode
from ccmle_ros.nodes.plumbing.settings import PoseNodeSettings
from ccmle_ros.nodes.topics.cmd_vel import Commands
from ccmle_ros.nodes.topics.grid_state import CellOutputs
from ccmle_ros.nodes.topics.survey import Survey
from ccmle_ros.nodes.topics.tf import TfTopics
from ccmle_ros.nodes.topics.traction import TractionOutputs
from ccmle_ros.sensing.commands import MOTIONS, CommandOutcomes
from ccmle_ros.sensing.odometry import Gyro, WheelReading
from ccmle_ros.sensing.pose import Pose, PoseSettings

ODOMETRY = (Odometry, PoseStamped, PoseWithCovarianceStamped)
POSES = (PoseStamped, PoseWithCovarianceStamped, Odometry)


class PoseNode(SensorNode):
    """Uses one source of poses: of those that it listens to, the best that has been heard.

    While that is not `odom`, `odom` says what the wheels did.
    """

    main_settings = ("mode", "source")

    def __init__(self) -> None:
        super().__init__("ccmle_pose")
        sensing = parameters.declare(self, PoseSettings)
        settings = parameters.declare(self, PoseNodeSettings)
        self.open(settings, MOTIONS, needs_estimator=not settings.optional)
        self._tf, self._optional = TfTopics(self), settings.optional
        self._source, self._inputs = "", dict[str, graph.Input]()  # the best last
        for topic in self._topics(settings.source):
            kinds = ODOMETRY if topic == "odom" else POSES
            self._inputs[topic] = self.arrivals.listen(topic, kinds, partial(self._on_pose, topic))
        if settings.source == "tf":
            self._inputs |= self._tf.listen(self._take)
        self._outputs: CellOutputs | TractionOutputs
        if settings.mode == "grid":
            self._outputs = CellOutputs(self.ports, sensing, settings)
            if settings.checkpoint:
                self.ports.monitoring.remember(f"{settings.checkpoint}.pose{settings.robot or ''}")
        else:
            self._watch_wheels(sensing, settings)
        self.ports.health.extra = self._diagnose

    def _topics(self, source: str) -> list[str]:
        if source == "tf":
            return ["odom"] if self._tf.available else ["odom", "amcl_pose", "pose"]
        remapped = [
            topic
            for topic in ("odom", "pose")
            if self.resolve_topic_name(topic) != self.resolve_topic_name(topic, only_expand=True)
        ]
        if source == "auto" and len(set(map(self.resolve_topic_name, remapped))) == 1:
            return remapped[:1]
        return ["odom", "pose"] if source == "auto" else [source]

    def _watch_wheels(self, sensing: PoseSettings, settings: PoseNodeSettings) -> None:
        self._outputs = outputs = TractionOutputs(self, self.ports, sensing, settings)
        self._outcomes, listen = CommandOutcomes(sensing), self.arrivals.listen
        self.arrivals.patient = True
        self._commands = Commands(self, outputs.monitor, settings)
        self.ports.health.resting = self._resting
        on_imu = partial(self._on_reading, Gyro(self._tf.up).from_message)
        gyro = listen("imu", (Imu,), on_imu, main=False)
        wheels = self._inputs.get("odom")
        if not wheels and self.resolve_topic_name("odom") != self.resolve_topic_name("pose"):
            on_wheels = partial(self._on_reading, WheelReading.from_message)
            wheels = listen("odom", ODOMETRY, on_wheels, main=False)
        if settings.optional:
            inputs = {"wheels": wheels, "commands": self._commands.input, "gyro": gyro}
            Survey(self, inputs, self._localiser, outputs.monitor.maps)

    def _localiser(self) -> str:
        """Say where poses that are more than odometry come from, if any do or are about to."""
        offered = [
            each.topic
            for name, each in self._inputs.items()
            if name != "odom" and name not in self._tf.trees and self.count_publishers(each.topic)
        ]
        return self._tf.in_words() or "".join(offered[-1:])

    def _resting(self) -> bool:
        """A localiser may say nothing until the robot moves. One that is absent is a fault."""
        assert isinstance(self._outputs, TractionOutputs)
        expected = self._optional or self._source or self._localiser()
        return bool(expected) and (
            self._outputs.monitor.wheels_rest() or not self._commands.moving()
        )

    def _on_pose(self, topic: str, arrival: tuple[Any, float]) -> None:
        message, arrived = arrival
        if topic == "odom" and self._source not in ("", "odom"):
            self._on_reading(WheelReading.from_message, arrival)
        else:
            self._take(topic, Pose.from_message(message, self.ports.time_of(message)), arrived)

    def _take(self, topic: str, pose: Pose, arrived: float) -> None:
        ranks = ["", *self._inputs]
        if ranks.index(topic) > ranks.index(self._source):
            self._source = topic
            self._outputs.change_source()
            for name, each in self._inputs.items():
                each.main = name == topic
            self.get_logger().info(f"using the poses on {self._inputs[topic].topic}")
        if topic == self._source:
            self.answer(partial(self._learn, pose, arrived))

    def _learn(self, pose: Pose, arrived: float) -> Transition | None:
        if isinstance(self._outputs, CellOutputs):
            self._outputs.update(pose)
            return None
        increment = self._outputs.update(pose, arrived)
        self._commands.note(pose)
        return increment and self._outcomes.update(increment)

    def _on_reading(self, read: Any, arrival: tuple[Any, float]) -> None:
        message, arrived = arrival
        if isinstance(self._outputs, TractionOutputs):
            self._outputs.monitor.update(read(message, self.ports.time_of(message)), arrived)

    def _diagnose(self) -> tuple[list[Problem], dict[str, Any]]:
        wanted = self._source or not self._optional
        problems, values = self._outputs.diagnose() if wanted else ([], {})
        if isinstance(self._outputs, TractionOutputs):
            problems = [*self._commands.problems(), *self._tf.problems(self._resting()), *problems]
        source = self._inputs[self._source].topic if self._source else "none yet"
        return problems, {"source": "tf" if self._source in self._tf.trees else source} | values
