"""A wheeled robot's figures, events and floor, from its messages: live, or in a replay."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.learning.saved_file import SavedFile
from ccmle_ros.monitors.events import Events, Finding
from ccmle_ros.monitors.traction.base_check import BaseCheck
from ccmle_ros.monitors.traction.figures import Figures
from ccmle_ros.monitors.traction.floor import Floor
from ccmle_ros.monitors.traction.latency import Latency
from ccmle_ros.monitors.traction.maps import Maps
from ccmle_ros.monitors.traction.motors import Motors
from ccmle_ros.monitors.traction.pose_check import CLEAR_SECONDS, PoseCheck
from ccmle_ros.monitors.traction.samples import SLOWEST, distance, size
from ccmle_ros.monitors.traction.segments import FORWARD, Segment, Segmenter
from ccmle_ros.monitors.traction.settings import TractionSettings
from ccmle_ros.monitors.traction.verdicts import SLIP_SECONDS, Verdicts, place_of
from ccmle_ros.sensing.driving import FROZEN_METRES, Driving, Increment
from ccmle_ros.sensing.odometry import GyroReading, Odometer, WheelReading
from ccmle_ros.sensing.pose import Pose, PoseSettings
from ccmle_ros.sensing.velocity import Command

CAUSES = ("base", "stuck", "slip", "wear", "pose")
# Seconds of being told to move, after which an event from before a restart may end.
JUDGED_AFTER = {"base": 12.0, "stuck": 8.0, "slip": 0.0, "wear": 180.0, "pose": CLEAR_SECONDS}
REPORT_SECONDS = 0.95  # so that poses a second apart each make a report, however they jitter
WHEELS_PATIENCE = 10.0  # seconds without odometry, after which the commands stand for it
LOCALISED = ("map", "world", "earth", "utm")  # odometry in such a frame is a localiser's
BASE_FAULTS = "look for a speed cap, an emergency stop, a time-out or a stalled motor"

Reading = Pose | Command | WheelReading | GyroReading


def traction_file(checkpoint: str | Path, robot: int = 0) -> SavedFile:
    """Return the file beside an estimator's checkpoint that holds a robot's traction."""
    path = Path(f"{checkpoint}.traction{robot or ''}").expanduser()
    return SavedFile(path, "traction checkpoint")


class TractionMonitor:
    """Compares the commands, the wheels, the gyro and the poses.

    Attributes:
        maps: Says on which map a pose lies. The floor is learned only there.
        compared: The source that the poses were last compared with: "wheels" or "commands".
        commanded: False if the commands are made up from the wheels, and say nothing of the base.
        clock_offset: How far the wheels' stamps are ahead, if they are heard and not compared.
    """

    FORGOTTEN = "traction, the normal and the floor are forgotten"

    def __init__(
        self, sensing: PoseSettings, settings: TractionSettings, events: Events | None = None
    ) -> None:
        self.settings, self.driving = settings, Driving(sensing)
        self.events, self.maps = events or Events(), Maps()
        self.compared, self.clock_offset = "commands", 0.0
        self._wheels_stamp: float | None = None  # if they were heard since the last segment
        self._base, self._odometry = BaseCheck(sensing), Odometer()
        self._segmenter, self._pose_check = Segmenter(), PoseCheck()
        self._pose = Pose(0.0, 0.0, 0.0)
        self._since_wheels = math.inf
        self._latency = Latency(self.driving.wheels, self.driving.gyro)
        self._reversing = self._wheels_are_poses = False
        self.commanded, self._told_speed = True, 0.0
        self._told_to_move, self._stamp = 0.0, math.inf  # seconds, and the newest stamp
        self._start_afresh()

    def reset(self, now: float) -> None:
        """Forget the figures, the normal and the floor, as after new tyres."""
        self.events.end_all((*CAUSES, "below"), self._pose.time or now)
        self._start_afresh()

    def set_limits(self, settings: TractionSettings) -> None:
        """Take new settings, and hold the figures against the limits in them."""
        self.settings, now = settings, self.floor.clock.stamp or self.floor.clock.latest
        held = {subject for cause, subject in self.events.holding if cause == "below"}
        for name, finding in self.figures.beyond_limits(settings, held).items():
            self.events.release("below", name)
            self.events.report("below", name, now, finding)

    def _start_afresh(self) -> None:
        self.figures, self.floor = Figures(), Floor(self.settings)
        self._verdicts: dict[str, Verdicts] = {}
        self._motors = Motors()
        self._pose_check, self._reported_at = PoseCheck(), -math.inf

    @property
    def verdicts(self) -> Verdicts:
        """Those of the sources in use. Poses by odometry have a normal of their own."""
        name = "odometry" if self._pose.odometry and self.compared == "commands" else self.compared
        if name not in self._verdicts:
            self._verdicts[name] = self._new_verdicts(name, self.floor)
        return self._verdicts[name]

    def change_source(self) -> None:
        """Start afresh with the next pose, which comes from another topic."""
        self.driving.change_source()
        self._pose_check = PoseCheck()

    def update(self, reading: Reading, arrived: float = math.nan) -> Increment | None:
        """Take a message. Return the increment that it completes, if any, or raise Dropped."""
        if isinstance(reading, (Pose, WheelReading)):
            self._count_driving(reading.time)
        if isinstance(reading, Pose):
            self._wheels_are_poses = reading.odometry and not reading.frame.endswith(LOCALISED)
            if self._wheels_are_poses and self._since_wheels > WHEELS_PATIENCE:
                self._on_odometry(reading, arrived)
            return self._on_pose(reading, arrived)
        if isinstance(reading, WheelReading):
            self._on_wheels(reading, arrived)
        elif isinstance(reading, Command):
            self.driving.commands.add(reading, arrived)
            self._base.commands.add(reading, arrived)
            self._told_speed = reading.speed
        elif not math.isnan(reading.turn):
            self.driving.gyro.add(WheelReading(reading.time, Command(0.0, reading.turn)))
        return None

    def wheels_rest(self) -> bool:
        """Return whether odometry says that the wheels have stood still for the last seconds."""
        now = self.driving.wheels.clock.stamp or 0.0
        path = self.driving.wheels.between(now - 1, now)
        return path is not None and size(np.array(path.motion())) < SLOWEST

    def report_due(self) -> bool:
        """Return True once for each second on the poses' clock."""
        if (
            self.floor.clock.stamp is None
            or self.floor.clock.elapsed < self._reported_at + REPORT_SECONDS
        ):
            return False
        self._reported_at = self.floor.clock.elapsed
        self.set_limits(self.settings)
        return True

    def state(self) -> dict[str, Any]:
        """Return what `restore` needs, as plain data."""
        return {
            "wheels": self.figures.state(),
            "floor": self.floor.state(),
            "normals": {name: verdicts.state() for name, verdicts in self._verdicts.items()},
            "compared": self.compared,
            "maps": self.maps.state(),
            "latency": self._latency.state(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a saved state, or raise and change nothing."""
        figures, floor, verdicts = Figures(), Floor(self.settings), {}
        figures.restore(state["wheels"])
        floor.restore(state["floor"])
        for name, saved in state.get("normals", {}).items():
            verdicts[name] = self._new_verdicts(name, floor)
            verdicts[name].restore(saved)
        if "latency" in state:
            self._latency.restore(state["latency"])
        self.maps.restore(state.get("maps", {}))
        self.figures, self.floor, self._verdicts = figures, floor, verdicts
        self.compared = "wheels" if state.get("compared") == "wheels" else "commands"
        self.set_limits(self.settings)

    def _count_driving(self, stamp: float) -> None:
        passed = stamp - self._stamp
        if not -1 < passed <= 0:  # the wheels' stamps and the poses' interleave
            self._stamp = stamp
            self._told_to_move += passed if 0 < passed < 5 and self.driving.commands.moving else 0
        for cause, subject in self.events.holding:
            if self._told_to_move >= JUDGED_AFTER.get(cause, math.inf):
                self.events.release(cause, subject)

    def _new_verdicts(self, name: str, floor: Floor) -> Verdicts:
        return Verdicts(name == "wheels", self.events, floor, self.maps.name_of)

    def _on_wheels(self, reading: WheelReading, arrived: float) -> None:
        continues = self.driving.wheels.add(reading)
        self._wheels_stamp = reading.time
        self._check_base(self.driving.wheels, reading.time, arrived, continues)
        # A localiser may fall silent when the robot stops.
        if self.compared == "wheels" and reading.time > self._pose.time + SLIP_SECONDS:
            self.events.end("slip", "", reading.time)

    def _on_odometry(self, pose: Pose, arrived: float) -> None:
        """Poses that are the wheels' own can show a fault of the base, and none of the floor."""
        if self._wheels_stamp is None and math.isfinite(pose.x + pose.y + pose.yaw):
            with suppress(Dropped):  # the pose is dropped for the same reason
                continues = self._odometry.add(WheelReading(pose.time, Command(0, 0), pose))
                self._check_base(self._odometry, pose.time, arrived, continues)

    def _check_base(self, wheels: Odometer, now: float, arrived: float, continues: bool) -> None:
        self._base.update(wheels, now, arrived, continues)
        if self.commanded and (share := self._base.share) is not None:
            text = f"the wheels make {share:.0%} of what is commanded: {BASE_FAULTS}"
            values = {"share": round(share, 2)} | place_of(self._pose)
            self.events.report("base", "", now, Finding(text, values, 1 - share))
        elif not self._motors.side:
            self.events.end("base", "", now)

    def _signed(self, segment: Segment) -> Segment:
        """Some odometry counts forward in reverse. Until it has gone backwards, lend it a sign."""
        if segment.wheels is None or self.driving.wheels.signed or segment.wheels[FORWARD] <= 0:
            return segment
        told = self._told_speed * segment.seconds * self.driving.commands.moving
        told = told if segment.commanded is None else segment.commanded[FORWARD]
        for metres in (segment.made[FORWARD], told * self.commanded):  # the command has the say
            if abs(metres) > segment.wheels[FORWARD] / 2:
                self._reversing = metres < 0
        return segment._replace(wheels=segment.wheels * (-1, 1, 1)) if self._reversing else segment

    def _on_pose(self, pose: Pose, arrived: float) -> Increment | None:
        increment = None
        try:
            if math.isfinite(pose.time):
                self.floor.tick(pose.time)
                self._pose_check.see(pose, arrived)
            increment = self.driving.update(pose, arrived)
        except Dropped as dropped:
            if dropped.reason == "frozen":
                self._on_frozen(pose)
            raise
        else:
            self._pose = pose
            if increment:
                segments = self._segmenter.update(increment, self.figures.steering.veer)
                for segment in self._latency.update(segments, pose.time):
                    self._on_segment(self._signed(segment))
        finally:
            self._report_pose(pose.time)
        return increment

    def _on_segment(self, segment: Segment) -> None:
        self.figures.update(segment)
        self._since_wheels = (
            0.0 if segment.wheels is not None else self._since_wheels + segment.seconds
        )
        self.compared = "wheels" if self._since_wheels < WHEELS_PATIENCE else "commands"
        heard, self._wheels_stamp = self._wheels_stamp, None
        if self.compared == "wheels":
            self.clock_offset = 0.0
        elif heard is not None:
            self.clock_offset = heard - segment.end.time
        elif distance(segment.made) > SLOWEST * segment.seconds and not (
            self._wheels_are_poses or self._motors.side
        ):
            self.events.end("base", "", segment.end.time)
        driven = segment.wheels if self.compared == "wheels" else segment.commanded
        if self.commanded:
            self._check_motors(segment)
        if driven is not None:
            blameless = self._motors.cutting or (
                self._wheels_are_poses and self.compared != "wheels"
            )
            self.verdicts.update(segment, driven, self._pose_check, blameless)

    def _check_motors(self, segment: Segment) -> None:
        motors, blamed = self._motors, self._motors.side
        if segment.wheels is not None and self.driving.wheels.measures_turn:
            motors.update(segment, segment.wheels, self._latency.offset)
        elif self._pose_check.trusted or blamed:
            motors.update(segment, segment.made, 0.0)
            if motors.side and not blamed:  # until now, its cut-outs looked like slips
                self.floor.retract(segment.end.time - motors.began)
        if side := motors.side:
            text = (
                f"the {side} wheel stops now and then, wherever it is: check its motor and wiring"
            )
            self.events.report("base", "", segment.end.time, Finding(text, {}, 1.0))

    def _on_frozen(self, pose: Pose) -> None:
        """A real localiser has noise, so a pose that does not change at all says less."""
        has_wheels = self.driving.wheels.between(pose.time, pose.time) is not None
        if pose.odometry and not has_wheels:
            finding = Finding(f"odometry stands still: {BASE_FAULTS}", place_of(pose))
            self.events.report("base", "", pose.time, finding)
        elif held := self.events.held("stuck"):
            self.events.report("stuck", "", pose.time, Finding(held.text, held.values))
        else:
            checks = "what holds it, or the localiser" + ("" if has_wheels else ", or the base")
            text = (
                f"the pose does not change at all, at ({pose.x:.1f}, {pose.y:.1f}): check {checks}"
            )
            self.events.report("stuck", "", pose.time, Finding(text, place_of(pose)))
            if (name := self.maps.name_of(pose)) is not None:
                self.floor.add(name, pose, pose, FROZEN_METRES, FROZEN_METRES)

    def _report_pose(self, now: float) -> None:
        fault = self._pose_check.fault
        if fault and not self.events.held("pose"):
            # What led up to this was the pose's fault too.
            self.floor.retract(CLEAR_SECONDS)
            self.events.end_all(("stuck", "slip", "wear"), now)
        if math.isfinite(now):
            self.events.report("pose", "", now, Finding(fault, {}) if fault else None)
