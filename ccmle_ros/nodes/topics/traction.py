"""The pose node's `traction` and `traction_mask`, with their warnings and their checkpoint."""

import math
from array import array
from typing import Any

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray, Header

from ccmle_ros.monitors.traction.maps import Map
from ccmle_ros.monitors.traction.mask import Mask
from ccmle_ros.monitors.traction.monitor import CAUSES, TractionMonitor, traction_file
from ccmle_ros.monitors.traction.settings import TractionSettings
from ccmle_ros.monitors.traction.verdicts import place_of
from ccmle_ros.nodes.plumbing import messages, parameters
from ccmle_ros.nodes.plumbing.health import OK, Problem
from ccmle_ros.nodes.plumbing.ports import LATCHED, Ports
from ccmle_ros.nodes.plumbing.settings import PoseNodeSettings
from ccmle_ros.sensing.driving import Increment
from ccmle_ros.sensing.pose import Pose, PoseSettings, heading

MASK_SECONDS = 2.0
MAX_OFFSET = 1.0  # seconds between the stamps of the wheels and the poses


class TractionOutputs:
    """Everything is timed on the poses' clock."""

    def __init__(
        self, node: Node, ports: Ports, sensing: PoseSettings, saving: PoseNodeSettings
    ) -> None:
        self._node, self._health, self._optional = node, ports.health, saving.optional
        settings = parameters.declare(node, TractionSettings)
        self._monitoring = ports.monitoring
        self.monitor = TractionMonitor(sensing, settings, ports.monitoring.events)
        ports.health.worded = lambda one: f"{one.cause}: " * (one.cause in CAUSES) + one.text
        parameters.on_change(node, settings, self.monitor.set_limits)
        self._figures = ports.output(Float64MultiArray, "traction", LATCHED)
        self._masks = ports.output(OccupancyGrid, "traction_mask", LATCHED)
        self._tell_nav2(ports)
        self._mask: Mask | None = None
        self._pose = Pose(0.0, 0.0, 0.0)
        self._masked_at = -math.inf
        self._heard = False  # whether a pose has come since the last tick
        self._moved = False  # until then, a localiser may be waiting to be told where it is
        file = traction_file(saving.checkpoint, saving.robot) if saving.checkpoint else None
        ports.monitoring.run(self.monitor, file, saving.checkpoint_period)
        self._floor = self.monitor.floor
        if self._floor.clock.latest:  # it was restored
            self._publish_figures()
        self._calibration_said = bool(self.monitor.verdicts.calibration())
        ports.housekeeping.add(0.2, self._follow_reset)
        ports.latest(OccupancyGrid, "map", self._on_map)
        ports.housekeeping.add(MASK_SECONDS, self._while_parked)

    def change_source(self) -> None:
        """Start afresh with the next pose, which comes from another topic."""
        self.monitor.change_source()

    def update(self, pose: Pose, arrived: float) -> Increment | None:
        """Take a pose. Return the increment that it completes, if any, or raise Dropped."""
        self._heard, monitor = True, self.monitor
        try:
            increment = monitor.update(pose, arrived)
        finally:
            if monitor.report_due():
                self._pose = pose
                self._publish_figures()
                if monitor.floor.clock.elapsed >= self._masked_at + MASK_SECONDS:
                    self._publish_mask()
        if increment and (monitor.driving.commands.moving or increment.planned().length):
            self._moved = True
            self._monitoring.changed()
        return increment

    def diagnose(self) -> tuple[list[Problem], dict[str, Any]]:
        """Return the problems and the values for `/diagnostics`."""
        monitor, figures, remind = self.monitor, self.monitor.figures, self._health.remind
        problems = []
        excused = not self._moved or (self._optional and self._pose.odometry)
        if self._mask and not excused and monitor.maps.name_of(self._pose) is None:
            frames = (
                f"the poses are in frame {self._pose.frame!r} and the map in {monitor.maps.frame!r}"
            )
            text = f"the floor is not learned: {frames}; remap `pose` to your localiser's topic"
            problems.append(remind("frames", text))
        if abs(monitor.clock_offset) > MAX_OFFSET:
            text = f"odom is not used: its stamps are {monitor.clock_offset:+.3g} s from the poses'"
            problems.append(remind("offset", text))
        progress, calibration = monitor.verdicts.progress(), monitor.verdicts.calibration()
        if progress < 1:
            problems.append(
                (OK, f"learning what is normal ({progress:.0%}): only gross faults show")
            )
        if calibration and not self._calibration_said:
            self._calibration_said = True
            self._node.get_logger().info(calibration)
        values: dict[str, Any] = {
            name: f"{value:.3f}" for name, value in figures.traction()._asdict().items()
        }
        values |= {
            "not yet measured": ", ".join(figures.untried()) or "none",
            "poses compared with": monitor.compared,
            "normal": "learning" if progress < 1 else calibration or "learned",
            "floor cells": len(monitor.floor),
        } | place_of(self._pose)
        return problems, values

    def _tell_nav2(self, ports: Ports) -> None:
        """Nav2's KeepoutFilter learns of its mask from one latched message."""
        try:
            from nav2_msgs.msg import CostmapFilterInfo
        except ImportError:
            return
        info = CostmapFilterInfo(type=0, filter_mask_topic=self._masks.topic_name, multiplier=1.0)
        ports.output(CostmapFilterInfo, "traction_filter_info", LATCHED).publish(info)

    def _follow_reset(self) -> None:
        """A reset replaces the floor, and so outdates what is latched."""
        if self._floor is not self.monitor.floor:
            self._floor, self._calibration_said = self.monitor.floor, False
            if self._mask:
                self._mask = Mask(self._mask.grid, self.monitor.settings)
            self._publish_figures()
            self._publish_mask()

    def _on_map(self, message: Any) -> None:
        grid, mask, before = Map.from_message(message), self._mask, self.monitor.maps.name
        if abs(heading(message.info.origin.orientation)) > 1e-3:
            self._health.warn(
                "rotated", "the map's origin is rotated; like Nav2, ignoring that", 60
            )
        self._info = message.info
        self.monitor.maps.use(grid)
        if mask is None or not mask.fits(grid) or self.monitor.maps.name != before:
            self._mask = Mask(grid, self.monitor.settings)
        if mask is None:
            self._publish_mask()

    def _while_parked(self) -> None:
        """With no poses their clock stands still, yet a new map needs its mask."""
        if not self._heard:
            self._publish_mask()
        self._heard = False

    def _now(self) -> float:
        clock = self.monitor.floor.clock
        return clock.latest if clock.stamp is None else clock.stamp

    def _publish_figures(self) -> None:
        message = Float64MultiArray(
            data=array("d", [self._now(), *self.monitor.figures.traction()])
        )
        message.layout.data_offset = 1
        self._figures.publish(message)

    def _publish_mask(self) -> None:
        floor, mask = self.monitor.floor, self._mask
        self._masked_at = floor.clock.elapsed
        if mask and (pixels := mask.redrawn(floor.costs(self.monitor.maps.name))) is not None:
            header = Header(stamp=messages.stamp(self._now()), frame_id=mask.grid.frame)
            self._masks.publish(messages.occupancy(header, self._info, pixels))
