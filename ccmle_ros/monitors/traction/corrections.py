"""Takes a localiser's corrections out of the poses.

A localiser drifts slowly and then corrects itself, perhaps over several poses. What tells that from
a slip is that it undoes the drift. So the slow differences between the poses and the driving are
summed on the map, and a quick one that cancels them is not counted.
"""

import cmath
import math

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.monitors.traction.segments import FORWARD, SIDEWAYS, Segment

QUICK = 0.15  # m/s of difference, which is no drift
LEAST_DRIFT, MOST_DRIFT = 0.2, 0.8  # metres that a correction may undo
MEMORY = 120.0  # seconds
ALIGNED = 0.7  # the cosine of the angle within which a correction opposes the drift
LONGEST = 2.0  # seconds that a correction takes


class Corrections:
    """Places are complex numbers."""

    def __init__(self) -> None:
        self._drift = 0j
        self._correcting = 0.0  # seconds so far

    def update(self, segment: Segment, expected: Vector) -> Segment:
        """Return a segment without any correction in it. `expected` is of a healthy robot."""
        turn = math.remainder(segment.end.yaw - segment.start.yaw, math.tau)
        heading = cmath.exp(1j * (segment.start.yaw + turn / 2))
        residual = segment.made[: SIDEWAYS + 1] - expected[: SIDEWAYS + 1]
        difference = heading * complex(residual[FORWARD], residual[SIDEWAYS])
        drift = self._drift = self._drift * math.exp(-segment.seconds / MEMORY)
        if abs(difference) < QUICK * segment.seconds:
            drift += difference
            self._drift, self._correcting = drift * min(MOST_DRIFT / (abs(drift) or 1), 1), 0.0
            return segment
        opposed = -(difference * drift.conjugate()).real > ALIGNED * abs(difference * drift)
        begun = self._correcting or abs(drift) > LEAST_DRIFT
        if not (opposed and begun and self._correcting < LONGEST):
            return segment
        undone = difference * min(abs(drift / difference), 1)
        self._drift, self._correcting = drift + undone, self._correcting + segment.seconds
        made = segment.made.copy()
        made[FORWARD] -= (undone / heading).real
        made[SIDEWAYS] -= (undone / heading).imag
        return segment._replace(made=made)
