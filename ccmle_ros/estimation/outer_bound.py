"""An upper bound on U, for rows with too many distinct outcomes for the exact polytope.

Every CCMLE takes the fitted value wherever an outcome was observed, moves by at most d
per stage, and sums to 1. So it lies in a box that these three rules carry along the chain.
No two points of two boxes are farther apart than their farthest corners, and two
distributions differ by at most 2 in total.
"""

import math
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector


def box(fitted: Vector, observed: Any, drifts: Vector, budget: float) -> tuple[Vector, Vector]:
    """Return (lower, upper) for each problem, a drift of `budget` after the last stage.

    `fitted` is problems × stages × outcomes, and `observed` a mask that broadcasts to it.
    """
    observed = np.broadcast_to(observed, fitted.shape)
    lower, upper = np.zeros_like(fitted[:, 0]), np.ones_like(fitted[:, 0])
    for stage in range(fitted.shape[1]):
        if stage:
            lower, upper = _widen(lower, upper, drifts[stage - 1])
        lower = np.where(observed[:, stage], fitted[:, stage], lower)
        upper = np.where(observed[:, stage], fitted[:, stage], upper)
        lower, upper = (
            np.maximum(lower, 1 - (upper.sum(axis=1, keepdims=True) - upper)),
            np.minimum(upper, 1 - (lower.sum(axis=1, keepdims=True) - lower)),
        )
        # Rounding must not turn a box inside out: the sums would amplify it at each stage.
        lower, upper = lower - 1e-10, upper + 1e-10
    return _widen(lower, upper, budget)


def farthest_corners(lower: Vector, upper: Vector) -> float:
    """Bound the distance from a distribution in the first box to one in any of the boxes."""
    reach = -np.sort(-np.maximum(upper - lower[0], upper[0] - lower), axis=1)
    # Σ x² under x ≤ reach and Σ x ≤ 2 is largest when the longest reaches are filled first.
    filled = np.clip(2 - (np.cumsum(reach, axis=1) - reach), 0, reach)
    return math.sqrt((filled**2).sum(axis=1).max())


def _widen(lower: Vector, upper: Vector, drift: float) -> tuple[Vector, Vector]:
    return np.maximum(lower - drift, 0), np.minimum(upper + drift, 1)
