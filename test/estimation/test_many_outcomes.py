import math

import numpy as np
import pytest

from ccmle_ros.estimation import kernel, native
from test.rows import fed


def test_two_hundred_outcomes_stay_exact_with_few_observed():
    row = fed(200, 0.02, np.random.default_rng(0).choice([3, 50, 51, 77, 120, 150, 180, 199], 60))
    # Past twice the observed ones, more unobserved outcomes move no vertex.
    smaller = fed(18, 0.02, np.random.default_rng(0).choice(8, 60))
    assert not row.uncertainty_is_bound()
    assert row.uncertainty() == pytest.approx(smaller.uncertainty(), abs=1e-6)
    assert row.estimate().sum() == pytest.approx(1)


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_is_never_below_the_exact_value(monkeypatch, seed):
    random = np.random.default_rng(seed)
    n, epsilon = random.integers(3, 12), random.choice([1e-4, 0.002, 0.02, 0.1])
    outcomes = [0, 1, 2, *random.integers(random.integers(3, n + 1), size=40)]
    t = len(outcomes) - 1 + seed % 3
    exact = fed(n, epsilon, outcomes, window=None)
    expected, (lower, upper) = exact.uncertainty(t), exact.bounds(t)
    monkeypatch.setattr(native, "MAX_EXACT_OUTCOMES", 2)
    row = fed(n, epsilon, outcomes, window=None)
    assert row.uncertainty_is_bound(t)
    assert expected - 1e-5 <= row.uncertainty(t) <= min(3 * expected, math.sqrt(2))
    assert (row.bounds(t)[0] <= lower + 1e-5).all()
    assert (row.bounds(t)[1] >= upper - 1e-5).all()
    assert row.estimate()[outcomes[-1]] == pytest.approx(exact.estimate()[outcomes[-1]], abs=1e-5)


def test_the_thirteenth_distinct_outcome_makes_it_a_bound():
    assert not fed(30, 0.001, range(12)).uncertainty_is_bound()
    assert fed(30, 0.001, range(13)).uncertainty_is_bound()


def test_without_drift_any_number_of_outcomes_is_exact():
    row = fed(1000, 0, range(1000))
    assert not row.uncertainty_is_bound()
    assert row.uncertainty() == pytest.approx(math.sqrt(1 - 1 / 1000) / 1001)


def test_a_row_that_is_too_much_work_says_so_instead_of_hanging(monkeypatch):
    monkeypatch.setattr(native, "MAX_WORK", 1e6)
    row = fed(500, 1e-4, range(500))
    with pytest.warns(RuntimeWarning, match="only its newest observations"):
        assert row.uncertainty() == math.sqrt(2)
    assert row.uncertainty_is_bound()
    assert row.estimate()[-1] > 0.02


@pytest.mark.parametrize("seed", range(12))
def test_eliminating_the_paths_first_gives_the_same_maximum(seed):
    random = np.random.default_rng(seed)
    n, epsilon = random.integers(15, 30), random.choice([0.003, 0.01, 0.05])
    outcomes = [*range(n), *random.choice(n, 40, p=random.dirichlet(np.ones(n)))]
    chain, _ = native._chain(fed(n + seed % 4, epsilon, outcomes, window=None).core.retained())
    by_hubs, by_stages = (
        kernel.fit(chain, epsilon, True, tuple(native.FAST._replace(by_hubs=choice)))
        for choice in (True, False)
    )
    assert not np.array_equal(by_hubs, by_stages)
    observed = chain.arrays()[0] > 0
    assert by_hubs[:, :-1][:, observed] == pytest.approx(by_stages[:, :-1][:, observed], abs=1e-4)
