import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccmle_ros import Estimator, LeastUsedAction, Model, OptimalLearning, Planner
from ccmle_ros.model import model_path

TWO_STATE = Model.load(model_path("two_state"))
BETA = 3 / math.sqrt(2)


def after_red(successes, failures, epsilon=0):
    estimator = Estimator(TWO_STATE, epsilon)
    for following in ["s2"] * successes + ["s1"] * failures:
        estimator.update("s1", "red", following)
    return estimator


def test_without_a_bonus_red_is_chosen_above_one_half():
    planner = Planner(TWO_STATE)
    assert planner.action("s1", after_red(51, 49)) == "red"
    assert planner.action("s1", after_red(49, 51)) == "blue"
    assert planner.action("s2", after_red(0, 0)) == "black"


@pytest.mark.parametrize("discount", [1, 0.9])
@pytest.mark.parametrize("horizon", [*range(1, 13), 100])
def test_exploring_is_not_put_off_for_ever(horizon, discount):
    planner, estimator = (
        Planner(TWO_STATE, BETA, horizon, discount=discount),
        after_red(0, 100, 0.005),
    )
    assert planner.action("s1", estimator) == "blue"
    assert planner.action("s1", estimator, t=1000) == "red"


@pytest.mark.parametrize("use_forecast", [False, True])
def test_it_goes_on_exploring_when_auto_has_chosen_zero(use_forecast):
    estimator, tries = after_red(0, 300, "auto"), 0
    planner = Planner(TWO_STATE, BETA, use_forecast=use_forecast)
    for _ in range(300):
        action = planner.action("s1", estimator)
        estimator.update("s1", action, "s1")
        tries += action == "red"
    assert estimator.epsilons().tolist() == [0]
    assert 10 <= tries <= 100


@given(st.integers(0, 10**6), st.integers(1, 4))
def test_the_choice_is_that_of_the_recursion_and_always_available(seed, horizon):
    random = np.random.default_rng(seed)
    names = list("abcd")
    transitions = [
        {"state": state, "action": action, "reward": random.normal(-3), "to": to}
        for state in "abc"
        for action in random.permutation(list("xyz"))[: random.integers(1, 4)].tolist()
        for to in [names if random.random() < 0.7 else {"a": 0.3, "c": 0.7}]
    ]
    model = Model({"states": names, "actions": list("xyz"), "transitions": transitions})
    estimator = Estimator(model, 0.02)
    for entry in model.entries * 3:
        estimator.update(entry.state, entry.action, random.choice(entry.successors))

    def worth(entry, steps):
        if not steps:
            return entry.reward
        values = [
            max((worth(later, steps - 1) for later in model.available(state).values()), default=0)
            for state in entry.successors
        ]
        bonus = 0.7 * estimator.uncertainty(entry.state, entry.action)
        return entry.reward + bonus + 0.9 * estimator.estimate(entry.state, entry.action) @ values

    expected = max(model.available(0).values(), key=lambda entry: worth(entry, horizon))
    chosen = Planner(model, 0.7, horizon, discount=0.9).action("a", estimator)
    assert chosen == model.actions[expected.action]


def test_ties_go_to_the_most_uncertain_and_then_to_the_first_listed():
    model = Model({"states": ["a", "b"], "actions": ["x", "y", "z"]})
    estimator, planner = Estimator(model, 0.01), Planner(model)
    assert planner.action("a", estimator) == "x"
    estimator.update("a", "x", "a")
    assert planner.action("a", estimator) == "y"


def test_a_grid_robot_learns_its_moves_and_goes_round_the_obstacles():
    model = Model.load(model_path("warehouse"))
    estimator, planner = Estimator(model, 0), Planner(model, 0.01, 100, discount=0.98)
    state = model.state_index("1,1")
    for _ in range(70):
        entry = model.entry(state, planner.action(state, estimator))
        state = entry.successors[entry.action]
        estimator.update(entry.state, entry.action, state)
    assert model.states[state] == "19,19"


def test_new_rewards_change_the_plan_and_bad_ones_do_not():
    planner, estimator = Planner(TWO_STATE), after_red(1, 9)
    planner.set_rewards([0, 100])
    assert planner.action("s1", estimator) == "red"
    for bad in ([1, 2, 3], [0, math.nan]):
        with pytest.raises(ValueError, match="rewards"):
            planner.set_rewards(bad)
    assert planner.action("s1", estimator) == "red"
    planner.set_rewards([[9, 0, 99], [99, 99, 0]])  # the 99s are for actions that are lacking
    assert planner.action("s1", estimator) == "blue"


def test_a_state_with_no_action_is_an_error():
    model = Model({"grid": {"width": 2, "height": 1, "obstacles": [[1, 0]]}})
    with pytest.raises(ValueError, match="'1,0' has no action"):
        Planner(model).action("1,0", Estimator(model))


def test_the_learning_policies_turn_to_what_is_least_known():
    model = Model({"states": ["a", "b"], "actions": ["x", "y", "z"]})
    estimator, least_used = Estimator(model, 0.01), LeastUsedAction(model)
    assert [least_used.decide(0) for _ in range(4)] == [0, 1, 2, 0]
    for action in "xzxzxzxzy":
        estimator.update("a", action, "b")
    assert [least_used.action("a", estimator) for _ in range(2)] == ["y", "y"]
    assert OptimalLearning(model).action("a", estimator) == "y"


@pytest.mark.parametrize("beta", [0, "auto"])
def test_a_learned_cost_of_a_step_leaves_the_goal_in_force(beta):
    model = Model({"grid": {"width": 5, "height": 1, "goal": [4, 0]}})
    estimator, planner = Estimator(model, 0), Planner(model, beta, 10)
    for action, following in [("east", "3,0"), ("west", "1,0"), ("stay", "2,0")] * 5:
        estimator.update("2,0", action, following, reward=-0.01)
    for action in ("north", "south"):
        estimator.update("2,0", action, "2,0")
    assert planner.action("2,0", estimator) == "east"
    planner.set_rewards([1, 0, 0, 0, 0])
    assert planner.action("2,0", estimator) == "west"


@pytest.mark.parametrize(("beta", "spare_rows"), [(0, 0), ("auto", 0), (0, 40), ("auto", 40)])
def test_it_takes_a_door_at_the_hours_when_that_is_open(beta, spare_rows):
    spare = [f"look {number}" for number in range(spare_rows)]
    transitions = [
        {"state": "hall", "action": "door", "to": ["room", "hall"], "arrival": [1, 0]},
        {"state": "hall", "action": "round", "to": {"room": 1}, "reward": 0.5},
        *({"state": "room", "action": name, "to": ["room", "hall"]} for name in spare),
    ]
    actions = ["door", "round", *spare]
    model = Model({"states": ["hall", "room"], "actions": actions, "transitions": transitions})
    monday, estimator = 1_704_067_200, Estimator(model)
    for k in range(14 * 48):
        estimator.update("hall", "door", "room" if 16 <= k % 48 < 36 else "hall", monday + 1800 * k)
    for name in spare:
        estimator.update("room", name, "room")
    planner, midnight = Planner(model, beta, discount=0), monday + 14 * 86400
    chosen = [planner.action("hall", estimator, midnight + 3600 * hour) for hour in (3, 12)]
    assert chosen == ["round", "door"]


@given(st.integers(0, 10**6), st.sampled_from([0.9, 0.99, 0.999]))
def test_with_no_horizon_the_values_solve_bellmans_equation_whatever_came_before(seed, discount):
    random, names = np.random.default_rng(seed), list("abcdef")
    rewards = random.normal(size=6)
    model = Model({"states": names, "actions": ["x", "y"]})
    estimator, planner = Estimator(model, 0), Planner(model, 0, "auto", discount=discount)
    planner.set_rewards(rewards)
    for transition in random.integers([6, 2, 6], size=(20, 3)):
        planner.action(0, estimator)
        estimator.update(*transition)
    chosen = [planner.action(name, estimator) for name in names]
    q = np.array([list(planner.values(name, estimator).values()) for name in names])
    backed_up = rewards[:, None] + discount * (estimator.estimates() @ q.max(axis=1)).reshape(6, 2)
    assert q == pytest.approx(backed_up, abs=1e-7)
    assert q[range(6), list(map(model.action_index, chosen))] == pytest.approx(
        q.max(axis=1), abs=1e-3
    )
