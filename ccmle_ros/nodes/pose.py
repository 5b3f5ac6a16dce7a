"""ccmle_pose: poses in; the cells of a grid, or the outcomes of velocity commands, out."""

from typing import Any

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Int64MultiArray

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.model.transition import Transition
from ccmle_ros.nodes import messages, parameters
from ccmle_ros.nodes.ports import STREAM
from ccmle_ros.nodes.sensor import SensorNode
from ccmle_ros.nodes.settings import PoseNodeSettings, load_model
from ccmle_ros.sensing.cells import GridCells
from ccmle_ros.sensing.commands import Command, CommandOutcomes
from ccmle_ros.sensing.pose import Pose, PoseSettings

COMMAND_TYPES = {"geometry_msgs/msg/Twist": Twist, "geometry_msgs/msg/TwistStamped": TwistStamped}


class PoseNode(SensorNode):
    """Listens to `odom` and `pose`. Give it one of them."""

    def __init__(self) -> None:
        super().__init__("ccmle_pose")
        sensing = parameters.declare(self, PoseSettings)
        settings = parameters.declare(self, PoseNodeSettings)
        self.open(settings)
        if settings.mode == "grid":
            size = load_model(settings.model).grid
            if size is None:
                raise ValueError(f"{settings.model}: grid mode needs a model with a `grid`")
            self._width, self._height = size
            self._cells = GridCells(sensing)
            self._states = self.ports.output(Int64MultiArray, "state", STREAM)
        else:
            self._outcomes = CommandOutcomes(sensing)
            self._commands = self._listen_for(Twist)
            self.ports.every(0.2, self._follow_command_type)
        update = self._on_grid_pose if settings.mode == "grid" else self._on_commanded_pose
        self.sense(Odometry, "odom", update)
        self.sense(PoseStamped, "pose", update)

    def _on_grid_pose(self, message: Any, t: float) -> None:
        visit = self._cells.update(Pose.from_message(message, t))
        if visit is None:
            return
        if not (0 <= visit.x < self._width and 0 <= visit.y < self._height):
            raise Dropped("off the grid", f"cell ({visit.x}, {visit.y})")
        self._states.publish(messages.indexed(visit.y * self._width + visit.x, visit.step))

    def _on_commanded_pose(self, message: Any, t: float) -> Transition | None:
        return self._outcomes.update(Pose.from_message(message, t))

    def _listen_for(self, kind: Any) -> Any:
        return self.ports.input(
            kind,
            "cmd_vel",
            self.sensor_qos,
            lambda message: self._outcomes.command(Command.from_message(message)),
        )

    def _follow_command_type(self) -> None:
        """A node can subscribe to a topic with one type only, so take its publisher's."""
        publishers = self.get_publishers_info_by_topic(self._commands.topic_name)
        kinds = {COMMAND_TYPES.get(publisher.topic_type) for publisher in publishers} - {None}
        if kinds and self._commands.msg_type not in kinds:
            self.ports.close(self._commands)
            self._commands = self._listen_for(kinds.pop())
