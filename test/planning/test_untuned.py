"""The planner with nothing to tune."""

import pickle

import numpy as np
import pytest

from benchmarks.ring import RING, trips
from ccmle_ros import Estimator, Model, Planner
from ccmle_ros.model import model_path
from ccmle_ros.scenarios.drifts import sample

gymnasium = pytest.importorskip("gymnasium")
worlds = pytest.importorskip("benchmarks.worlds")
earn = pytest.importorskip("benchmarks.planner").earn

FORK = {
    "states": ["start", "hole", "goal"],
    "actions": ["left", "right"],
    "transitions": [
        {"state": "start", "action": "left", "to": {"hole": 1}},
        {"state": "start", "action": "right", "to": {"goal": 1}},
    ],
}


def untuned(model):
    return Planner(model, "auto", "auto")


def decisions(world, rewards, learned):
    model, random = world.model, np.random.default_rng(0)
    if learned:  # or they would add to those that the model states
        listed = [{"state": e.state, "action": e.action, "to": e.successors} for e in model.entries]
        model = Model({"states": model.states, "actions": model.actions, "transitions": listed})
    estimator, planner, state, taken = Estimator(model, 0), untuned(model), 0, []
    if not learned:
        planner.set_rewards(rewards)
    for t in range(600):
        entry = model.entry(state, planner.action(state, estimator))
        following = entry.successors[sample(world.truth(t)[[entry.row]], random)[0]]
        estimator.update(state, entry.action, following, reward=rewards[state] if learned else None)
        state = following
        taken.append(entry.action)
    return taken


@pytest.mark.parametrize("learned", [False, True])
@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1000, 0), (1, -50), (3, 1000)])
def test_scaling_or_shifting_the_rewards_changes_no_decision(scale, shift, learned):
    world, rewards = worlds.random_mdp(10, 400, False, 0), np.random.default_rng(1).random(10)
    plain = decisions(world, rewards, learned)
    assert len(set(plain)) == 3
    assert decisions(world, scale * rewards + shift, learned) == plain


@pytest.mark.parametrize("epsilon", ["auto", 0.0003, 0])
def test_it_swims_up_the_river_whatever_epsilon_is(epsilon):
    # Staying at the bank earns 0.005 a step, and swimming about 0.4.
    assert earn(worlds.river(6, 2000, False, 0), 0, 2000, epsilon) > 0.25 * 2000


def test_it_goes_round_a_slippery_aisle_and_comes_back():
    went = np.array([trips(seed, range(11, 31), 60) for seed in range(4)])
    assert not went[:, :10].any()
    assert (went[:, 10:30].sum(axis=1) >= 14).all()
    assert not went[:, 55:].any()


@pytest.mark.parametrize("rows", ["shared", "per_cell"])
def test_it_drives_into_no_wall_and_waits_with_no_goal(rows):
    model = Model({"grid": RING | {"rows": rows, "goal": [3, 2]}})
    planner, estimator = untuned(model), Estimator(model)
    for _ in range(30):
        estimator.update("3,0", "east", "3,0")
        assert planner.action("3,0", estimator) in ("east", "west")
    planner.set_rewards(np.zeros(21))
    assert planner.action("3,0", estimator) == "stay"


@pytest.mark.parametrize("rows", ["shared", "per_cell"])
def test_a_command_that_leads_elsewhere_is_used_even_towards_a_wall(rows):
    model = Model({"grid": {"width": 9, "height": 3, "goal": [8, 2], "rows": rows}})
    estimator = Estimator(model)
    for x in [1, 2, 3] * 5:
        estimator.update(f"{x},1", "north", f"{x + 1},1")
        estimator.update(f"{x},1", "east", f"{x},0")
    assert untuned(model).action("6,2", estimator) == "north"


def test_a_prior_shapes_the_choice_and_not_the_estimate():
    transitions = [
        {"state": "a", "action": "poor", "to": ["won", "a"], "prior": [0.1, 0.9]},
        {"state": "a", "action": "good", "to": ["won", "a"], "prior": [0.9, 0.1]},
        {"state": "won", "action": "good", "to": {"a": 1}, "reward": 1},
    ]
    model = Model({"states": ["a", "won"], "actions": ["poor", "good"], "transitions": transitions})
    estimator = Estimator(model)
    assert untuned(model).action("a", estimator) == "good"
    assert estimator.estimate("a", "good").tolist() == [0.5, 0.5]


@pytest.mark.parametrize("beta", [0, "auto"])
@pytest.mark.parametrize("horizon", [1, 5, "auto"])
def test_the_reward_of_a_terminal_state_counts(beta, horizon):
    model = Model(FORK)
    planner = Planner(model, beta, horizon)
    planner.set_rewards(np.array([0, -1, 1]))
    assert planner.action("start", Estimator(model)) == "right"


def test_values_are_those_of_the_formula():
    model = Model.load(model_path("two_state"))
    estimator = Estimator(model, 0)
    for following in ["s1", "s1", "s1", "s2"]:
        estimator.update("s1", "red", following)
    assert Planner(model).values("s1", estimator) == pytest.approx({"blue": 2, "red": 1.5})
    forever = Planner(model, 0, "auto", discount=0.5).values("s1", estimator)
    assert forever == pytest.approx({"blue": 2, "red": 0.5 * (0.75 * 2 + 0.25 * 4)}, rel=1e-3)


def test_rewards_that_are_not_stated_are_learned_as_they_drift():
    model = Model({"states": ["here"], "actions": ["a", "b"]})
    estimator, planner, random = Estimator(model), untuned(model), np.random.default_rng(0)
    right = []
    for t in range(3000):
        action, better = planner.action("here", estimator), "ab"[t // 500 % 2]
        estimator.update("here", action, "here", reward=random.normal(action == better, 0.3))
        right.append(action == better)
    assert np.mean(right) > 0.8


@pytest.mark.parametrize("table", [True, False])
def test_it_learns_a_lake_with_or_without_its_table(table, tmp_path):
    env = gymnasium.make("FrozenLake-v1", is_slippery=False)
    model = Model.from_gymnasium(
        env if table else gymnasium.wrappers.TransformAction(env, int, None)
    )
    estimator, planner, (state, _) = Estimator(model), untuned(model), env.reset(seed=0)
    rewards = []
    for _ in range(1500):
        action = int(planner.action(state, estimator))
        following, reward, terminated, truncated, _ = env.step(action)
        estimator.update(state, action, following, reward=reward, terminated=terminated)
        state = env.reset()[0] if terminated or truncated else following
        rewards.append(reward)
    assert np.mean(rewards[-300:]) > 0.8 / 6  # the shortest way takes 6 steps
    estimator.save(tmp_path / "lake.json")
    for copy in (
        Estimator.load(tmp_path / "lake.json", model),
        pickle.loads(pickle.dumps(estimator)),
    ):
        assert untuned(model).action(14, copy) == "2"
        assert copy.experience.state() == estimator.experience.state()


def test_successors_that_are_listed_and_never_occur_do_not_keep_it_from_the_goal():
    # Knowing the probabilities earns about 1.6 a step.
    totals = [earn(worlds.cliff_of_states(seed), seed, 6000, 0) for seed in range(3)]
    assert np.mean(totals) > 0.5 * 1.6 * 6000
