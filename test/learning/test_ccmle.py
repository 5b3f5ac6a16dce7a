import math
import pickle
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccmle_ros import CCMLE, Counting, ExponentialForgetting, SlidingWindow
from ccmle_ros.estimation import observations
from test.rows import fed

EVERY_ROW = pytest.mark.parametrize(
    "make",
    [
        partial(CCMLE, epsilon=0.05),
        partial(CCMLE, epsilon=0),
        partial(CCMLE, epsilon=[0.2, 0, 0.1]),
        partial(CCMLE, epsilon="auto"),
        Counting,
        partial(SlidingWindow, window=10),
        partial(ExponentialForgetting, factor=0.9),
    ],
)


@EVERY_ROW
def test_every_estimator_starts_uniform_and_survives_pickling(make):
    row = make(3)
    assert row.estimate() == pytest.approx([1 / 3] * 3)
    for outcome in [0, 1, 1, 2, 1]:
        row.update(outcome)
    copy = pickle.loads(pickle.dumps(row))
    for each in (row, copy):
        each.update(0, 7.5)
        each.estimate()[:] = 9  # a caller's scribbles stay the caller's
    assert copy.estimate().tolist() == row.estimate().tolist()
    assert row.estimate().sum() == pytest.approx(1)


@EVERY_ROW
@pytest.mark.parametrize("bad", [(3,), (-1,), (0.5,), ("0",), (True,), (0, math.nan), (0, "now")])
def test_every_estimator_refuses_a_bad_observation_and_loses_nothing(make, bad):
    row = make(3)
    row.update(1)
    with pytest.raises(ValueError, match="must be"):
        row.update(*bad)
    assert row.estimate() == pytest.approx([0, 1, 0])


@EVERY_ROW
def test_every_estimator_has_bounded_memory(make):
    row, sizes = make(2), []
    for _ in range(2):
        for t in range(6500):  # auto keeps the most: twice its longest window, of 3,200
            row.update(t % 2)
        sizes.append(len(pickle.dumps(row)))
    assert sizes[1] < sizes[0] * 1.01


def test_the_baselines_weigh_the_past_as_they_say():
    window, forgetting = SlidingWindow(2, 3), ExponentialForgetting(2, 0.5)
    for outcome, t in [(0, 0), (0, 3), (1, 2), (1, 1)]:
        window.update(outcome, t)
        forgetting.update(outcome, t)
    assert window.estimate() == pytest.approx([1 / 3, 2 / 3])
    assert forgetting.estimate() == pytest.approx(np.array([9, 6]) / 15)


@pytest.mark.parametrize(
    ("epsilon", "options", "kept"),
    [
        (0.03, {}, 34),
        (0.1, {}, 10),
        (1 / 49, {}, 49),
        ([0.5] * 50 + [0.1], {}, 10),
        (0.1, {"window": None}, 100),
        (0.1, {"window": 5.5}, 6),
        (0.25, {"window": None, "max_observations": 5}, 5),
        (0, {}, 1),
    ],
)
def test_the_window_keeps_what_the_contract_says(epsilon, options, kept):
    times, _ = fed(2, epsilon, [0, 1] * 50, **options).history()
    assert times.tolist() == list(range(100 - kept, 100))


def test_a_window_applies_without_drift_too():
    outcomes = [0] * 5 + [1] * 3
    assert fed(2, 0, outcomes, window=4).estimate() == pytest.approx([0.25, 0.75])
    assert fed(2, 0, outcomes, max_observations=5).estimate() == pytest.approx([0.4, 0.6])


def test_the_size_limit_on_a_window_warns(monkeypatch):
    monkeypatch.setattr(observations, "MAX_ENTRIES", 20)
    with pytest.warns(RuntimeWarning, match="limited to the newest"):
        assert len(fed(2, 1e-3, [0, 1] * 20).history()[0]) == 20


@given(st.permutations(range(30)), st.sampled_from([0, 0.05, 0.3, [0.1] * 9 + [0] * 9 + [0.02]]))
def test_the_order_of_arrival_does_not_matter(order, epsilon):
    outcomes, times = np.arange(30) ** 2 % 7 % 3, np.arange(30) * 5 // 6
    shuffled = fed(3, epsilon, outcomes[order], times[order])
    ordered = fed(3, epsilon, outcomes, times)
    assert shuffled.estimate() == pytest.approx(ordered.estimate(), abs=1e-9)
    assert shuffled.uncertainty() == pytest.approx(ordered.uncertainty(), abs=1e-9)


@pytest.mark.parametrize("epsilon", [0.04, "auto"])
def test_reading_a_row_does_not_change_it(epsilon):
    outcomes = np.random.default_rng(0).integers(4, size=300) * np.arange(300) // 300
    watched = CCMLE(4, epsilon)
    for t, outcome in enumerate(outcomes):
        watched.update(outcome)
        watched.uncertainty(t + t % 3), watched.estimate(), watched.forecast()
    alone = fed(4, epsilon, outcomes)
    assert watched.estimate().tolist() == alone.estimate().tolist()
    assert watched.forecast().tolist() == alone.forecast().tolist()
    assert watched.uncertainty() == alone.uncertainty()


def test_an_unobserved_or_stale_row_is_wholly_uncertain():
    assert CCMLE(3, 0.1).uncertainty() == math.sqrt(2)
    row = fed(3, 0.1, [0])
    assert row.uncertainty(9) < math.sqrt(2) == row.uncertainty(10)
    assert np.array(row.bounds(10)).tolist() == [[0, 0, 0], [1, 1, 1]]
    assert row.estimate().tolist() == [1, 0, 0]


def test_a_single_outcome_is_certain():
    row = fed(1, 0.1, [0, 0, 0])
    assert (row.estimate().tolist(), row.uncertainty(), row.forecast().tolist()) == ([1], 0, [1])


@pytest.mark.parametrize("before", [0, 0.01, "auto"])
def test_a_new_epsilon_applies_to_what_is_retained(before):
    outcomes = [0] * 30 + [1] * 5
    row = fed(2, before, outcomes)
    row.estimate()
    row.epsilon = 0.05
    assert row.estimate() == pytest.approx(fed(2, 0.05, outcomes).estimate())
    with pytest.raises(ValueError, match="epsilon"):
        row.epsilon = -1
    assert row.epsilon == 0.05


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: CCMLE(0, 0.1), "n_outcomes"),
        (lambda: CCMLE(1001, 0.1), "n_outcomes"),
        (lambda: CCMLE(2, math.nan), "epsilon"),
        (lambda: CCMLE(2, []), "empty"),
        (lambda: CCMLE(2, "fast"), "'auto'"),
        (lambda: CCMLE(2, 0.1, window=0), "window"),
        (lambda: CCMLE(2, 0.1, max_observations=0), "max_observations"),
        (lambda: CCMLE(2, 0.1, backend="nativ"), "did you mean 'native'"),
        (lambda: fed(2, 0.1, [0, 1]).uncertainty(-20), "before the window"),
        (lambda: fed(6, 0.1, [0, 1]).uncertainty(0), "limited to rows of 5 outcomes"),
        (lambda: fed(2, 0.1, [0, 1]).interval(0.9, 0), "before the last observation"),
        (lambda: fed(2, 0.1, [0, 1]).interval(95), "such as 0.95"),
    ],
)
def test_bad_arguments_name_their_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
