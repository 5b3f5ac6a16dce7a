"""The results that the paper proves."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from test.rows import fed


@given(st.lists(st.integers(0, 4), min_size=1, max_size=60))
def test_without_drift_the_estimate_is_the_frequencies(outcomes):
    frequencies = np.bincount(outcomes, minlength=5) / len(outcomes)
    assert fed(5, 0, outcomes).estimate() == pytest.approx(frequencies, abs=1e-12)
    # The solver, too, must arrive there as the drift vanishes.
    assert fed(5, 1e-9, outcomes).estimate() == pytest.approx(frequencies, abs=1e-5)


@given(st.integers(2, 8), st.lists(st.integers(0, 7), max_size=60))
def test_without_drift_the_uncertainty_lies_within_the_papers_bounds(n, draws):
    uncertainty = fed(n, 0, [draw % n for draw in draws]).uncertainty() * (1 + len(draws))
    assert math.sqrt(1 - 1 / n) - 1e-12 <= uncertainty <= math.sqrt(2) + 1e-12


def test_an_eventually_constant_row_converges():
    random, final = np.random.default_rng(0), [0.1, 0.3, 0.6]
    outcomes = [0] * 20 + random.choice(3, 5000, p=final).tolist()
    row = fed(3, [0.05] * 20 + [0], outcomes, window=None)
    assert row.estimate() == pytest.approx(final, abs=0.025)  # 3.6 standard errors
    assert row.uncertainty() < 1e-3
    assert len(row.history()[0]) == 21


@pytest.mark.parametrize("window", ["auto", None])
@given(
    st.lists(st.integers(0, 2), max_size=40), st.sampled_from([0.5, 0.1, 0.04]), st.integers(1, 5)
)
def test_a_probability_that_becomes_one_is_learned_within_one_over_epsilon(
    window, past, epsilon, gap
):
    start, end = len(past), len(past) + round(1 / epsilon)
    times = [*range(start), *range(start, end, gap), end]
    row = fed(3, epsilon, past + [2] * (len(times) - start), times, window=window)
    assert row.estimate() == pytest.approx([0, 0, 1], abs=1e-6)


@pytest.mark.parametrize("epsilon", [1e-6, 0.1, 0.9])
def test_two_different_observations_split_the_drift_evenly(epsilon):
    assert fed(2, epsilon, [0, 1]).estimate() == pytest.approx(
        [(1 - epsilon) / 2, (1 + epsilon) / 2]
    )
