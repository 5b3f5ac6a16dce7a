"""Whether the robot makes less than it used to, for good and everywhere.

Driving is cut into blocks. Each gives a weighted least-squares estimate of three changes from the
normal: the share of distance lost, the share of rotation lost, and the veer. A change is wear
when, over the last blocks, it is large enough, significant by a weighted t-test with Kish's
effective sample size (1965), and in most of them.

Carpet takes a few per cent too. So if a change ends when the robot goes elsewhere, the regions in
which it showed are remembered, and from then on compared with what they did before.
"""

from collections import deque
from itertools import product
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.monitors.traction.samples import GENTLE, Sample, size
from ccmle_ros.monitors.traction.segments import FORWARD, GYRO, SIDEWAYS, TURN

DRIVE_LOST, TURN_LOST, VEER = range(3)
BLOCK_SECONDS, BLOCK_METRES = 5.0, 0.5
FEW_BLOCKS, MANY_BLOCKS = 6, 20
# The least changes that count over a few blocks, and over many. A base follows its commands less
# closely than a robot does its wheels, so the smallest need odometry.
LARGE = np.array([0.07, 0.3, 0.3])
SMALL = {True: np.array([0.02, 0.3, 0.04]), False: np.array([0.07, 0.3, 0.15])}
STANDARD_ERRORS = 4.0
REGION_METRES, MAX_REGIONS = 3.0, 2000
AGREEMENT = 0.7  # the share of blocks that must show half of the least change

Region = tuple[int, int]


class Wear:
    """Compares samples with the normal.

    Attributes:
        found: The three changes, with 0 for each that is not wear.
    """

    def __init__(self, has_wheels: bool) -> None:
        self.found = np.zeros(3)
        self._worn = np.zeros(3, bool)  # which of them it was last
        self._tests = [(LARGE, FEW_BLOCKS), (SMALL[has_wheels], MANY_BLOCKS)]
        self._blocks: deque[Vector] = deque(maxlen=2 * MANY_BLOCKS)  # weighted changes, and weights
        self._block, self._extent = np.zeros((2, 3)), np.zeros(2)
        self._places: deque[Region] = deque(maxlen=FEW_BLOCKS)  # of the last blocks
        self._suspects: dict[Region, Vector] = {}  # the sum of each one's blocks, during wear
        self._floors: dict[Region, Vector] = {}  # the changes that are a region's own

    def add(self, sample: Sample, expected: Vector, scatter: Vector, normal_seconds: float) -> None:
        """Take a sample that was not on bad floor, with the normal's sum and scatter for it."""
        residual = sample.made.sum(axis=0) - expected
        weights = sample.newest.seconds / scatter**2
        # A robot that veers steers against it, which must not pass for rotation that is lost.
        turning = sample.curvature > GENTLE
        regressors = np.zeros((3, len(expected)))
        regressors[DRIVE_LOST, [FORWARD, SIDEWAYS]] = -expected[[FORWARD, SIDEWAYS]]
        regressors[TURN_LOST, TURN] = -expected[TURN] * turning
        regressors[VEER, TURN] = expected[FORWARD] * (not turning)
        products, squares = regressors @ (weights * residual), regressors**2 @ weights
        self._block += products, squares
        self._extent += sample.newest.seconds, size(sample.driven[-1])
        if (self._extent >= (BLOCK_SECONDS, BLOCK_METRES)).all():
            pose = sample.newest.end
            self._close_block((int(pose.x // REGION_METRES), int(pose.y // REGION_METRES)))
            self._block, self._extent = np.zeros((2, 3)), np.zeros(2)
            worn = bool(self.found.any())
            self._test(normal_seconds)
            self._blame_regions(worn)

    def suspected(self) -> bool:
        """Return whether the last blocks look worn, so that they should not be taken for normal."""
        if self.found.any() or len(self._blocks) < 2:
            return bool(self.found.any())
        products, weights = self._blocks[-1] + self._blocks[-2]
        change, least = products / (weights + 1e-9), self._tests[-1][0]
        return bool(change[DRIVE_LOST] > least[DRIVE_LOST] or abs(change[VEER]) > least[VEER])

    def worn(self, expected: Vector) -> Vector:
        """Return segments × axes: what to expect of the robot as it is now."""
        drive, turn, veer = 1 - self.found[DRIVE_LOST], 1 - self.found[TURN_LOST], self.found[VEER]
        worn = expected * [drive, turn, drive, turn]
        worn[:, [TURN, GYRO]] += veer * expected[:, [FORWARD]]
        return worn

    def in_words(self) -> str:
        """Return what was found."""
        drive, turn, veer = self.found.tolist()
        side = "left" if veer > 0 else "right"
        words = (
            f"drives {drive:.0%} less",
            f"turns {turn:.0%} less",
            f"veers {abs(veer):.2f} rad a metre more to the {side}",
        )
        found = [text for text, change in zip(words, self.found, strict=True) if change]
        return f"{' and '.join(found)} than it used to"

    def state(self) -> dict[str, Any]:
        """Return what `restore` needs, as plain data."""
        return {
            "found": self.found.tolist(),
            "blocks": [one.tolist() for one in self._blocks],
            "floors": [[*region, *change.tolist()] for region, change in self._floors.items()],
        }

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a saved state."""
        self.found = np.array(state["found"], float).reshape(3)
        self._blocks.extend(np.array(state["blocks"], float).reshape(-1, 2, 3))
        for x, y, *change in state.get("floors", []):
            self._floors[int(x), int(y)] = np.array(change, float).reshape(3)

    def _close_block(self, region: Region) -> None:
        (products, weights), (x, y) = self._block, region
        near = [region, *product((x - 1, x, x + 1), (y - 1, y, y + 1))]
        own = next((self._floors[one] for one in near if one in self._floors), np.zeros(3))
        if region in self._floors:  # a floor is excused no more than it still shows
            seen = np.clip(products / (weights + 1e-9), np.minimum(own, 0), np.maximum(own, 0))
            self._floors[region] = own + 0.05 * (seen - own)
        self._blocks.append(np.array([products - own * weights, weights]))
        self._places.append(region)
        if self.found.any() and len(self._suspects) < MAX_REGIONS:
            self._suspects[region] = self._suspects.get(region, 0) + self._block

    def _blame_regions(self, was_worn: bool) -> None:
        if self.found.any():
            self._worn = self.found != 0
        elif was_worn:
            healthy = set(self._places)
            for region, (products, weights) in self._suspects.items():
                if len(self._floors) < MAX_REGIONS:
                    excused = self._worn * (region not in healthy)
                    self._floors[region] = excused * products / (weights + 1e-9)
            self._suspects.clear()
            self._blocks.clear()

    def _test(self, normal_seconds: float) -> None:
        blocks, found = np.array(self._blocks), np.zeros(3)
        for least, count in self._tests:
            # Up to twice as many blocks may make a change significant.
            for length in range(count, min(2 * count, len(blocks)) + 1, count // 3):
                change, error, shown = _estimate(blocks[-length:], least / 2)
                error *= np.sqrt(1 + length * BLOCK_SECONDS / normal_seconds)
                sure = (_magnitude(change) > np.maximum(least, STANDARD_ERRORS * error)) & shown
                found = np.where(sure, change, found)
        if self.found.any():  # it holds until half of it is gone
            least = self._tests[-1][0]
            change = _estimate(blocks[-2 * FEW_BLOCKS :], least / 2)[0]
            lasts = _magnitude(change) > np.maximum(least, abs(self.found)) / 2
            found = np.where(found == 0, self.found * lasts, found)
        self.found = found


def _magnitude(change: Vector) -> Vector:
    """Only a loss is wear, but a veer is either way."""
    return np.where(np.arange(3) == VEER, abs(change), change)


def _estimate(blocks: Vector, least: Vector) -> tuple[Vector, Vector, Any]:
    """Return the changes over some blocks, their standard errors, and whether most show them."""
    weights = blocks[:, 1] + 1e-9
    changes, shares = blocks[:, 0] / weights, weights / weights.sum(axis=0)
    change = (shares * changes).sum(axis=0)
    count = 1 / (shares**2).sum(axis=0)  # how many blocks of equal weight these are worth
    error = np.sqrt((shares * (changes - change) ** 2).sum(axis=0) / np.maximum(count - 1, 1e-9))
    agreement = (shares * (changes * np.sign(change) > least)).sum(axis=0)
    return change, error, (agreement >= AGREEMENT) & (count >= len(blocks) / 2)
