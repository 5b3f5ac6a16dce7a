"""The bounds and U at a time before the last observation, by Definition `dunc`.

Once the observed probabilities are fitted, what came before t and what came after each allow a
polytope at t, and the CCMLEs are the points in both. That is no longer a base polytope, so its
vertices are found by trying every choice of constraints.
"""

import math
from array import array
from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from ccmle_ros.estimation.observations import ObservationWindow
from ccmle_ros.estimation.polytope import Polytope
from ccmle_ros.estimation.summary import DIAMETER, Summary, Vector

MAX_OUTCOMES = 5
SLACK = 1e-7  # for the solver's rounding

History = Callable[[ObservationWindow], tuple[Vector, Vector]]


def summarize(
    retained: ObservationWindow, t: float, uncertainty: bool, history: History
) -> Summary:
    """One more observation is supposed at the last t + 1, the paper's T."""
    points = _vertices(retained, t, history)
    largest = math.nan
    if uncertainty:
        others = [
            _vertices(_with_one_more(retained, outcome), t, history)
            for outcome in range(retained.n_outcomes)
        ]
        apart = points[:, None] - np.vstack([points, *others])
        largest = min(float(np.linalg.norm(apart, axis=2).max()), DIAMETER)
    return Summary(points.mean(axis=0), points.min(axis=0), points.max(axis=0), largest)


def _with_one_more(retained: ObservationWindow, outcome: int) -> ObservationWindow:
    return retained._replace(
        times=retained.times + array("d", [retained.times[-1] + 1]),
        outcomes=retained.outcomes + array("i", [outcome]),
        weights=retained.weights + array("d", [1]),
    )


def _vertices(retained: ObservationWindow, t: float, history: History) -> Vector:
    n, drift, times, outcomes, _, first = retained
    ends, fitted = history(retained)
    stages = np.searchsorted(ends, times[first:])
    values = fitted[stages, outcomes[first:]]
    fixed = list(zip(ends[stages].tolist(), outcomes[first:], values.tolist(), strict=True))
    rho = np.ones(2**n)
    for side in ([f for f in fixed if f[0] <= t], [f for f in fixed[::-1] if f[0] > t]):
        polytope, at = Polytope.simplex(n), side[0][0] if side else t
        for moment, outcome, value in side:
            polytope = polytope.drift(abs(drift.between(at, moment))).fix(outcome, value)
            at = moment
        rho = np.minimum(rho, polytope.drift(abs(drift.between(at, t))).rho)
    members, choices, inverses = _corners(n)
    rho[-1] = 1
    points = np.einsum("cij,cj->ci", inverses, rho[choices])
    inside = (points @ members.T <= rho + SLACK).all(axis=1)
    return np.unique(np.clip(points[inside], 0, 1).round(9), axis=0)


@cache
def _corners(n: int) -> tuple[Vector, Any, Vector]:
    """Return each subset's members, the choices of n that fix a point, and their inverses."""
    members = (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(float)
    choices = np.array([(*some, 2**n - 1) for some in combinations(range(1, 2**n - 1), n - 1)])
    choices = choices[np.abs(np.linalg.det(members[choices])) > 0.5]
    return members, choices, np.linalg.inv(members[choices])
