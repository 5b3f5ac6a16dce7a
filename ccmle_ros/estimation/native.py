"""The default back end: the compiled kernel, and what to do when it cannot certify an answer."""

import math
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.estimation import kernel, reference
from ccmle_ros.estimation.observations import ObservationWindow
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
# From this many stages on, a warm start is quicker than solving afresh.
LONG_CHAIN = 150


class SolverOptions(NamedTuple):
    """The kernel's `Options`."""

    iterations: int
    lifts: int
    tolerance: float
    boundary: float
    centring: float
    curvature: float
    warm_weight: float
    by_hubs: bool


FAST = SolverOptions(
    60, 7, 1e-10, boundary=0.99, centring=0.0, curvature=1.0, warm_weight=0.7, by_hubs=True
)
SAFE = SolverOptions(
    500, 0, 1e-10, boundary=0.8, centring=0.2, curvature=0.0, warm_weight=0.0, by_hubs=False
)
ATTEMPTS = (FAST, SAFE)


class Solver:
    """Solves one row. It keeps a long chain's solution, for the next step to start from."""

    def __init__(self) -> None:
        self._active_set: Any = None

    def summarize(self, retained: ObservationWindow, budget: float, uncertainty: bool) -> Summary:
        """Solve for the estimate and the bounds, and for U if asked or if it comes free."""
        n_outcomes, drift, times, outcomes, weights, first = retained
        if n_outcomes == 2 and (budget or not drift.zero):
            clock, rate = drift.clock(times)
            entries = clock, outcomes, weights, rate, first
            table, largest = kernel.summarize_two(*entries, budget, uncertainty)
            return Summary(table[0], table[1], table[2], largest)
        chain, complete = _chain(retained)
        if chain.stages == 1 and budget == 0:
            counts, _, outcome_index, _ = chain.arrays()
            return summarize_counts(counts[0, outcome_index].tolist())
        try:
            if chain.observed > MAX_EXACT_OUTCOMES or not complete:
                return _outer_summary(chain, budget, uncertainty, complete)
            warm = self._warm_started(chain, budget, uncertainty)
            table, largest = warm or _certified(kernel.summarize, chain, budget, uncertainty)
        except ConvergenceError:
            if not _has_reference(retained):
                raise
            return reference.summarize(retained, budget, uncertainty)
        return Summary(table[0], table[1], table[2], largest)

    def _warm_started(self, chain: Any, budget: float, uncertainty: bool) -> Any:
        active_set, self._active_set = self._active_set, None
        if chain.stages < LONG_CHAIN:
            return None
        options = tuple(ATTEMPTS[0])
        solved = None
        if active_set and active_set.follow(chain):
            solved = kernel.warm_solve(chain, active_set, budget, uncertainty, options)
        if not solved:
            active_set = kernel.ActiveSet(chain, _certified(kernel.fit, chain, 0.0, False)[0])
            solved = kernel.warm_solve(chain, active_set, budget, uncertainty, options)
        self._active_set = active_set if solved else None
        return solved


def history(retained: ObservationWindow) -> tuple[Vector, Vector]:
    """Return the time of each stage, and one CCMLE through them all."""
    chain, _ = _chain(retained, whole=True)
    _, _, outcome_index, ends = chain.arrays()
    try:
        fitted = _certified(kernel.fit, chain, 0.0, False)[0]
    except ConvergenceError:
        if not _has_reference(retained):
            raise
        return reference.history(retained)
    return np.array(retained.times)[ends], _spread(fitted, chain, outcome_index)


def _certified(solve: Callable[..., Any], chain: Any, budget: float, hypotheticals: bool) -> Any:
    for options in ATTEMPTS:
        answer = solve(chain, budget, hypotheticals, tuple(options))
        if answer is not None:
            return answer
    raise ConvergenceError(
        "the kernel could not certify its answer, and CVXPY cannot stand in: it is "
        f"not installed, or the row has over {reference.MAX_OUTCOMES} outcomes"
    )


def _has_reference(retained: ObservationWindow) -> bool:
    return retained.n_outcomes <= reference.MAX_OUTCOMES and find_spec("cvxpy") is not None


def _chain(retained: ObservationWindow, whole: bool = False) -> tuple[Any, bool]:
    """Return the chain, cut to its newest part if it is too much work, and whether it is uncut."""
    n_outcomes, drift, times, outcomes, weights, first = retained
    clock, rate = drift.clock(times)
    complete = True
    while True:
        chain = kernel.Chain(n_outcomes, clock, outcomes, weights, rate, first, whole)
        if (chain.stages - 1) * chain.indices**3 <= MAX_WORK:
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


def _spread(fitted: Vector, chain: Any, outcome_index: Any) -> Vector:
    """Turn the kernel's indices into outcomes, sharing the unobserved mass equally."""
    result = fitted[..., outcome_index]
    unobserved = outcome_index == chain.observed
    if unobserved.any():
        mass = fitted[..., chain.observed :].sum(axis=-1, keepdims=True)
        result[..., unobserved] = mass / unobserved.sum()
    return result


def _outer_summary(chain: Any, budget: float, uncertainty: bool, complete: bool) -> Summary:
    counts, drifts, outcome_index, _ = chain.arrays()
    n = len(outcome_index)
    fitted = counts[None] / counts.sum()
    if chain.stages > 1:
        fitted = _certified(kernel.fit, chain, 0.0, False)
    estimate = _spread(fitted[0, -1], chain, outcome_index)
    if not complete:
        return Summary(estimate, np.zeros(n), np.ones(n), DIAMETER, exact=False)
    (lower,), (upper,) = box(
        fitted[..., outcome_index], counts[:, outcome_index] > 0, drifts, budget
    )
    largest = DIAMETER if uncertainty else math.nan
    if uncertainty and (chain.stages + 1) * chain.indices**4 <= MAX_WORK:
        largest = _upper_bound(chain, budget, lower, upper)
    return Summary(estimate, lower, upper, largest, exact=False)


def _upper_bound(chain: Any, budget: float, lower: Vector, upper: Vector) -> float:
    counts, drifts, outcome_index, _ = chain.arrays()
    fitted = _certified(kernel.fit, chain, budget, True)[..., outcome_index]
    observed = np.zeros(fitted.shape, bool)
    observed[:, : chain.stages] = counts[:, outcome_index] > 0
    _, one_of_each_index = np.unique(outcome_index, return_index=True)
    observed[np.arange(len(fitted)), -1, one_of_each_index] = True
    lowers, uppers = box(fitted, observed, np.append(drifts, budget), 0.0)
    return min(farthest_corners(np.vstack([lower, lowers]), np.vstack([upper, uppers])), DIAMETER)
