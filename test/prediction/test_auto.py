"""Finding ε, and the forecast."""

from functools import partial

import numpy as np
import pytest

from ccmle_ros import CCMLE, ExponentialForgetting
from ccmle_ros.estimation.drift import DriftBound
from ccmle_ros.prediction.candidates import Candidates
from ccmle_ros.scenarios.drifts import KINDS, sample
from test.rows import fed


def drawn(kind, steps, seed=0):
    random = np.random.default_rng(seed)
    truth = KINDS[kind](steps, random)
    return truth, sample(truth, random)


def error(row, read, truth, outcomes):
    total = 0
    for chances, outcome in zip(truth, outcomes, strict=True):
        total += np.abs(read(row) - chances).max()
        row.update(outcome)
    return total / len(truth)


def test_the_papers_wind_gets_an_epsilon_near_its_true_rate():
    assert 0.01 <= fed(4, "auto", drawn("wind", 600)[1]).epsilon <= 0.08


def test_a_static_row_gets_an_epsilon_near_zero():
    assert fed(4, "auto", drawn("static", 1000)[1]).epsilon <= 0.00125


def test_the_estimate_and_uncertainty_are_those_of_the_chosen_epsilon():
    outcomes = drawn("gusts", 900)[1]
    times = np.cumsum(np.random.default_rng(1).uniform(0.5, 1.5, 900))
    for end in (5, 80, 400, 900):
        row = fed(4, "auto", outcomes[:end], times)
        fixed = fed(4, row.epsilon, outcomes[:end], times)
        assert row.estimate().tolist() == fixed.estimate().tolist()
        assert row.uncertainty() == fixed.uncertainty()


@pytest.mark.parametrize("unit", [1 / 64, 60, 86400])
def test_any_unit_of_time_gives_the_same_choice(unit):
    outcomes = drawn("wind", 300)[1]
    in_steps, scaled = fed(4, "auto", outcomes), fed(4, "auto", outcomes, np.arange(300) * unit)
    assert scaled.epsilon * unit == pytest.approx(in_steps.epsilon)
    # Times that span days are a clock, whose rhythms get a say in the forecast.
    slack = 0.01 if unit == 86400 else 1e-6
    assert scaled.forecast(300 * unit) == pytest.approx(in_steps.forecast(), abs=slack)


@pytest.mark.parametrize("kind", ["wind", "abrupt", "wear"])
@pytest.mark.parametrize("epsilon", [0.01, 0.0005])
def test_a_scored_prediction_takes_each_outcome_against_the_rest(kind, epsilon):
    truth, outcomes = drawn(kind, 2500)
    n, times = truth.shape[1], np.cumsum(1 + np.sin(np.arange(2500)))
    candidates = Candidates(n, DriftBound(epsilon))
    candidates.refresh(fed(n, epsilon, outcomes, times).core.observations)
    rows = [fed(2, epsilon, [int(seen != j) for seen in outcomes], times) for j in range(n)]
    exact = np.array([row.estimate()[0] for row in rows])
    assert candidates.predictions[0] == pytest.approx(exact / exact.sum(), abs=0.003)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("window", ["auto", None])
def test_auto_survives_the_most_distant_times(window):
    times = [-1e308, *np.arange(100) * 1e-90, 1e308]
    row = fed(2, "auto", [0] * 101 + [1], times, window=window)
    assert row.estimate().sum() == pytest.approx(1)
    assert row.forecast().sum() == pytest.approx(1)


def test_the_candidates_follow_a_change_in_the_rate_of_observations():
    times = np.concatenate([np.arange(100) * 1000, 100_000 + np.arange(900)])
    assert 0.005 <= fed(4, "auto", drawn("wind", 1000)[1], times).epsilon <= 0.1


@pytest.mark.parametrize("kind", ["wind", "ramp", "abrupt"])
def test_auto_and_the_forecast_keep_up_with_tuned_rivals(kind):
    score = partial(error, truth=(data := drawn(kind, 1200))[0], outcomes=data[1])
    n = data[0].shape[1]
    fixed = min(score(CCMLE(n, epsilon), CCMLE.estimate) for epsilon in (0.005, 0.01, 0.02, 0.04))
    forgetting = min(
        score(ExponentialForgetting(n, factor), ExponentialForgetting.estimate)
        for factor in (0.8, 0.85, 0.9, 0.95, 0.97, 0.99)
    )
    # One short run is noisier than the benchmark's mean, which is held to 1.10.
    assert score(CCMLE(n, "auto"), CCMLE.estimate) < 1.2 * fixed
    assert score(CCMLE(n, "auto"), CCMLE.forecast) < 1.2 * forgetting


@pytest.mark.parametrize("epsilon", [0, 0.1, "auto"])
def test_the_forecast_never_rules_out_an_outcome(epsilon):
    assert CCMLE(3, epsilon).forecast() == pytest.approx([1 / 3] * 3)
    row = fed(3, epsilon, [0] * 500)
    for t in (None, 1e300, -5):
        assert row.forecast(t).min() > 0
        assert row.forecast(t).sum() == pytest.approx(1)
        assert row.forecast(t)[0] > 0.98


@pytest.mark.parametrize(("n", "slowest"), [(13, 13**4 / 1e7), (30, 30**4 / 1e7)])
def test_auto_keeps_a_row_of_many_outcomes_off_long_windows(n, slowest):
    random = np.random.default_rng(0)
    truth = np.linspace(*random.dirichlet(np.ones(n), 2), 600)
    row = fed(n, "auto", range(n))
    for outcome in sample(truth, random):
        row.update(outcome)
        assert row.epsilon == 0 or row.epsilon >= slowest
