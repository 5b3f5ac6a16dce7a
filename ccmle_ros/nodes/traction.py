"""The pose node's `traction` and `traction_mask`, with their warnings and their checkpoint."""

import math
from array import array
from functools import partial
from typing import Any

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray, Header
from std_srvs.srv import Trigger

from ccmle_ros.learning.saved_file import compact
from ccmle_ros.nodes import messages, parameters
from ccmle_ros.nodes.health import ERROR, Problem
from ccmle_ros.nodes.ports import LATCHED, Ports
from ccmle_ros.nodes.settings import PoseNodeSettings
from ccmle_ros.sensing.driving import Leg
from ccmle_ros.sensing.pose import Pose, heading
from ccmle_ros.streaming.autosave import Autosave
from ccmle_ros.traction.learner import TractionLearner, traction_file
from ccmle_ros.traction.mask import MapShape, Mask
from ccmle_ros.traction.settings import TractionSettings

MASK_SECONDS = 2.0


class TractionOutputs:
    """Everything is timed on the poses' clock."""

    def __init__(self, node: Node, ports: Ports, saving: PoseNodeSettings) -> None:
        self._node, self._health = node, ports.health
        settings = parameters.declare(node, TractionSettings)
        self._learner = TractionLearner(settings)
        parameters.on_change(node, settings, lambda new: setattr(self._learner, "settings", new))
        self._figures = ports.output(Float64MultiArray, "traction", LATCHED)
        self._masks = ports.output(OccupancyGrid, "traction_mask", LATCHED)
        self._mask: Mask | None = None
        self._pose = Pose(0.0, 0.0, 0.0)
        self._masked_at = -math.inf
        self._heard = False  # whether a pose has come since the last tick
        self._autosave: Autosave | None = None
        if saving.checkpoint:
            self._open(saving)
        node.create_service(Trigger, "~/reset", self._reset)
        ports.input(OccupancyGrid, "map", LATCHED, self._on_map)
        ports.every(MASK_SECONDS, self._while_parked)
        if self._autosave:
            ports.every(0.2, self._autosave.tick)

    def update(self, pose: Pose, leg: Leg | None) -> None:
        """Take a pose, usable or not, and the leg that it completed."""
        self._heard = True
        if leg and self._autosave and any(any(command) for command, _ in leg.commands):
            self._autosave.changed()
        if self._learner.update(pose.time, leg):
            self._pose = pose
            self._publish_figures()
            if abs(pose.time - self._masked_at) >= MASK_SECONDS:
                self._publish_mask()

    def close(self) -> None:
        """Save what is unsaved."""
        if self._autosave:
            self._autosave.close()
            if self._autosave.problem:
                self._node.get_logger().error(self._autosave.problem)

    def diagnose(self) -> tuple[list[Problem], dict[str, Any]]:
        """Return the problems and the values for `/diagnostics`."""
        learner, wheels = self._learner, self._learner.wheels
        problems = [
            self._health.remind(text[:5], text) for text in wheels.complaints(learner.settings)
        ]
        if self._mask and not learner.on_map(self._pose.frame):
            frames = (
                f"the poses are in frame {self._pose.frame!r} and the map in {learner.map_frame!r}"
            )
            text = f"the floor is not learned: {frames}; remap `pose` to your localiser's topic"
            problems.append(self._health.remind("frames", text))
        if self._autosave and self._autosave.problem:
            problems.append((ERROR, self._autosave.problem))
        values = {name: f"{value:.3f}" for name, value in wheels.traction()._asdict().items()}
        untried = ", ".join(wheels.untried()) or "none"
        return problems, values | {"not yet measured": untried, "floor cells": len(learner.floor)}

    def _open(self, saving: PoseNodeSettings) -> None:
        file = traction_file(saving.checkpoint, saving.robot)
        self._autosave = Autosave(
            file,
            saving.checkpoint_period,
            partial(file.read, self._restore),
            lambda: compact(self._learner.state()),
        )

    def _restore(self, state: dict[str, Any]) -> None:
        self._learner.restore(state)
        self._pose = Pose(self._learner.floor.stamp, 0.0, 0.0)
        self._publish_figures()

    def _reset(self, _: Any, response: Any) -> Any:
        self._learner.restore(TractionLearner(self._learner.settings).state())
        if self._autosave:
            self._autosave.changed()
        if self._mask:
            self._mask = Mask(self._learner.floor, self._mask.shape)
        self._publish_figures()
        response.success, response.message = True, "traction and the floor are forgotten"
        return response

    def _on_map(self, message: Any) -> None:
        shape = MapShape.from_message(message)
        if abs(heading(message.info.origin.orientation)) > 1e-3:
            self._health.warn(
                "rotated", "the map's origin is rotated; like Nav2, ignoring that", 60
            )
        first, self._info, self._learner.map_frame = self._mask is None, message.info, shape.frame
        if self._mask is None or self._mask.shape != shape:
            self._mask = Mask(self._learner.floor, shape)
        if first:
            self._publish_mask()

    def _while_parked(self) -> None:
        """With no poses their clock stands still, yet a new map needs its mask."""
        if not self._heard:
            self._publish_mask()
        self._heard = False

    def _publish_figures(self) -> None:
        figures = array("d", [self._pose.time, *self._learner.wheels.traction()])
        message = Float64MultiArray(data=figures)
        message.layout.data_offset = 1
        self._figures.publish(message)

    def _publish_mask(self) -> None:
        self._masked_at = self._pose.time
        if self._mask and (pixels := self._mask.redrawn()) is not None:
            header = Header(stamp=messages.stamp(self._pose.time), frame_id=self._mask.shape.frame)
            self._masks.publish(messages.occupancy(header, self._info, pixels))
