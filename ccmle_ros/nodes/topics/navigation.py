"""The planner on a grid: `goal_pose` in, `waypoint` and `plan` out."""

from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from std_msgs.msg import Header

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.model import Model
from ccmle_ros.model.parts import Placement
from ccmle_ros.nodes.plumbing import graph
from ccmle_ros.nodes.plumbing.health import WARN, Problem
from ccmle_ros.nodes.plumbing.ports import LATCHED, STREAM, Ports
from ccmle_ros.nodes.plumbing.settings import PlannerSettings
from ccmle_ros.planning.goal import centre, connected, goal_cell


class Navigation:
    """A goal becomes rewards, which `set_rewards` takes. A refused goal leaves the last one."""

    def __init__(
        self,
        node: Node,
        ports: Ports,
        settings: PlannerSettings,
        model: Model,
        set_rewards: Callable[[list[float]], None],
    ) -> None:
        self._node, self._model, self._set_rewards = node, model, set_rewards
        self._health, self._frame = ports.health, settings.frame_id
        stated = Placement(settings.origin_x, settings.origin_y, settings.cell_size)
        self._placement = model.placement or stated
        self._waypoint = ports.output(PoseStamped, "waypoint", LATCHED)
        self._plan = ports.output(Path, "plan", LATCHED)
        self._goals = ports.input(PoseStamped, "goal_pose", STREAM, self._on_goal)
        self._cell: int | None = None
        self._refusal = ""
        self.aim([entry.state for entry in model.entries if entry.reward > 0])

    def aim(self, goals: list[int]) -> None:
        """Take note of the cells that pay."""
        self._served = connected(self._model, goals)

    def problems(self) -> list[Problem]:
        """Return what keeps the robot from a goal."""
        problems = [(WARN, text) for text in (self._refusal, self._cut_off()) if text]
        if shared := graph.nav2_shares(self._node, self._goals.topic_name, self._plan.topic_name):
            text = (
                f"Nav2 also uses {' and '.join(shared)}, so one goal may start both planners: "
                "remap `goal_pose` and `plan`"
            )
            problems.append(self._health.remind("shared", text))
        return problems

    def publish(self, cells: list[int]) -> None:
        """Publish a route that starts in the robot's cell."""
        self._cell = cells[0] if self._model.available(cells[0]) else self._cell
        if text := self._cut_off():
            self._health.warn("cut off", text)
        header = Header(stamp=self._node.get_clock().now().to_msg(), frame_id=self._frame)
        points = np.array([centre(self._model, self._placement, cell) for cell in cells])
        steps = np.diff(points, axis=0, prepend=points[:1])
        poses = [PoseStamped(header=header) for _ in cells]
        for stamped, (x, y), (east, north) in zip(poses, points.tolist(), steps, strict=True):
            pose, half_yaw = stamped.pose, np.arctan2(north, east) / 2
            pose.position.x, pose.position.y = x, y
            pose.orientation.z, pose.orientation.w = (
                float(np.sin(half_yaw)),
                float(np.cos(half_yaw)),
            )
        self._waypoint.publish(poses[min(1, len(poses) - 1)])
        self._plan.publish(Path(header=header, poses=poses))

    def _cut_off(self) -> str:
        if self._cell is None or not self._served or self._cell in self._served:
            return ""
        name = self._model.states[self._cell]
        return f"the goal cannot be reached from cell {name}; a smaller cell_size may open a way"

    def _on_goal(self, message: Any) -> None:
        frame, point = message.header.frame_id.strip("/"), message.pose.position
        try:
            if frame not in ("", self._frame.strip("/")):
                raise ValueError(f"is in the frame {frame!r}, but frame_id is {self._frame!r}")
            cell = goal_cell(self._model, self._placement, point.x, point.y)
        except ValueError as error:
            self._refusal = f"the goal {error}; any earlier goal stands"
            self._node.get_logger().warning(self._refusal)
            raise Dropped("bad goal", self._refusal) from None
        self._refusal = ""
        self._set_rewards([float(state == cell) for state in range(len(self._model.states))])
        self._node.get_logger().info(f"the goal is cell {self._model.states[cell]}")
        if text := self._cut_off():
            self._health.warn("cut off", text)
