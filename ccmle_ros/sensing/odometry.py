"""What the wheels or a gyro measured, integrated between any two recent stamps."""

import cmath
import math
from bisect import bisect_right
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.inputs.clock import Clock, Tick
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.sensing.pose import Pose
from ccmle_ros.sensing.velocity import Command

MAX_GAP = 1.5  # seconds between readings, across which nothing is integrated
EXTRAPOLATED = 0.5  # seconds past the newest reading, since a pose may arrive first
HISTORY = 30.0  # seconds
GRAVITY = 9.81  # m/s²
REVERSED = 0.2  # metres backwards in a row, which show that the speed has a sign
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


class Gyro:
    """Reads the rate of turn about the robot's vertical, however the IMU is mounted.

    The vertical comes from tf if that has the IMU's frame, else from gravity, else from the IMU's
    own orientation.
    """

    def __init__(self, mounting: Callable[[str], Any] = lambda frame: None) -> None:
        self._mounting, self._count = mounting, 0
        self._mounted: Any = None
        self._gravity = np.zeros(3)

    def from_message(self, message: Any, time: float) -> GyroReading:
        """Read an Imu, from rclpy or a bag. If it has no gyro, the rate is NaN."""
        if message.angular_velocity_covariance[0] == -1:
            return GyroReading(time, math.nan)
        if self._count % 200 == 0:
            self._mounted = self._mounting(message.header.frame_id)
        self._count += 1
        rate, (x, y, z) = message.angular_velocity, self._vertical(message)
        return GyroReading(time, float(x * rate.x + y * rate.y + z * rate.z))

    def _vertical(self, message: Any) -> Any:
        if self._mounted is not None:
            return self._mounted
        felt, q = message.linear_acceleration, message.orientation
        if math.isfinite(felt.x + felt.y + felt.z):
            self._gravity += ((felt.x, felt.y, felt.z) - self._gravity) / min(self._count, 500)
        if 0.7 * GRAVITY < (size := math.hypot(*self._gravity)) < 1.3 * GRAVITY:
            return self._gravity / size
        if not 0.9 < q.w * q.w + q.x * q.x + q.y * q.y + q.z * q.z < 1.1:
            return 0, 0, 1
        return 2 * (q.x * q.z - q.w * q.y), 2 * (q.y * q.z + q.w * q.x), 1 - 2 * (q.x**2 + q.y**2)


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
    """Prefers the steps between poses to velocities, which drivers smooth, or leave at zero.

    Attributes:
        signed: Whether it has been seen to go backwards. Some count forward while they reverse.
    """

    def __init__(self) -> None:
        self.clock = Clock(MAX_GAP)
        self.measures_turn, self.signed = True, False
        self._backwards = 0.0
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
        self._backwards = max(self._backwards - velocity.speed * (reading.time - last.time), 0.0)
        self.signed |= self._backwards > REVERSED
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

    def travel(self, times: Any) -> Any:
        """Return times × (metres forward, radians) so far, or None if the readings do not reach."""
        if not self._times or times[0] < self._times[0] or times[-1] > self._times[-1]:
            return None
        near = slice(
            bisect_right(self._times, times[0]) - 1, bisect_right(self._times, times[-1]) + 1
        )
        paths = np.array([(path.length.real, path.turn) for path, _ in self._paths[near]])
        return np.transpose([np.interp(times, self._times[near], axis) for axis in paths.T])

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
