"""Whether the pose can be the base's own. If it cannot, comparing it with the wheels is void."""

import cmath
import math
from dataclasses import dataclass
from typing import Any

from ccmle_ros.monitors.traction.samples import Sample, distance
from ccmle_ros.monitors.traction.segments import FORWARD, GYRO, SIDEWAYS, TURN
from ccmle_ros.monitors.traction.sliding import SlidingSums
from ccmle_ros.sensing.pose import Pose


@dataclass(frozen=True)
class PoseThresholds:
    """When a pose is at fault."""

    # The direction of travel is judged over this much driving, where the robot cannot be sliding.
    seconds: float = 5.0
    metres: float = 1.5
    samples: int = 8  # or one correction among sparse poses would do
    angle: float = math.radians(15)  # off the heading
    consistent: float = 0.98  # the mean resultant length (Mardia, 1972), for a spread of 11°
    radians: float = 1.5  # of turning, over which the heading is judged
    # It is lost if its rate of turn is off by so many rad/s, for this share of so many seconds.
    stray_rate: float = 0.1
    stray_share: float = 0.4
    stray_seconds: float = 8.0
    # One stamp is too few for this many poses over this long, or for many at any pace.
    repeats: int = 20
    repeat_seconds: float = 2.0
    many_repeats: int = 200


POSE = PoseThresholds()
CLEAR_SECONDS = 30.0  # of driving with no fault, which end one


class PoseCheck:
    """Watches the stamps, the heading, and the direction of travel.

    Attributes:
        fault: What is wrong, in words, or "".
        trusted: Whether the robot was seen to travel where the pose faces.
    """

    def __init__(self) -> None:
        self.fault, self.trusted = "", False
        self._clear_for = 0.0
        self._directions = SlidingSums(POSE.seconds, POSE.metres, POSE.samples)
        self._turns = SlidingSums(POSE.radians)
        self._strays = SlidingSums(POSE.stray_seconds)
        self._has_turned = False  # with the wheels; from then on, turning against them is a spin
        self._first: tuple[Pose, float] | None = None  # with the newest stamp, and its arrival
        self._repeats = 0

    def see(self, pose: Pose, arrived: float) -> None:
        """Take every pose, usable or not."""
        if self._first is None or self._first[0].time != pose.time:
            self._first, self._repeats = (pose, arrived), 0
        self._repeats += pose[1:3] != self._first[0][1:3]
        slow = self._repeats >= POSE.repeats and arrived - self._first[1] >= POSE.repeat_seconds
        if slow or self._repeats >= POSE.many_repeats:
            self._found("its stamps stand still, so nothing can be timed: fix its publisher")
        elif math.isnan(pose.yaw) and (pose.x or pose.y) and not self.trusted:
            self._found("it has no heading: use a pose with an orientation")

    def update(self, sample: Sample) -> None:
        """Take a sample in which the robot was driven."""
        seconds = sample.newest.seconds
        self._clear_for += seconds
        self._check_heading(float(sample.driven[-1, TURN]), float(sample.made[-1, TURN]))
        driven, made = sample.driven.sum(axis=0), sample.made.sum(axis=0)
        if sample.has_gyro and sample.newest.wheels is not None:
            self._check_against_gyro(seconds, driven / sample.seconds, made / sample.seconds)
        if not sample.may_slide and distance(made) > 0.6 * distance(driven) > 0:
            travel = _complex(made) / _complex(driven)
            self._check_direction(seconds, distance(sample.driven[-1]), travel / abs(travel))
        if self._clear_for > CLEAR_SECONDS:
            self.fault = ""

    def _check_against_gyro(self, seconds: float, driven: Any, made: Any) -> None:
        """Where two of three sources agree on the rate of turn, the third is wrong."""
        strays = abs(made[TURN] - made[GYRO]) > max(
            POSE.stray_rate, 3 * abs(made[GYRO] - driven[TURN])
        )
        sums = self._strays.add(seconds, seconds * strays)
        if sums and sums[1] > POSE.stray_share * sums[0]:
            self._found("it turns where the gyro and the wheels do not: the localiser may be lost")

    def _check_heading(self, driven: float, made: float) -> None:
        if abs(driven) < 0.02:
            return
        if not (sums := self._turns.add(abs(driven), made if driven > 0 else -made)):
            return
        if not any(made for _, made in self._turns.rows):
            self._found("its heading never changes: use a pose with an orientation")
        elif sums[1] < -0.5 * sums[0] and not self._has_turned:
            self._found("it turns against the wheels: its axes, or theirs, are mirrored")
        elif sums[1] > 0.1 * sums[0]:
            self._has_turned = True

    def _check_direction(self, seconds: float, metres: float, direction: complex) -> None:
        travel = metres * direction
        if not (sums := self._directions.add(seconds, metres, 1, travel.real, travel.imag)):
            return
        resultant, angle = cmath.polar(complex(*sums[3:]) / sums[1])
        if abs(angle) < POSE.angle:
            self.trusted = not self.fault
        elif resultant > POSE.consistent:
            self._found(
                f"the robot travels {abs(math.degrees(angle)):.0f}° off its heading: "
                "use the pose of the base, not of a turned sensor or with mirrored axes"
            )

    def _found(self, fault: str) -> None:
        self.fault, self.trusted, self._clear_for = self.fault or fault, False, 0.0


def _complex(motion: Any) -> complex:
    return complex(motion[FORWARD], motion[SIDEWAYS])
