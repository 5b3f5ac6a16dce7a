"""ccmle_pose: poses in; the cells of a grid, or the outcomes of commands and traction, out."""

from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu

from ccmle_ros.model.transition import Transition
from ccmle_ros.nodes.plumbing import parameters
from ccmle_ros.nodes.plumbing.health import Problem
from ccmle_ros.nodes.plumbing.sensor import SensorNode
from ccmle_ros.nodes.plumbing.settings import PoseNodeSettings
from ccmle_ros.nodes.topics.cmd_vel import Commands
from ccmle_ros.nodes.topics.grid_state import CellOutputs
from ccmle_ros.nodes.topics.traction import TractionOutputs
from ccmle_ros.sensing.commands import MOTIONS, CommandOutcomes
from ccmle_ros.sensing.odometry import GyroReading, WheelReading
from ccmle_ros.sensing.pose import Pose, PoseSettings

SOURCES = {
    "odom": (Odometry, PoseStamped, PoseWithCovarianceStamped),
    "pose": (PoseStamped, PoseWithCovarianceStamped, Odometry),
}


class PoseNode(SensorNode):
    """Uses one source: the one that the user named, else `pose` once it is heard, else `odom`.

    While `pose` is the source, `odom` says what the wheels did.
    """

    main_settings = ("mode", "source")

    def __init__(self) -> None:
        super().__init__("ccmle_pose")
        sensing = parameters.declare(self, PoseSettings)
        settings = parameters.declare(self, PoseNodeSettings)
        self.open(settings, MOTIONS)
        self._source, sources = "", self._sources(settings.source)
        self._outputs: CellOutputs | TractionOutputs
        on_wheels = partial(self._on_reading, WheelReading)
        if settings.mode == "grid":
            self._outputs = CellOutputs(self.ports, sensing, settings)
            if settings.checkpoint:
                self.ports.monitoring.remember(f"{settings.checkpoint}.pose{settings.robot or ''}")
        else:
            self._outputs = TractionOutputs(self, self.ports, sensing, settings)
            self._outcomes, monitor = CommandOutcomes(sensing), self._outputs.monitor
            self.arrivals.patient = True
            self._commands = Commands(self, monitor, settings.silence)
            self.ports.health.resting = lambda: (
                bool(self._source) and (monitor.wheels_rest() or not self._commands.moving())
            )
            self.arrivals.listen("imu", (Imu,), partial(self._on_reading, GyroReading), main=False)
            if sources == ["pose"] and len(set(map(self.resolve_topic_name, SOURCES))) > 1:
                self.arrivals.listen("odom", SOURCES["odom"], on_wheels, main=False)
        self.ports.health.extra = self._diagnose
        self._inputs = {
            topic: self.sense(
                topic, SOURCES[topic], self._on_pose, partial(self._chooses, topic), on_wheels
            )
            for topic in sources
        }

    def _sources(self, source: str) -> list[str]:
        if source != "auto":
            return [source]
        remapped = [
            topic
            for topic in SOURCES
            if self.resolve_topic_name(topic) != self.resolve_topic_name(topic, only_expand=True)
        ]
        if len({self.resolve_topic_name(topic) for topic in remapped}) == 1:
            return remapped[:1]
        return list(SOURCES)

    def _chooses(self, topic: str) -> bool:
        if topic != self._source and self._source != "pose":
            self._source = topic
            self._outputs.change_source()
            self._inputs["odom" if "odom" in self._inputs else topic].main = False
            self._inputs[topic].main = True
            self.get_logger().info(f"using the poses on {self._inputs[topic].topic}")
        return topic == self._source

    def _on_pose(self, message: Any, t: float, arrived: float) -> Transition | None:
        pose = Pose.from_message(message, t)
        if isinstance(self._outputs, CellOutputs):
            self._outputs.update(pose)
            return None
        increment = self._outputs.update(pose, arrived)
        self._commands.note(pose)
        return increment and self._outcomes.update(increment)

    def _on_reading(self, kind: Any, arrival: tuple[Any, float]) -> None:
        message, arrived = arrival
        if isinstance(self._outputs, TractionOutputs):
            self._outputs.monitor.update(kind.from_message(message, self.time_of(message)), arrived)

    def _diagnose(self) -> tuple[list[Problem], dict[str, Any]]:
        problems, values = self._outputs.diagnose()
        if isinstance(self._outputs, TractionOutputs):
            problems = [*self._commands.problems(), *problems]
        source = self._inputs[self._source].topic if self._source else "none yet"
        return problems, {"source": source} | values
