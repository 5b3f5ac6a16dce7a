"""ccmle_pose: poses in; the cells of a grid, or the outcomes of commands and traction, out."""

from dataclasses import replace
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Int64MultiArray

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.model.transition import Transition
from ccmle_ros.nodes import messages, parameters
from ccmle_ros.nodes.commands import Commands
from ccmle_ros.nodes.health import Problem
from ccmle_ros.nodes.ports import STREAM
from ccmle_ros.nodes.sensor import SensorNode
from ccmle_ros.nodes.settings import PoseNodeSettings, load_model
from ccmle_ros.nodes.traction import TractionOutputs
from ccmle_ros.sensing.cells import GridCells
from ccmle_ros.sensing.commands import MOTIONS, CommandOutcomes
from ccmle_ros.sensing.driving import Driving
from ccmle_ros.sensing.pose import Pose, PoseSettings

SOURCES = {
    "odom": (Odometry, PoseStamped, PoseWithCovarianceStamped),
    "pose": (PoseStamped, PoseWithCovarianceStamped, Odometry),
}


class PoseNode(SensorNode):
    """Uses one source: the one that the user named, else `pose` once it is heard, else `odom`."""

    main_settings = ("mode", "source")

    def __init__(self) -> None:
        super().__init__("ccmle_pose")
        sensing = parameters.declare(self, PoseSettings)
        settings = parameters.declare(self, PoseNodeSettings)
        self.open(settings, MOTIONS)
        self._traction: TractionOutputs | None = None
        self._sensor: GridCells | Driving
        if settings.mode == "grid":
            model = load_model(settings.model, sensing.cell_size)
            if model.grid is None:
                raise ValueError(
                    f"{settings.model}: grid mode needs a model with a `grid`, or a map"
                )
            self._width, self._height = model.grid
            self._sensor = GridCells(
                replace(sensing, **model.placement._asdict()) if model.placement else sensing
            )
            self._states = self.ports.output(Int64MultiArray, "state", STREAM)
        else:
            self._sensor, self._outcomes = Driving(sensing), CommandOutcomes(sensing)
            self._commands = Commands(self, self._sensor, settings.silence)
            self._traction = TractionOutputs(self, self.ports, settings)
            self.ports.health.resting = lambda: bool(self._source) and not self._commands.moving()
        self.ports.health.extra = self._diagnose
        self._source = ""
        self._inputs = {
            topic: self.sense(topic, SOURCES[topic], self._on_pose, partial(self._chooses, topic))
            for topic in self._sources(settings.source)
        }

    def close(self) -> None:
        """Send and save what is left."""
        if self._traction:
            self._traction.close()
        super().close()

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
            self._sensor.change_source()
            self._inputs["odom" if "odom" in self._inputs else topic].main = False
            self._inputs[topic].main = True
            self.get_logger().info(f"using the poses on {self._inputs[topic].topic}")
        return topic == self._source

    def _on_pose(self, message: Any, t: float, arrived: float) -> Transition | None:
        pose = Pose.from_message(message, t)
        if isinstance(self._sensor, GridCells):
            self._on_grid_pose(self._sensor, pose)
            return None
        leg = None
        try:
            leg = self._sensor.update(pose, arrived)
            self._commands.note(pose)
        finally:
            if self._traction:
                self._traction.update(pose, leg)
        return self._outcomes.update(leg) if leg else None

    def _on_grid_pose(self, cells: GridCells, pose: Pose) -> None:
        visit = cells.update(pose)
        if visit is None:
            return
        if not (0 <= visit.x < self._width and 0 <= visit.y < self._height):
            raise Dropped("off the grid", f"cell ({visit.x}, {visit.y})")
        self._states.publish(messages.indexed(visit.y * self._width + visit.x, visit.step))

    def _diagnose(self) -> tuple[list[Problem], dict[str, Any]]:
        source = {"source": self._inputs[self._source].topic if self._source else "none yet"}
        if self._traction is None:
            return [], source | {"listeners to state": self._states.get_subscription_count()}
        problems, values = self._traction.diagnose()
        return [*self._commands.problems(), *problems], source | values
