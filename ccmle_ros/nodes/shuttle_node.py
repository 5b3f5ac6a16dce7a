"""ccmle_shuttle: the robot of `wet_floor`, with what Nav2 would publish and listen to."""

import math
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist
from nav_msgs.msg import MapMetaData, OccupancyGrid
from std_msgs.msg import Float64MultiArray, Header

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.nodes.plumbing import messages, parameters
from ccmle_ros.nodes.plumbing.ports import LATCHED, STREAM
from ccmle_ros.nodes.plumbing.settings import ShuttleSettings
from ccmle_ros.nodes.plumbing.simulation import SimulationNode
from ccmle_ros.scenarios import wet_floor
from ccmle_ros.scenarios.wet_floor import HEIGHT, MAP, WALLS, WIDTH, Crossing, WetFloor
from ccmle_ros.sensing.pose import Pose
from ccmle_ros.sensing.velocity import Command

LEAD = 3.0  # simulated seconds by which it may run ahead of `traction`


class ShuttleNode(SimulationNode):
    """Runs as fast as the pose node follows, or at `rate`."""

    main_settings = ("seed", "steps")

    def __init__(self) -> None:
        super().__init__("ccmle_shuttle")
        self._settings = settings = parameters.declare(self, ShuttleSettings)
        self._world = WetFloor(settings.seed)
        self._trips: list[Crossing] = []
        self._followed, self._masked = self._world.robot.time, False
        self._stepped_at = time.monotonic()

        self.open(settings.silence, settings.rate, settings.record)
        ports = self.ports
        self._commands = ports.output(Twist, "cmd_vel", STREAM)
        self._poses = ports.output(PoseWithCovarianceStamped, "pose", STREAM)
        info = MapMetaData(resolution=MAP.resolution, width=WIDTH, height=HEIGHT)
        walls = messages.occupancy(Header(frame_id=MAP.frame), info, MAP.pixels)
        ports.output(OccupancyGrid, "map", LATCHED).publish(walls)
        ports.input(OccupancyGrid, "traction_mask", LATCHED, self._on_mask)
        ports.input(Float64MultiArray, "traction", LATCHED, self._on_traction, self._run, main=True)
        self._figures: list[float] = []
        ports.every(0.02, self._run)
        ports.every(2.0, self._report)

    def summary(self) -> str:
        """Return how the trips went."""
        self._report()
        return wet_floor.summary(self._trips) if self._trips else ""

    def _report(self) -> None:
        if len(self._figures) == 3:
            form = "drive {:.2f}, turn {:.2f}, veer {:+.2f}".format
            truth = form(*self._world.traction)
            self.get_logger().info(
                f"traction: {form(*np.round(self._figures, 2) + 0.0)} (truth, here: {truth})"
            )

    def _on_mask(self, message: Any) -> None:
        if len(message.data) != WALLS.size:
            raise Dropped("wrong size", "the mask is another map's")
        self._world.mask, self._masked = np.array(message.data).reshape(WALLS.shape), True

    def _on_traction(self, message: Any) -> None:
        self.ports.health.heard()
        self._followed = message.data[0] if message.data else self._followed
        self._figures = list(message.data[1:])

    def _run(self) -> None:
        ends = (self._commands, self._poses)
        if not (self._masked and all(end.get_subscription_count() for end in ends)):
            return
        if time.monotonic() - self._stepped_at > 1:  # the pose node was restarted, and missed some
            self._followed = self._world.robot.time
        while self._world.robot.time < self._followed + LEAD and not self.finished:
            if not self.may_step():
                return
            self._stepped_at = time.monotonic()
            command, pose, trip = self._world.step()
            self._publish(command, pose)
            if trip:
                self._finish(trip)

    def _publish(self, command: Command, pose: Pose) -> None:
        twist, seen = Twist(), PoseWithCovarianceStamped()
        twist.linear.x, twist.angular.z = command.speed, command.turn
        seen.header = Header(stamp=messages.stamp(pose.time), frame_id=pose.frame)
        place, facing = seen.pose.pose.position, seen.pose.pose.orientation
        place.x, place.y = pose.x, pose.y
        facing.z, facing.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
        seen.pose.covariance[::7] = pose.variance
        self._commands.publish(twist)
        self._poses.publish(seen)

    def _finish(self, trip: Crossing) -> None:
        self.get_logger().info(trip.in_words())
        self._trips = [*self._trips[:9999], trip._replace(track=[])]
        mask = self._world.planned_on.tolist()
        self.write({"trip": trip._asdict(), "mask": mask, "reward": -trip.seconds})
        self.finished = trip.number == self._settings.steps
