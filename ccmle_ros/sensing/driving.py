"""Poses and velocity commands become legs: what was commanded, and what the robot did.

A Twist has no stamp, so each command is placed between the two poses that it arrived between.
Only the poses' clock is ever used.
"""

import math
from collections import deque
from typing import Any, NamedTuple

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.sensing.pose import Pose, PoseSettings, PoseTrack

FROZEN_SECONDS = 2.0
FROZEN_METRES = 1.0  # commanded, before a frozen pose is worth a warning
LEAP = 0.2  # metres or radians beyond what the commands explain, in one step


class Command(NamedTuple):
    """In m/s, rad/s and m/s."""

    speed: float
    turn: float
    sideways: float = 0.0

    @classmethod
    def from_message(cls, message: Any) -> "Command":
        """Read a Twist or a TwistStamped, from rclpy or from a bag."""
        twist = getattr(message, "twist", message)
        return cls(twist.linear.x, twist.angular.z, twist.linear.y)

    def size(self, turn_radius: float) -> float:
        """Return one speed for it, in which a turn counts as its speed at this radius."""
        return max(math.hypot(self.speed, self.sideways), abs(self.turn) * turn_radius)


class Leg(NamedTuple):
    """The way from one pose to the next, and the commands on it with how long each held."""

    start: Pose
    end: Pose
    commands: list[tuple[Command, float]]
    confirmed: bool  # whether the last command is new, or a stop, and so cannot turn out to lapse
    lapsed: bool  # whether the last command was a stop that is no longer repeated

    @property
    def seconds(self) -> float:
        """How long it took."""
        return self.end.time - self.start.time

    def made(self) -> tuple[float, float, float]:
        """Return the metres ahead, the radians to the left and the metres to the left."""
        turned = math.remainder(self.end.yaw - self.start.yaw, math.tau)
        heading = self.start.yaw + turned / 2
        # The robot drove an arc, which is longer than its chord.
        stretch = turned / 2 / math.sin(turned / 2) if abs(turned) > 1e-6 else 1.0
        east, north = stretch * (self.end.x - self.start.x), stretch * (self.end.y - self.start.y)
        cos, sin = math.cos(heading), math.sin(heading)
        return east * cos + north * sin, turned, north * cos - east * sin


class Driving:
    """Makes no leg across a relocalisation, a frozen pose, or a time with no known command.

    `arrived` is in seconds on any one clock. Without it, commands count as evenly spaced.
    """

    def __init__(self, settings: PoseSettings) -> None:
        self.continued = False  # whether the newest pose followed on from the one before
        self._settings = settings
        self._track = PoseTrack(settings)
        self._waiting: deque[tuple[Command, float]] = deque(maxlen=10_000)
        self._command: Command | None = None
        self._commanded_at = -math.inf
        self._newest = (0.0, math.nan)  # the stamp and the arrival of the newest pose
        self._start: Pose | None = None
        self._held: list[tuple[Command | None, float]] = []  # since `_start`
        self._usual_hold = self._usual_excess = self._frozen_metres = 0.0
        self._briskest = (0.0, 0.0)  # the speed and the turn lately commanded

    def command(self, command: Command, arrived: float = math.nan) -> None:
        """Take a command, or raise Dropped."""
        if not math.isfinite(sum(command)):
            raise Dropped("not finite")
        if max(map(abs, command)) > 1e3:
            raise Dropped("out of range", f"a command of {max(command, key=abs):g}")
        self._waiting.append((command, arrived))

    @property
    def moving(self) -> bool:
        """Whether the newest command is to move."""
        return self._moves(self._waiting[-1][0] if self._waiting else self._command)

    def change_source(self) -> None:
        """Start afresh with the next pose, in whatever frame."""
        self._track = PoseTrack(self._settings)

    def update(self, pose: Pose, arrived: float = math.nan) -> Leg | None:
        """Return the leg that a pose completes, if any, or raise Dropped."""
        self.continued = continues = self._track.continues(pose)
        if math.isnan(pose.yaw):
            self._track.interrupt()
            raise Dropped("no heading", "the orientation is all zeros, or not a number")
        fresh = bool(self._waiting)
        if not continues:
            self._newest = (pose.time, arrived)
        self._place_commands(pose.time, arrived)
        timeout = self._settings.command_timeout
        lapsed = not fresh and (not continues or 0 < timeout < pose.time - self._commanded_at)
        if lapsed and self._moves(self._command):
            self._command = None
            self._held.append((None, 0.0))

        start = self._start if continues else None
        if start and self._waits_for_a_new_pose(start, pose):
            return None
        held, self._held, self._start, self._frozen_metres = self._held, [], pose, 0.0
        commands = [(command, seconds) for command, seconds in held if command]
        if start is None or len(commands) < len(held) or self._was_frozen(start, pose, commands):
            return None
        leg = Leg(start, pose, commands, fresh or not timeout or not self.moving, lapsed)
        self._check_plausible(leg)
        return leg

    def _moves(self, command: Command | None) -> bool:
        radius, slowest = self._settings.turn_radius, self._settings.min_speed
        return command is not None and command.size(radius) >= slowest

    def _place_commands(self, stamp: float, arrived: float) -> None:
        (before, arrived_before), self._newest = self._newest, (stamp, arrived)
        seconds, waited = stamp - before, arrived - arrived_before
        # Arrival times only mean something if the poses come about as fast as their clock runs.
        timely = seconds / 2 < waited < seconds * 2
        done = 0.0
        for place, (command, when) in enumerate(self._waiting):
            share = (when - arrived_before) / waited if timely else place / len(self._waiting)
            share = min(max(share, done), 1.0)
            if share > done:
                self._held.append((self._command, (share - done) * seconds))
            self._command, self._commanded_at, done = command, stamp, share
        self._held.append((self._command, (1 - done) * seconds))
        self._waiting.clear()

    def _waits_for_a_new_pose(self, start: Pose, pose: Pose) -> bool:
        """A slow localiser's pose is often repeated, with new stamps, until it has the next."""
        moves = [
            (command, seconds)
            for command, seconds in self._held
            if command and self._moves(command)
        ]
        if pose[1:4] != start[1:4] or not moves:
            return False
        if pose.time - start.time > self._patience():
            radius = self._settings.turn_radius
            self._frozen_metres += sum(command.size(radius) * seconds for command, seconds in moves)
            self._held.clear()
            if self._frozen_metres > FROZEN_METRES:
                raise Dropped("frozen", "the pose does not change at all, though told to move")
        return True

    def _was_frozen(self, start: Pose, pose: Pose, commands: list[tuple[Command, float]]) -> bool:
        seconds = pose.time - start.time
        self._usual_hold = max(min(seconds, 5.0), 0.9 * self._usual_hold)
        return sum(held for _, held in commands) < seconds - 1e-3

    def _patience(self) -> float:
        return max(FROZEN_SECONDS, 3 * self._usual_hold)

    def _check_plausible(self, leg: Leg) -> None:
        """Refuse a step far longer than the commands explain, unless such steps are the rule."""
        speed, turn = (value * math.exp(-leg.seconds / 2) for value in self._briskest)
        for command, _ in leg.commands:
            speed, turn = max(speed, command.size(0)), max(turn, abs(command.turn))
        self._briskest = speed, turn
        ahead, turned, aside = leg.made()
        excess = max(
            math.hypot(ahead, aside) - (1.5 * speed + 0.2) * leg.seconds,
            abs(turned) - (1.5 * turn + speed + 0.2) * leg.seconds,
        )
        limit = max(LEAP, 4 * self._usual_excess)
        self._usual_excess += 0.1 * (min(max(excess, 0.0), 1.0) - self._usual_excess)
        if excess > limit:
            raise Dropped("jump", "the pose moved far more than was commanded")
