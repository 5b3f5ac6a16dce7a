"""The CVXPY back end: the paper's problem as written, to check the kernel against."""

import math
import warnings

import numpy as np

from ccmle_ros.estimation.observations import ObservationWindow
from ccmle_ros.estimation.polytope import Polytope
from ccmle_ros.estimation.summary import ConvergenceError, Summary, Vector
from ccmle_ros.inputs.checks import require

MAX_OUTCOMES = 12


def fit(counts: Vector, drifts: Vector) -> Vector:
    """Maximise Σ c_ij log p_ij over the simplex, with |p_i+1,j − p_ij| ≤ d_i."""
    cp = require("cvxpy", "reference")
    p = cp.Variable(counts.shape, nonneg=True)
    seen = counts > 0
    constraints = [cp.sum(p, axis=1) == 1]
    if len(drifts):
        constraints.append(cp.abs(p[1:] - p[:-1]) <= np.minimum(drifts, 1)[:, None])
    problem = cp.Problem(cp.Maximize(counts[seen] @ cp.log(p[seen])), constraints)

    # The error in p is about the root of the tolerance, so ask for the least that it can reach.
    for tolerance in (1e-12, 1e-11, 1e-10, 1e-9, 1e-8):
        for step in (0.99, 0.8):
            limits = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Solution may be inaccurate")
                    problem.solve("CLARABEL", warm_start=False, max_step_fraction=step, **limits)
            except cp.SolverError:
                continue
            if problem.status == cp.OPTIMAL:
                return np.array(p.value)
    raise ConvergenceError("CVXPY could not solve the likelihood problem")


def solutions(counts: Vector, drifts: Vector) -> Polytope:
    """Return all CCMLEs at the last stage: whatever is feasible and agrees where observed."""
    fitted = fit(counts, drifts)
    polytope = Polytope.simplex(counts.shape[1])
    for stage, drift in enumerate([0.0, *drifts]):
        polytope = polytope.drift(drift)
        for outcome in np.flatnonzero(counts[stage]):
            polytope = polytope.fix(int(outcome), fitted[stage, outcome])
    return polytope


def summarize(retained: ObservationWindow, budget: float, uncertainty: bool) -> Summary:
    """U is the larger of the diameter, and the farthest that one more observation can move."""
    _, counts, drifts = _stages(retained)
    last = solutions(counts, drifts)
    now = last.drift(budget)
    largest = math.nan
    if uncertainty:
        hypotheticals = [
            solutions(np.vstack([counts, outcome]), np.append(drifts, budget))
            for outcome in np.eye(retained.n_outcomes)
        ]
        largest = max(now.farthest(other) for other in [now, *hypotheticals])
    return Summary(last.centre(), *now.bounds(), largest)


def history(retained: ObservationWindow) -> tuple[Vector, Vector]:
    """Return the time of each stage, and one CCMLE through them all."""
    times, counts, drifts = _stages(retained)
    return times, fit(counts, drifts)


def _stages(retained: ObservationWindow) -> tuple[Vector, Vector, Vector]:
    """Return (times, counts, drifts), with one stage for entries that no drift separates."""
    n_outcomes, drift, times, outcomes, weights, first = retained
    gaps = np.array([drift.between(*times[i : i + 2]) for i in range(first, len(times) - 1)])
    stage = np.concatenate([[0], np.cumsum(gaps > 0)]).astype(int)
    counts = np.zeros((stage[-1] + 1, n_outcomes))
    np.add.at(counts, (stage, outcomes[first:]), weights[first:])
    return np.array(times[first:])[np.append(gaps > 0, True)], counts, gaps[gaps > 0]
