"""The default back end: the compiled kernel, and what to do when it cannot certify an answer."""

import math
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.estimation import kernel, reference
from ccmle_ros.estimation.observations import Evidence
from ccmle_ros.estimation.outer_bound import box, farthest_corners
from ccmle_ros.estimation.summary import (
    DIAMETER,
    ConvergenceError,
    Summary,
    Vector,
    summarize_counts,
)

# The exact polytope has 2ⁿ entries for n distinct observed outcomes.
MAX_EXACT_OUTCOMES = 12
# The most stages × tracks³ in one call. This much takes a few seconds.
MAX_WORK = 3e8
# From this many stages on, mending is quicker than solving afresh.
LONG_CHAIN = 150


class Effort(NamedTuple):
    """The kernel's `Settings`."""

    iterations: int
    lifts: int
    tolerance: float
    boundary: float
    centring: float
    curvature: float
    warmth: float


FAST = Effort(60, lifts=7, tolerance=1e-10, boundary=0.99, centring=0.0, curvature=1.0, warmth=0.7)
SAFE = Effort(500, lifts=0, tolerance=1e-10, boundary=0.8, centring=0.2, curvature=0.0, warmth=0.0)
ATTEMPTS = (FAST, SAFE)


class Solver:
    """Solves one row. It keeps a long chain's solution, so that the next step only mends that."""

    def __init__(self) -> None:
        self._standing: Any = None

    def summarize(self, evidence: Evidence, ahead: float, uncertainty: bool) -> Summary:
        """Solve for the estimate and the bounds, and for U if asked or if it comes free."""
        n_outcomes, drift, times, outcomes, weights, first = evidence
        if n_outcomes == 2 and (ahead or not drift.zero):
            clock, rate = drift.clock(times)
            entries = clock, outcomes, weights, rate, first
            table, largest = kernel.summarize_two(*entries, ahead, uncertainty)
            return Summary(table[0], table[1], table[2], largest)
        chain, complete = _chain(evidence)
        if chain.stages == 1 and ahead == 0:
            counts, _, track, _ = chain.arrays()
            return summarize_counts(counts[0, track].tolist())
        try:
            if chain.observed > MAX_EXACT_OUTCOMES or not complete:
                return _outer_summary(chain, ahead, uncertainty, complete)
            mended = self._mended(chain, ahead, uncertainty)
            table, largest = mended or _certified(kernel.summarize, chain, ahead, uncertainty)
        except ConvergenceError:
            if not _has_reference(evidence):
                raise
            return reference.summarize(evidence, ahead, uncertainty)
        return Summary(table[0], table[1], table[2], largest)

    def _mended(self, chain: Any, ahead: float, uncertainty: bool) -> Any:
        standing, self._standing = self._standing, None
        if chain.stages < LONG_CHAIN:
            return None
        effort = tuple(ATTEMPTS[0])
        solved = None
        if standing and standing.follow(chain):
            solved = kernel.mend(chain, standing, ahead, uncertainty, effort)
        if not solved:
            standing = kernel.Standing(chain, _certified(kernel.fit, chain, 0.0, False)[0])
            solved = kernel.mend(chain, standing, ahead, uncertainty, effort)
        self._standing = standing if solved else None
        return solved


def history(evidence: Evidence) -> tuple[Vector, Vector]:
    """Return the time of each stage, and one CCMLE through them all."""
    chain, _ = _chain(evidence, whole=True)
    _, _, track, ends = chain.arrays()
    try:
        fitted = _certified(kernel.fit, chain, 0.0, False)[0]
    except ConvergenceError:
        if not _has_reference(evidence):
            raise
        return reference.history(evidence)
    return np.array(evidence.times)[ends], _spread(fitted, chain, track)


def _certified(solve: Callable[..., Any], chain: Any, ahead: float, hypotheticals: bool) -> Any:
    for effort in ATTEMPTS:
        answer = solve(chain, ahead, hypotheticals, tuple(effort))
        if answer is not None:
            return answer
    raise ConvergenceError(
        "the kernel could not certify its answer, and CVXPY cannot stand in: it is "
        f"not installed, or the row has over {reference.MAX_OUTCOMES} outcomes"
    )


def _has_reference(evidence: Evidence) -> bool:
    return evidence.n_outcomes <= reference.MAX_OUTCOMES and find_spec("cvxpy") is not None


def _chain(evidence: Evidence, whole: bool = False) -> tuple[Any, bool]:
    """Return the chain, cut to its newest part if it is too much work, and whether it is uncut."""
    n_outcomes, drift, times, outcomes, weights, first = evidence
    clock, rate = drift.clock(times)
    complete = True
    while True:
        chain = kernel.Chain(n_outcomes, clock, outcomes, weights, rate, first, whole)
        if (chain.stages - 1) * chain.tracks**3 <= MAX_WORK:
            break
        first += math.ceil((len(times) - first) / 8)
        complete = False
    if not complete:
        warnings.warn(
            "a row has too many distinct outcomes for the length of its window, so only its "
            "newest observations are used and U is √2: raise epsilon or shorten the window",
            RuntimeWarning,
            stacklevel=2,
        )
    return chain, complete


def _spread(fitted: Vector, chain: Any, track: Any) -> Vector:
    """Turn tracks into outcomes, sharing the unobserved mass equally."""
    result = fitted[..., track]
    unobserved = track == chain.observed
    if unobserved.any():
        mass = fitted[..., chain.observed :].sum(axis=-1, keepdims=True)
        result[..., unobserved] = mass / unobserved.sum()
    return result


def _outer_summary(chain: Any, ahead: float, uncertainty: bool, complete: bool) -> Summary:
    counts, drifts, track, _ = chain.arrays()
    n = len(track)
    fitted = counts[None] / counts.sum()
    if chain.stages > 1:
        fitted = _certified(kernel.fit, chain, 0.0, False)
    estimate = _spread(fitted[0, -1], chain, track)
    if not complete:
        return Summary(estimate, np.zeros(n), np.ones(n), DIAMETER, exact=False)
    (lower,), (upper,) = box(fitted[..., track], counts[:, track] > 0, drifts, ahead)
    largest = DIAMETER if uncertainty else math.nan
    if uncertainty and (chain.stages + 1) * chain.tracks**4 <= MAX_WORK:
        largest = _upper_bound(chain, ahead)
    return Summary(estimate, lower, upper, largest, exact=False)


def _upper_bound(chain: Any, ahead: float) -> float:
    counts, drifts, track, _ = chain.arrays()
    fitted = _certified(kernel.fit, chain, ahead, True)[..., track]
    observed = np.zeros(fitted.shape, bool)
    observed[:, : chain.stages] = counts[:, track] > 0
    _, one_of_each_track = np.unique(track, return_index=True)
    observed[np.arange(1, len(fitted)), -1, one_of_each_track] = True
    lower, upper = box(fitted, observed, np.append(drifts, ahead), 0.0)
    return min(farthest_corners(lower, upper), DIAMETER)
