"""What the wheels or a gyro measured, integrated between any two recent stamps."""

import cmath
import math
from bisect import bisect_right
from collections.abc import Iterable
from typing import Any, NamedTuple

from ccmle_ros.inputs.clock import Clock, Tick
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.sensing.pose import Pose
from ccmle_ros.sensing.velocity import Command

MAX_GAP = 1.5  # seconds between readings, across which nothing is integrated
EXTRAPOLATED = 0.5  # seconds past the newest reading, since a pose may arrive first
HISTORY = 30.0  # seconds
MAX_SPEED = 100.0  # m/s or rad/s


class WheelReading(NamedTuple):
    """The wheels' velocity, and their dead-reckoned pose if given. An unmeasured turn is NaN."""

    time: float
    velocity: Command
    pose: Pose | None = None

    @classmethod
    def from_message(cls, message: Any, time: float) -> "WheelReading":
        """Read an Odometry, or a stamped pose, from rclpy or a bag."""
        given = Command.from_message(message.twist) if hasattr(message, "twist") else Command(0, 0)
        return cls(time, given, Pose.from_message(message, time))


class GyroReading(NamedTuple):
    """A rate of turn in rad/s."""

    time: float
    turn: float

    @classmethod
    def from_message(cls, message: Any, time: float) -> "GyroReading":
        """Read an Imu, from rclpy or a bag. If it has no gyro, the rate is NaN."""
        absent = message.angular_velocity_covariance[0] == -1
        return cls(time, math.nan if absent else message.angular_velocity.z)


class Path(NamedTuple):
    """A way travelled. Places are complex numbers, forward + i × left.

    Attributes:
        length: The sum of all steps, each in the robot's frame at the time.
        turn: The rotation to the left.
        chord: The end, seen from the start.
    """

    length: complex = 0j
    turn: float = 0.0
    chord: complex = 0j

    @classmethod
    def between(cls, start: Pose, end: Pose) -> "Path":
        """Return the arc from one pose to another."""
        turn = math.remainder(end.yaw - start.yaw, math.tau)
        chord = complex(end.x - start.x, end.y - start.y) * cmath.exp(-1j * start.yaw)
        return cls(chord / _chord_of_unit_arc(turn), turn, chord)

    def then(self, steps: Iterable[tuple[Command, float]]) -> "Path":
        """Return it continued at some velocities, each for so many seconds."""
        length, turn, chord = self
        for (forward, rate, sideways), seconds in steps:
            step = complex(forward, sideways) * seconds
            chord += step * cmath.exp(1j * turn) * _chord_of_unit_arc(rate * seconds)
            length, turn = length + step, turn + rate * seconds
        return Path(length, turn, chord)

    def after(self, beginning: "Path") -> "Path":
        """Return what is left of it after its beginning."""
        chord = (self.chord - beginning.chord) * cmath.exp(-1j * beginning.turn)
        return Path(self.length - beginning.length, self.turn - beginning.turn, chord)

    def motion(self) -> tuple[float, float, float]:
        """Return the metres forward, the radians to the left and the metres to the left."""
        return self.length.real, self.turn, self.length.imag

    def shape(self) -> complex:
        """Return its chord ÷ that of an arc with the same length and turn."""
        arc = self.length * _chord_of_unit_arc(self.turn)
        return self.chord / arc if abs(arc) > 1e-9 else 1


def _chord_of_unit_arc(turn: float) -> complex:
    half = turn / 2
    return cmath.exp(1j * half) * (math.sin(half) / half if half else 1.0)


class Odometer:
    """Prefers the steps between poses to velocities, which drivers smooth, or leave at zero."""

    def __init__(self) -> None:
        self.clock = Clock(MAX_GAP)
        self.measures_turn = True
        self._last: WheelReading | None = None
        self._times: list[float] = []
        self._paths: list[tuple[Path, Command]] = []  # so far, and the velocity that led there

    def add(self, reading: WheelReading) -> bool:
        """Take a reading. Return whether it follows on from the last, or raise Dropped."""
        self.measures_turn = not math.isnan(reading.velocity.turn)
        if not self.measures_turn:
            reading = reading._replace(velocity=reading.velocity._replace(turn=0.0))
        if not (math.isfinite(reading.time) and sum(map(abs, reading.velocity)) < MAX_SPEED):
            raise Dropped("not finite", "a reading of the wheels or the gyro")
        tick = self.clock.tick(reading.time)
        if tick is Tick.STRAY:
            raise Dropped("out of order", "a reading of the wheels or the gyro")
        last, self._last = self._last, reading
        if last is None or tick is not Tick.CONTINUES:
            self._times, self._paths = [reading.time], [(Path(), reading.velocity)]
            return False
        if reading.time == last.time:
            self._last = last
            return True
        velocity = _mean_velocity(last, reading)
        self._times.append(reading.time)
        self._paths.append(
            (self._paths[-1][0].then([(velocity, reading.time - last.time)]), velocity)
        )
        if self._times[0] < reading.time - 2 * HISTORY:
            kept = bisect_right(self._times, reading.time - HISTORY) - 1
            del self._times[:kept], self._paths[:kept]
        return True

    def between(self, start: float, end: float) -> Path | None:
        """Return the way between two stamps, or None if the readings do not cover them."""
        if not self._times or start < self._times[0] or end > self._times[-1] + EXTRAPOLATED:
            return None
        return self._at(end).after(self._at(start))

    def _at(self, time: float) -> Path:
        place = bisect_right(self._times, time) - 1
        velocity = self._paths[min(place + 1, len(self._paths) - 1)][1]
        return self._paths[place][0].then([(velocity, time - self._times[place])])


def _mean_velocity(before: WheelReading, after: WheelReading) -> Command:
    seconds = after.time - before.time
    stated = Command(*((a + b) / 2 for a, b in zip(before.velocity, after.velocity, strict=True)))
    if before.pose and after.pose and before.pose[1:4] != after.pose[1:4]:
        stepped = Command(*(x / seconds for x in Path.between(before.pose, after.pose).motion()))
        # Odometry that is reset leaps, and so does one that a localiser corrects. NaN fails too.
        limit = 2 * stated.size(1) + 1 if any(stated) else MAX_SPEED / 10
        if sum(map(abs, stepped)) < 2 * limit:
            return stepped
    return stated
