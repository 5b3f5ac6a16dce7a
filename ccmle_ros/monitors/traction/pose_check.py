"""Whether the pose can be the base's own. If it cannot, comparing it with the wheels is void."""

import cmath
import math
from typing import Any

from ccmle_ros.monitors.traction.samples import GENTLE, Sample, distance
from ccmle_ros.monitors.traction.segments import FORWARD, GYRO, SIDEWAYS, TURN
from ccmle_ros.monitors.traction.sliding import SlidingSums
from ccmle_ros.sensing.pose import Pose

# The direction of travel is judged over this much driving, where the robot cannot be sliding.
SECONDS, METRES = 5.0, 1.5
MAX_LATERAL_ACCELERATION = 0.3  # m/s²
MAX_ANGLE = math.radians(15)
CONSISTENT = 0.98  # the mean resultant length of the directions, for a spread of about 11°
RADIANS = 1.5  # of turning, over which the heading is judged
# It is lost if its rate of turn is off by so many rad/s, for this share of so many seconds.
STRAY_RATE, STRAY_SHARE, STRAY_SECONDS = 0.1, 0.4, 8.0
CLEAR_SECONDS = 30.0  # of driving with no fault, which end one
# One stamp is too few for this many poses over this long, or for this many at any pace.
REPEATS, REPEAT_SECONDS, MANY_REPEATS = 20, 2.0, 200


class PoseCheck:
    """Watches the stamps, the heading, and the direction of travel.

    Attributes:
        fault: What is wrong, in words, or "".
        trusted: Whether the robot was seen to travel where the pose faces.
    """

    def __init__(self) -> None:
        self.fault, self.trusted = "", False
        self._clear_for = 0.0
        self._directions, self._turns = SlidingSums(SECONDS, METRES), SlidingSums(RADIANS)
        self._strays = SlidingSums(STRAY_SECONDS)
        self._has_turned = False  # with the wheels; from then on, turning against them is a spin
        self._first: tuple[Pose, float] | None = None  # with the newest stamp, and its arrival
        self._repeats = 0

    def see(self, pose: Pose, arrived: float) -> None:
        """Take every pose, usable or not."""
        if self._first is None or self._first[0].time != pose.time:
            self._first, self._repeats = (pose, arrived), 0
        self._repeats += pose[1:3] != self._first[0][1:3]
        slow = self._repeats >= REPEATS and arrived - self._first[1] >= REPEAT_SECONDS
        if slow or self._repeats >= MANY_REPEATS:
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
        lateral = distance(driven) * abs(driven[TURN]) / sample.seconds**2
        gripping = sample.curvature <= GENTLE and lateral < MAX_LATERAL_ACCELERATION
        if gripping and distance(made) > 0.6 * distance(driven) > 0:
            travel = _complex(made) / _complex(driven)
            self._check_direction(seconds, distance(sample.driven[-1]), travel / abs(travel))
        if self._clear_for > CLEAR_SECONDS:
            self.fault = ""

    def _check_against_gyro(self, seconds: float, driven: Any, made: Any) -> None:
        """Where two of three sources agree on the rate of turn, the third is wrong."""
        strays = abs(made[TURN] - made[GYRO]) > max(STRAY_RATE, 3 * abs(made[GYRO] - driven[TURN]))
        sums = self._strays.add(seconds, seconds * strays)
        if sums and sums[1] > STRAY_SHARE * sums[0]:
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
        if not (sums := self._directions.add(seconds, metres, travel.real, travel.imag)):
            return
        resultant, angle = cmath.polar(complex(*sums[2:]) / sums[1])
        if abs(angle) < MAX_ANGLE:
            self.trusted = not self.fault
        elif resultant > CONSISTENT:
            self._found(
                f"the robot travels {abs(math.degrees(angle)):.0f}° off its heading: "
                "use the pose of the base, not of a turned sensor or with mirrored axes"
            )

    def _found(self, fault: str) -> None:
        self.fault, self.trusted, self._clear_for = self.fault or fault, False, 0.0


def _complex(motion: Any) -> complex:
    return complex(motion[FORWARD], motion[SIDEWAYS])
