import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from ccmle_ros.estimation import reference
from test.rows import fed


def literal_vertices(n, epsilon, observations, t):
    """Have a variable for every step, fix those observed, and push in many directions."""
    steps = max(observations) + 1
    counts = np.zeros((steps, n))
    counts[list(observations), list(observations.values())] = 1
    fitted = reference.fit(counts, np.full(steps - 1, epsilon)).ravel()
    ranges = [
        (p - 1e-7, p + 1e-7) if c else (0, 1) for p, c in zip(fitted, counts.flat, strict=True)
    ]
    change = np.kron(np.diff(np.eye(steps), axis=0), np.eye(n))
    limits = np.vstack([change, -change]), np.full(2 * len(change), epsilon)
    sums = np.kron(np.eye(steps), np.ones(n)), np.ones(steps)
    points = []
    for direction in itertools.permutations([0, 1, 2.3, 9][:n]):
        for sign in (1, -1):
            cost = np.kron(np.eye(steps)[t], sign * np.array(direction))
            points.append(linprog(cost, *limits, *sums, ranges).x.reshape(steps, n)[t])
    return np.array(points)


@pytest.mark.parametrize(("seed", "n"), list(enumerate([2, 2, 3, 3, 3, 3, 4, 4])))
def test_a_past_time_follows_the_papers_definition(seed, n):
    pytest.importorskip("cvxpy")
    random = np.random.default_rng(seed)
    epsilon, t = random.choice([0.03, 0.1]), int(random.integers(9))
    seen = {step: int(random.integers(n)) for step in range(10) if step % 4 != 2}
    row = fed(n, epsilon, list(seen.values()), list(seen))
    points = literal_vertices(n, epsilon, seen, t)
    others = [literal_vertices(n, epsilon, seen | {10: outcome}, t) for outcome in range(n)]
    farthest = np.linalg.norm(points[:, None] - np.vstack([points, *others]), axis=2).max()
    assert row.uncertainty(t) == pytest.approx(farthest, abs=2e-4)
    expected = np.array([points.min(axis=0), points.max(axis=0)])
    assert np.array(row.bounds(t)) == pytest.approx(expected, abs=2e-4)


def test_without_drift_the_past_is_as_the_present():
    row = fed(9, 0, [0, 1, 1, 4])
    assert row.uncertainty(1) == row.uncertainty()


@pytest.mark.parametrize("n", [3, 5])
def test_the_history_of_a_long_window_lies_within_the_past_bounds(n):
    row = fed(n, 0.002, np.random.default_rng(n).integers(n, size=600))
    times, fitted = row.history()
    for stage in (0, 250, 498):
        lower, upper = row.bounds(times[stage])
        assert (lower - 1e-6 <= fitted[stage]).all()
        assert (fitted[stage] <= upper + 1e-6).all()
        assert (upper - lower).max() < 0.1
