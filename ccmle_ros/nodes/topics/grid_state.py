"""The pose node on a grid: poses in, `state` out."""

from dataclasses import replace
from typing import Any

from std_msgs.msg import Int64MultiArray

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.nodes.plumbing import messages
from ccmle_ros.nodes.plumbing.health import Problem
from ccmle_ros.nodes.plumbing.ports import STREAM, Ports
from ccmle_ros.nodes.plumbing.settings import PoseNodeSettings, load_model
from ccmle_ros.sensing.cells import GridCells
from ccmle_ros.sensing.pose import Pose, PoseSettings


class CellOutputs:
    """Repeats the newest state for each new subscriber, since a parked robot may send no other."""

    def __init__(self, ports: Ports, sensing: PoseSettings, settings: PoseNodeSettings) -> None:
        model = load_model(settings.model, sensing.cell_size)
        if model.grid is None:
            raise ValueError(f"{settings.model}: grid mode needs a model with a `grid`, or a map")
        self._width, self._height = model.grid
        self._cells = GridCells(
            replace(sensing, **model.placement._asdict()) if model.placement else sensing
        )
        self._health, self._wanted_frame = ports.health, settings.frame_id.strip("/")
        self._states = ports.output(Int64MultiArray, "state", STREAM)
        self._newest: Any = None
        self._frame, self._listeners = "", 0
        ports.housekeeping.add(0.5, self._repeat)

    def change_source(self) -> None:
        """Start afresh with the next pose, which comes from another topic."""
        self._cells.change_source()

    def update(self, pose: Pose) -> None:
        """Take a pose, or raise Dropped."""
        visit = self._cells.update(pose)
        self._frame = pose.frame
        if visit is None:
            return
        if not (0 <= visit.x < self._width and 0 <= visit.y < self._height):
            self._newest = None
            raise Dropped("off the grid", f"cell ({visit.x}, {visit.y})")
        self._newest = messages.indexed(visit.y * self._width + visit.x, visit.step)
        self._listeners = self._states.get_subscription_count()
        self._states.publish(self._newest)

    def diagnose(self) -> tuple[list[Problem], dict[str, Any]]:
        """Return the problems and the values for `/diagnostics`."""
        problems = []
        if self._frame and self._wanted_frame not in ("", self._frame):
            text = (
                f"the poses are in frame {self._frame!r}, and the grid in {self._wanted_frame!r}: "
                "remap `pose` to your localiser's topic, or set frame_id"
            )
            problems.append(self._health.remind("frames", text))
        return problems, {"listeners to state": self._states.get_subscription_count()}

    def _repeat(self) -> None:
        before, self._listeners = self._listeners, self._states.get_subscription_count()
        if self._newest and self._listeners > before:
            self._states.publish(self._newest)
