"""From each pose to the next: what was commanded, what the wheels did, and what the robot did."""

import math
from typing import NamedTuple

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.sensing.odometry import Odometer, Path
from ccmle_ros.sensing.pose import Pose, PoseSettings, PoseTrack
from ccmle_ros.sensing.velocity import Command, CommandQueue, Span

FROZEN_SECONDS = 2.0
FROZEN_METRES = 1.0  # driven, before a frozen pose is worth a warning
LEAP = 0.2  # metres or radians beyond what the commands and the wheels explain, in one step
CORNER = 0.3  # radians between two poses, past which the way may be no arc


class Increment(NamedTuple):
    """The way from one pose to the next.

    Attributes:
        commands: Empty if some of them are unknown.
        confirmed: As in `CommandQueue`.
        lapsed: As in `CommandQueue`.
        wheels: What the wheels did, if known. Its turn is NaN if they do not measure that.
        gyro: The rotation by the gyro, or NaN.
    """

    start: Pose
    end: Pose
    commands: list[Span]
    confirmed: bool
    lapsed: bool
    wheels: Path | None
    gyro: float

    @property
    def seconds(self) -> float:
        """How long it took."""
        return self.end.time - self.start.time

    def planned(self) -> Path:
        """Return the way by the wheels, or else by the commands."""
        if self.wheels and not math.isnan(self.wheels.turn):
            return self.wheels
        return Path().then(span[:2] for span in self.commands)

    def made(self) -> tuple[float, float, float]:
        """Return the metres forward, the radians to the left and the metres to the left."""
        arc = Path.between(self.start, self.end)
        if abs(arc.turn) > CORNER and abs(arc.length) > LEAP:
            # Sparse poses cut corners. The way had the shape of the planned one.
            shape = self.planned().shape()
            if 0.5 < abs(shape) < 2:
                return arc._replace(length=arc.length / shape).motion()
        return arc.motion()


class Driving:
    """Makes no increment across a relocalisation, a frozen pose, or a time of unknown driving.

    Attributes:
        commands: Takes the commands.
        wheels: Takes the wheels' readings, if they are another source than the poses.
        gyro: Takes the gyro's.
        continued: Whether the newest pose followed on from the one before.
    """

    def __init__(self, settings: PoseSettings) -> None:
        self.commands, self.wheels, self.gyro = CommandQueue(settings), Odometer(), Odometer()
        self.continued = False
        self._settings = settings
        self._track = PoseTrack(settings)
        self._start: Pose | None = None
        self._spans: list[Span] | None = []  # since `_start`
        self._previous = 0.0  # the stamp of the pose before, which may have been a repeat
        self._usual_hold = self._usual_excess = self._frozen_metres = 0.0
        self._fastest = (0.0, 0.0)  # the speed and the turn lately commanded or measured

    def change_source(self) -> None:
        """Start afresh with the next pose, in whatever frame."""
        self._track = PoseTrack(self._settings)

    def update(self, pose: Pose, arrived: float = math.nan) -> Increment | None:
        """Return the increment that a pose completes, if any, or raise Dropped."""
        self.continued = continues = self._track.continues(pose)
        if math.isnan(pose.yaw):
            self._track.interrupt()
            raise Dropped("no heading", "the orientation is all zeros, or not a number")
        latest = self.commands.until(pose.time, arrived, continues)
        self._spans = None if latest is None or self._spans is None else self._spans + latest
        previous, self._previous = self._previous, pose.time
        start = self._start if continues else None
        if start and pose[1:4] == start[1:4] and self._waits(start, previous, pose, latest):
            return None
        spans, frozen = self._spans or [], self._frozen_metres > 0
        self._spans, self._start, self._frozen_metres = [], pose, 0.0
        if start is None:
            return None
        self._usual_hold = max(min(pose.time - start.time, 5.0), 0.9 * self._usual_hold)
        wheels, gyro = (one.between(start.time, pose.time) for one in (self.wheels, self.gyro))
        if frozen or not (spans or wheels):
            return None
        if wheels and not self.wheels.measures_turn:
            wheels = wheels._replace(turn=math.nan)
        flags = self.commands.confirmed, self.commands.lapsed
        increment = Increment(start, pose, spans, *flags, wheels, gyro.turn if gyro else math.nan)
        self._check_plausible(increment)
        return increment

    def _waits(self, start: Pose, previous: float, pose: Pose, latest: list[Span] | None) -> bool:
        """A slow localiser's pose is often repeated, with new stamps, until it has the next."""
        radius = self._settings.turn_radius
        if wheels := self.wheels.between(previous, pose.time):
            latest = [Span(Command(*wheels.motion()), 1.0)]
            moving = wheels.motion() != (0, 0, 0)
        else:
            moving = any(self.commands.moves(span.command) for span in self._spans or latest or ())
        if moving and pose.time - start.time > max(FROZEN_SECONDS, 3 * self._usual_hold):
            self._spans = []
            self._frozen_metres += sum(s.command.size(radius) * s.seconds for s in latest or ())
            if self._frozen_metres > FROZEN_METRES:
                raise Dropped("frozen", "the pose does not change at all, though the robot drives")
        return moving

    def _check_plausible(self, increment: Increment) -> None:
        """Refuse a step far longer than the driving explains, unless such steps are the rule."""
        seconds, velocities = increment.seconds, [span.command for span in increment.commands]
        if increment.wheels and seconds:
            velocities.append(Command(*(x / seconds for x in increment.wheels.motion())))
        speed, turn = (value * math.exp(-seconds / 2) for value in self._fastest)
        for velocity in velocities:
            speed, turn = max(speed, math.hypot(*velocity[::2])), max(turn, abs(velocity.turn))
        self._fastest = speed, turn
        made = Path.between(increment.start, increment.end)
        excess = max(
            abs(made.length) - (1.5 * speed + 0.2) * seconds,
            abs(made.turn) - (1.5 * turn + speed + 0.2) * seconds,
        )
        limit = max(LEAP, 4 * self._usual_excess)
        self._usual_excess += 0.1 * (min(max(excess, 0.0), 1.0) - self._usual_excess)
        if excess > limit:
            raise Dropped("jump", "the pose moved far more than the robot was driven")
