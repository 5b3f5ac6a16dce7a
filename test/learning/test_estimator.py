import math

import numpy as np
import pytest

from ccmle_ros import CCMLE, Estimator, Model

MODEL = Model(
    {
        "states": ["a", "b", "c"],
        "actions": ["go", "rest"],
        "transitions": [
            {"state": "a", "action": "go", "to": ["a", "b"], "shares": "step"},
            {"state": "b", "action": "go", "to": ["b", "c"], "shares": "step"},
            {"state": "c", "action": "go", "to": ["a", "b", "c"], "epsilon": 0},
            {"state": "c", "action": "rest", "to": {"c": 0.75, "a": 0.25}},
        ],
    }
)


def test_shared_entries_teach_one_row():
    estimator = Estimator(MODEL, 0)
    for transition in [("a", "go", "b"), ("b", "go", "c"), (1, 0, 1)]:
        estimator.update(*transition)
    assert estimator.estimates() == pytest.approx(np.array([[1, 2, 0], [1, 1, 1]]) / 3)
    assert estimator.estimate("b", "go") == pytest.approx([1 / 3, 2 / 3])
    assert estimator.time == 3


def test_a_known_row_is_certain_and_learns_nothing():
    estimator = Estimator(MODEL, 0.1)
    estimator.update("c", "rest", "a")
    assert estimator.estimate("c", "rest").tolist() == [0.75, 0.25]
    assert estimator.forecast("c", "rest").tolist() == [0.75, 0.25]
    assert estimator.uncertainty("c", "rest") == 0


def test_an_entrys_own_epsilon_wins():
    estimator = Estimator(MODEL, 0.1)
    estimator.update("c", "go", "a")
    estimator.epsilon = 0.2
    assert estimator.epsilons().tolist() == [0.2, 0]


def test_the_tables_equal_separate_rows_as_they_go_stale_and_come_back():
    model = Model({"states": list("abcd"), "actions": ["x", "y"]})
    estimator, rows = Estimator(model, 0.15), [CCMLE(4, 0.15) for _ in range(8)]
    for t, (state, action, following) in enumerate(
        np.random.default_rng(0).integers([4, 2, 4], size=(80, 3))
    ):
        estimator.update(state, action, following)
        rows[2 * state + action].update(following, t)
        for later in (50, 1):
            assert estimator.uncertainties(t + later).tolist() == [
                r.uncertainty(t + later) for r in rows
            ]
        assert estimator.estimates().tolist() == [row.estimate().tolist() for row in rows]
        assert estimator.forecasts(t + 1).tolist() == [row.forecast(t + 1).tolist() for row in rows]
    estimator.reset()
    assert (estimator.uncertainties() == math.sqrt(2)).all()


@pytest.mark.parametrize(
    ("transition", "cause"),
    [
        (("a", "go", "c"), "cannot lead from 'a' to 'c'"),
        (("a", "rest", "a"), "has no action 'rest'"),
        (("a", "goo", "a"), "did you mean 'go'"),
        ((3, "go", "a"), "state index"),
        (("a", "go", "a", math.inf), "t must be"),
    ],
)
def test_a_bad_transition_is_refused_and_changes_nothing(transition, cause):
    estimator = Estimator(MODEL, 0.1)
    with pytest.raises(ValueError, match=cause):
        estimator.update(*transition)
    assert estimator.time == 0


@pytest.mark.parametrize("epsilon", [0.002, 0.01, "auto"])
def test_idle_rows_have_their_uncertainty_to_within_a_ten_thousandth(epsilon):
    model = Model({"grid": {"width": 6, "height": 6, "rows": "per_cell"}})
    estimator, random, state = Estimator(model, epsilon), np.random.default_rng(0), 0
    for step in range(700):
        action = int(random.integers(len(model.actions)))
        following = random.choice(model.entry(state, action).successors)
        estimator.update(state, action, int(following))
        found, state = estimator.uncertainties(), int(following)
        if step % 23 == 0:
            exact = [estimator.row_at(i).uncertainty(estimator.time) for i in range(len(found))]
            assert found == pytest.approx(exact, abs=1e-4)
