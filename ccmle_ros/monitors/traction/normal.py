"""What this robot makes of its wheels' motion when it is healthy, and how much that scatters.

    made = driven × (one matrix for the robot + a correction of scale for each manoeuvre)

The matrix holds what is built in: the wheels' size, any veer, and where the sensor is mounted.
Both parts are ridge regressions (Hoerl and Kennard, 1970). Each manoeuvre learns for a while and
then stops for good, so the normal cannot creep along with slow wear.
"""

from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.monitors.traction.samples import MANOEUVRES, RADIUS, Sample, size
from ccmle_ros.monitors.traction.segments import FORWARD, GYRO, SIDEWAYS, TURN

KNOWN_SECONDS, FULL_SECONDS = 8.0, 120.0  # of one manoeuvre: before it is used, and in all
LEARNED_SECONDS = 30.0  # of all manoeuvres, before anything is compared with the normal
AXES = np.array([FORWARD, TURN, SIDEWAYS, TURN])  # the driven axis behind each one that is made
NOMINAL = np.eye(GYRO)[:, AXES]
PRIOR_SECONDS = 1.0  # the weight of the nominal matrix, and of no correction
LEAST_SCATTER = 0.002  # metres or radians
OUTLIER = 4.0  # standard deviations to which a residual is cut before it is learned


class Normal:
    """Keeps the sums of products of (driven, made) for each manoeuvre.

    Attributes:
        seconds: How long each manoeuvre has learned.
        matrix: Driven axes × made axes.
    """

    def __init__(self) -> None:
        self.seconds = np.zeros(MANOEUVRES)
        self._products = np.zeros((MANOEUVRES, 7, 7))
        self._fit()

    @property
    def learned(self) -> bool:
        """Whether there is enough to compare with."""
        return bool(self.seconds[self.seconds >= KNOWN_SECONDS].sum() >= LEARNED_SECONDS)

    def knows(self, sample: Sample) -> bool:
        """Return whether the scatter of such a sample is known."""
        return sample.reliable and self.seconds[sample.manoeuvre] >= KNOWN_SECONDS and self.learned

    def expected(self, sample: Sample) -> Vector:
        """Return segments × axes: what a healthy robot would have made."""
        return sample.driven @ self._matrices[sample.manoeuvre]

    def scatter(self, sample: Sample) -> Vector:
        """Return the standard deviation of a sample's sum. It grows with an unusual speed."""
        kind = sample.manoeuvre
        return self._scatter[kind] * max(size(sample.driven.sum(axis=0)) / self._sizes[kind], 1)

    def learn(self, samples: list[Sample]) -> None:
        """Take healthy samples."""
        fresh = [sample for sample in samples if self.seconds[sample.manoeuvre] < FULL_SECONDS]
        for sample in fresh:
            made, weight = sample.made.sum(axis=0), sample.newest.seconds
            if self.knows(sample):
                expected, limit = self.expected(sample).sum(axis=0), OUTLIER * self.scatter(sample)
                made = made.clip(expected - limit, expected + limit)
            pair = np.concatenate([sample.driven.sum(axis=0), made])
            self._products[sample.manoeuvre] += weight * np.outer(pair, pair)
            self.seconds[sample.manoeuvre] += weight
        if fresh:
            self._fit()

    def state(self) -> dict[str, Any]:
        """Return what `restore` needs, as plain data."""
        return {"seconds": self.seconds.tolist(), "products": self._products.tolist()}

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a saved state."""
        self.seconds = np.array(state["seconds"], float).reshape(self.seconds.shape)
        self._products = np.array(state["products"], float).reshape(self._products.shape)
        self._fit()

    def _fit(self) -> None:
        xx, xy = self._products[:, :GYRO, :GYRO], self._products[:, :GYRO, GYRO:]
        yy = self._products[:, GYRO:, GYRO:].diagonal(axis1=1, axis2=2)
        seconds, energy = self.seconds + 1e-9, xx.diagonal(axis1=1, axis2=2)
        self._sizes = np.sqrt(energy @ [1, RADIUS**2, 1] / seconds) + 1e-9
        # The prior weighs as much as a second of this robot's usual motion on each axis.
        usual = energy.sum(axis=0) / seconds.sum()
        ridge = PRIOR_SECONDS * (usual + 0.1 * usual.max()) + 1e-9
        self.matrix = np.linalg.solve(
            xx.sum(axis=0) + np.diag(ridge), xy.sum(axis=0) + ridge[:, None] * NOMINAL
        )
        unexplained = (xy - xx @ self.matrix)[:, AXES, range(len(AXES))]
        corrections = unexplained / (energy[:, AXES] + 0.1 * ridge[AXES])
        self._matrices = fits = self.matrix + NOMINAL * corrections[:, None, :]
        squares = yy + (fits * (xx @ fits - 2 * xy)).sum(axis=1)
        # Few seconds understate the scatter, since neighbouring ones are alike.
        variances = squares.clip(0) / seconds[:, None] * (1 + KNOWN_SECONDS / seconds[:, None])
        self._scatter = np.sqrt(variances + LEAST_SCATTER**2)
