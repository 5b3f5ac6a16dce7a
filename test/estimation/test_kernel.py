from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ccmle_ros import ConvergenceError
from ccmle_ros.estimation import kernel, native
from test.rows import fed

OUTCOMES = [0, 1, 1, 2, 0, 3, 3, 1, 2, 2]
HOPELESS = native.FAST._replace(iterations=3)


@st.composite
def chains(draw, sizes):
    n = draw(sizes)
    used = draw(st.integers(1, n))
    gaps = st.sampled_from([0, 0.25, 1, 1, 1, 2, 7, 40])
    events = draw(st.lists(st.tuples(st.integers(0, used - 1), gaps), min_size=1, max_size=14))
    rates = st.sampled_from([0, 1e-9, 1e-5, 0.002, 0.03, 0.1, 0.3, 0.99, 5])
    epsilon = draw(rates | st.lists(rates, min_size=2, max_size=6))
    return n, epsilon, [outcome for outcome, _ in events], np.cumsum([gap for _, gap in events])


def assert_agree(row, reference, t, within=2e-4):
    assert row.estimate() == pytest.approx(reference.estimate(), abs=within)
    assert row.uncertainty(t) == pytest.approx(reference.uncertainty(t), abs=within)
    assert np.array(row.bounds(t)) == pytest.approx(np.array(reference.bounds(t)), abs=within)


@settings(max_examples=120)
@given(chains(st.integers(2, 8)), st.sampled_from([0, 0.5, 1, 3]))
def test_the_kernel_agrees_with_the_reference(chain, later):
    pytest.importorskip("cvxpy")
    assert_agree(fed(*chain), fed(*chain, backend="cvxpy"), chain[3][-1] + later)


@pytest.mark.parametrize("used", [1, 2, 3, 5])
def test_lumping_unobserved_outcomes_changes_nothing(used):
    pytest.importorskip("cvxpy")
    outcomes = np.random.default_rng(used).integers(used, size=12)
    assert_agree(fed(11, 0.07, outcomes), fed(11, 0.07, outcomes, backend="cvxpy"), 13)


@given(chains(st.integers(2, 8)))
def test_the_history_is_feasible_and_the_estimate_is_a_ccmle(chain):
    row = fed(*chain)
    times, fitted = row.history()
    assert fitted.min() >= 0
    assert fitted.sum(axis=1) == pytest.approx(1)
    if not isinstance(chain[1], list):
        assert (np.abs(np.diff(fitted, axis=0)) <= chain[1] * np.diff(times)[:, None] + 1e-9).all()
    lower, upper = row.bounds(times[-1])
    for point in (row.estimate(), fitted[-1]):
        assert (lower - 1e-5 <= point).all()
        assert (point <= upper + 1e-5).all()


def test_badly_scaled_chains_are_certified_at_the_first_attempt():
    random = np.random.default_rng(0)
    for _ in range(400):
        n, length = random.integers(2, 9), random.integers(1, 60)
        times = np.cumsum(10 ** random.uniform(-8, 1, length))
        weights = np.floor(10 ** (random.uniform(0, 6, length) * (random.random(length) < 0.1)))
        outcomes = random.integers(n, size=length).astype(np.intc)
        rate = 10 ** random.uniform(-10, 0)
        chain = kernel.Chain(n, times, outcomes, weights, rate, 0, False)
        assert kernel.summarize(chain, rate, True, tuple(native.FAST)) is not None


def test_degenerate_chains_are_certified_at_the_first_attempt():
    random = np.random.default_rng(0)
    for _ in range(1000):
        n, length, rate = random.integers(2, 8), random.integers(3, 30), random.uniform(0.05, 0.8)
        times, outcomes = np.arange(float(length)), random.integers(n, size=length, dtype=np.intc)
        chain = kernel.Chain(n, times, outcomes, np.ones(length), rate, 0, False)
        assert kernel.summarize(chain, rate, True, tuple(native.FAST)) is not None


@pytest.mark.parametrize("build", kernel.builds)
def test_every_build_that_runs_here_gives_the_same(monkeypatch, build):
    expected = fed(9, 0.05, range(9))
    expected.uncertainty(9)
    monkeypatch.setattr(kernel, "builds", [build])
    assert_agree(fed(9, 0.05, range(9)), expected, 9, within=1e-6)


@given(chains(st.just(2)), st.sampled_from([0.001, 0.02, 0.4]))
def test_shooting_agrees_with_the_interior_point_method(chain, budget):
    retained = fed(*chain).core.retained()
    shot = native.Solver().summarize(retained, budget, True)
    table, largest = kernel.summarize(native._chain(retained)[0], budget, True, tuple(native.FAST))
    assert np.array(shot[:3]) == pytest.approx(table, abs=1e-4)
    assert shot.uncertainty == pytest.approx(largest, abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_shooting_over_long_straight_runs_agrees_with_it_too(seed):
    random = np.random.default_rng(seed)
    outcomes = (random.random(3000) < np.repeat(random.beta(0.5, 0.5, 4), 750)).astype(int)
    times = np.cumsum(random.choice([0, 0.1, 1, 3], 3000))
    retained = fed(2, 10 ** random.uniform(-4.5, -3), outcomes, times).core.retained()
    shot = native.Solver().summarize(retained, 0.001, True)
    table, largest = kernel.summarize(native._chain(retained)[0], 0.001, True, tuple(native.FAST))
    assert np.array(shot[:3]) == pytest.approx(table, abs=5e-5)
    assert shot.uncertainty == pytest.approx(largest, abs=5e-5)


def test_a_long_chain_agrees_with_the_reference():
    pytest.importorskip("cvxpy")
    outcomes = np.random.default_rng(0).integers(3, size=130)
    rows = (fed(4, 0.1, outcomes, window=None, backend=backend) for backend in ("native", "cvxpy"))
    assert_agree(*rows, 130)


def test_a_failed_solve_is_retried_more_carefully(monkeypatch):
    expected = fed(4, 0.05, OUTCOMES)
    expected.uncertainty()
    monkeypatch.setattr(native, "ATTEMPTS", (HOPELESS, native.SAFE))
    monkeypatch.setattr(native, "find_spec", lambda _: None)
    assert_agree(fed(4, 0.05, OUTCOMES), expected, 10)


def test_cvxpy_stands_in_when_every_attempt_fails(monkeypatch):
    pytest.importorskip("cvxpy")
    expected = fed(4, 0.05, OUTCOMES)
    expected.uncertainty()
    monkeypatch.setattr(native, "ATTEMPTS", (HOPELESS,))
    row = fed(4, 0.05, OUTCOMES)
    assert_agree(row, expected, 10)
    assert len(row.history()[0]) == 10


def test_an_uncertified_answer_is_never_returned_and_no_observation_is_lost(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(native, "ATTEMPTS", (HOPELESS,))
        patch.setattr(native, "find_spec", lambda _: None)
        row = fed(4, 0.05, OUTCOMES)
        for read in (row.estimate, row.uncertainty, row.bounds, row.history):
            with pytest.raises(ConvergenceError):
                read()
    assert_agree(row, fed(4, 0.05, OUTCOMES), 10)


def test_rows_in_different_threads_do_not_disturb_each_other():
    def uncertainty(seed):
        return fed(4, 0.01, np.random.default_rng(seed).integers(4, size=150)).uncertainty()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(uncertainty, range(16))) == [uncertainty(seed) for seed in range(16)]
