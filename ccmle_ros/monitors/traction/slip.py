"""Whether the robot, here and now, goes where its wheels say: stuck, slipping or skidding.

Each is a Shewhart chart (1931) on a moving sum of residuals, with a least size that matters.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.monitors.traction.samples import GENTLE, RADIUS, Sample, distance, size
from ccmle_ros.monitors.traction.segments import FORWARD, GYRO, SIDEWAYS, TURN
from ccmle_ros.monitors.traction.sliding import SlidingSums


@dataclass(frozen=True)
class StuckThresholds:
    """Shares of the driven motion that the robot made, over at least so long and so far."""

    stuck: float = 0.16
    freed: float = 0.25  # which ends the event
    seconds: float = 2.0
    metres: float = 0.5


@dataclass(frozen=True)
class SlipThresholds:
    """Shares of the driven distance that the robot lost, over at least so long and so far."""

    significant: float = 0.25  # slip, if that is also so many standard deviations
    deviations: float = 5.0
    certain: float = 0.4  # slip, even before the normal is learned
    certain_in_manoeuvre: float = 0.7  # the same, while speed or curvature is changing
    seconds: float = 1.5
    metres: float = 0.8
    pose_lag: float = 0.3  # seconds, which look like a loss while the robot speeds up


@dataclass(frozen=True)
class SkidThresholds:
    """How far one sample must be off: by so many standard deviations, and by more than wear."""

    deviations: float = 6.0
    metres: float = 0.2
    radians: float = 0.12
    wear_share: float = 0.15  # of the motion
    wear_veer: float = 0.4  # rad/m


STUCK, SLIP, SKID = StuckThresholds(), SlipThresholds(), SkidThresholds()


class Slip(NamedTuple):
    """What one sample showed.

    Attributes:
        stuck: None while there is too little to tell.
        share: The share of the motion that was made over the last `length` segments, if it slips.
        expected: Metres in the newest segment, and `made` those made of them.
    """

    stuck: bool | None
    share: float | None
    skid: bool
    length: int
    expected: float
    made: float


class SlipCheck:
    """Takes the samples in which the robot was driven."""

    def __init__(self) -> None:
        self._stuck = SlidingSums(STUCK.seconds, STUCK.metres)
        self._slip = SlidingSums(SLIP.seconds, SLIP.metres)
        self._speed, self._least = 0.0, STUCK.stuck
        self._before = np.zeros(GYRO + 1)  # the residual of the oldest segment in the last sample

    def update(
        self, sample: Sample, expected: Vector, scatter: Vector | None, aligned: bool
    ) -> Slip:
        """Judge a sample.

        Args:
            sample: The newest.
            expected: What a healthy robot would have made in each of its segments.
            scatter: The standard deviation of their sum, if it is known.
            aligned: Whether the pose is known to face forward. If not, any direction will do.
        """
        wanted, made, seconds = expected[-1], sample.made[-1], sample.newest.seconds
        metres = distance(wanted)
        drives = metres > 0.3 * size(wanted)  # and does not just turn on the spot
        direction = complex(wanted[FORWARD], wanted[SIDEWAYS]) / metres if drives else 1
        travel = complex(made[FORWARD], made[SIDEWAYS]) / direction
        turned = RADIUS * made[TURN] * np.sign(wanted[TURN])
        # Noise cancels in a sum of motions, and would not in a sum of their sizes.
        sums = self._stuck.add(seconds, size(wanted), travel.real, travel.imag, turned)
        stuck = math.hypot(*sums[2:]) < self._least * sums[1] if sums else None
        self._least = STUCK.freed if stuck else STUCK.stuck

        share = None
        if stuck:
            self._slip.rows.clear()
        elif drives:
            share = self._share(sample, metres, travel, scatter, aligned)
        skid = scatter is not None and _skids(sample, expected, scatter, self._before)
        self._before = sample.made[0] - expected[0]
        progress = travel.real if aligned else abs(travel)
        return Slip(
            stuck, share, skid, len(self._slip.rows), metres, progress if drives else metres
        )

    def _share(
        self, sample: Sample, metres: float, travel: complex, scatter: Vector | None, aligned: bool
    ) -> float | None:
        """Return the share of the last metres that was made, if that is a slip."""
        seconds, tight = sample.newest.seconds, sample.curvature > GENTLE
        if scatter is None:  # some bases give up speed for a tight curve
            variance, unsteady = 1e6, tight and sample.newest.wheels is None
        else:
            variance = scatter[FORWARD] ** 2 * seconds / sample.seconds
            unsteady = tight or sample.changing
        gross = metres * (SLIP.certain_in_manoeuvre if unsteady else SLIP.certain)
        before, self._speed = self._speed, metres / seconds
        gross += SLIP.pose_lag * max(self._speed - before, 0.0)
        sums = self._slip.add(seconds, metres, travel.real, travel.imag, gross, variance)
        if not sums:
            return None
        _, driven, along, across, gross, variance = sums
        made = along if aligned else math.hypot(along, across)
        allowed = max(min(SLIP.deviations * math.sqrt(variance), gross), SLIP.significant * driven)
        # A localiser's correction comes in one step, where a slip takes a while.
        step = max(metres - along for _, metres, along, *_ in self._slip.rows) if aligned else 0.0
        return made / driven if driven - made > max(allowed, step + allowed / 2) else None


def _skids(sample: Sample, expected: Vector, scatter: Vector, before: Vector) -> bool:
    residuals, total = sample.made - expected, expected.sum(axis=0)
    metres = SKID.metres + SKID.wear_share * distance(total)
    radians = SKID.radians + SKID.wear_share * abs(total[TURN]) + SKID.wear_veer * distance(total)
    least = np.array([metres, radians, metres, radians])
    off = abs(residuals.sum(axis=0))
    # Where stamps come in bursts, a turn shows in the wrong segment, and the two errors cancel.
    off[TURN] = min(off[TURN], abs(residuals[:, TURN].sum() + before[TURN]))
    large = off > np.maximum(SKID.deviations * scatter, least)
    skids = large & (off - abs(residuals).max(axis=0) > least / 2)  # and not in one step
    skids[FORWARD] &= sample.changing  # at a steady speed, that is slipping
    skids[SIDEWAYS] &= sample.changing or sample.may_slide  # or else the pose was corrected
    if sample.has_gyro:
        skids[TURN] = large[GYRO] and off[TURN] > radians / 2
    return bool(skids[:GYRO].any())
