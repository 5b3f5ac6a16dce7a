"""Whether the robot, here and now, goes where its wheels say: stuck, slipping or skidding."""

import math
from typing import NamedTuple

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.monitors.traction.samples import GENTLE, RADIUS, Sample, distance, size
from ccmle_ros.monitors.traction.segments import FORWARD, GYRO, SIDEWAYS, TURN
from ccmle_ros.monitors.traction.sliding import SlidingSums

# Stuck: under a sixth of this much motion is made, and until over a quarter is.
STUCK_SHARE, STUCK_SECONDS, STUCK_METRES = 0.16, 2.0, 0.5
FREED_SHARE = 0.25
# Slipping: over this much driving, more is lost than the scatter explains. That is at least the
# first share. It is at most the second, which needs no normal, or the third in a manoeuvre.
SLIP_SECONDS, SLIP_METRES = 1.5, 0.8
LEAST_LOSS, GROSS_LOSS, GROSS_LOSS_IN_MANOEUVRE = 0.25, 0.4, 0.7
SLIP_DEVIATIONS = 5.0
LATENCY = 0.3  # seconds by which the pose may lag, which looks like loss while speeding up
# Skidding: one sample is this many standard deviations off, and more than wear could make it.
SKID_DEVIATIONS = 6.0
SKID_METRES, SKID_RADIANS = 0.2, 0.12
WEAR_SHARE, WEAR_VEER = 0.15, 0.4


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
        self._stuck = SlidingSums(STUCK_SECONDS, STUCK_METRES)
        self._slip = SlidingSums(SLIP_SECONDS, SLIP_METRES)
        self._speed, self._least = 0.0, STUCK_SHARE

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
        self._least = FREED_SHARE if stuck else STUCK_SHARE

        share = None
        if stuck:
            self._slip.rows.clear()
        elif drives:
            share = self._share(sample, metres, travel, scatter, aligned)
        skid = scatter is not None and _skids(sample, expected, scatter)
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
        gross = metres * (GROSS_LOSS_IN_MANOEUVRE if unsteady else GROSS_LOSS)
        before, self._speed = self._speed, metres / seconds
        gross += LATENCY * max(self._speed - before, 0.0)
        sums = self._slip.add(seconds, metres, travel.real, travel.imag, gross, variance)
        if not sums:
            return None
        _, driven, along, across, gross, variance = sums
        made = along if aligned else math.hypot(along, across)
        allowed = max(min(SLIP_DEVIATIONS * math.sqrt(variance), gross), LEAST_LOSS * driven)
        # A localiser's correction comes in one step, where a slip takes a while.
        step = max(metres - along for _, metres, along, *_ in self._slip.rows) if aligned else 0.0
        return made / driven if driven - made > max(allowed, step + allowed / 2) else None


def _skids(sample: Sample, expected: Vector, scatter: Vector) -> bool:
    residuals, total = sample.made - expected, expected.sum(axis=0)
    metres = SKID_METRES + WEAR_SHARE * distance(total)
    radians = SKID_RADIANS + WEAR_SHARE * abs(total[TURN]) + WEAR_VEER * distance(total)
    least = np.array([metres, radians, metres, radians])
    off = abs(residuals.sum(axis=0))
    large = off > np.maximum(SKID_DEVIATIONS * scatter, least)
    skids = large & (off - abs(residuals).max(axis=0) > least / 2)  # and not in one step
    skids[FORWARD] &= sample.changing  # at a steady speed, that is slipping
    if sample.has_gyro:
        skids[TURN] = large[GYRO] and off[TURN] > radians / 2
    return bool(skids[:GYRO].any())
