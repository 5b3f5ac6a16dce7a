"""Short, seeded versions of the paper's experiments."""

import math

import numpy as np
import pytest

from ccmle_ros import Estimator, Planner
from ccmle_ros.scenarios import WORLDS, Balloon, Bandit, Periodic, TwoState
from ccmle_ros.scenarios.balloon import move_probabilities
from ccmle_ros.scenarios.experiments import runs
from ccmle_ros.scenarios.offline import run
from ccmle_ros.scenarios.periodic import EPSILON


def mean(curves, method, steps=slice(None)):
    return np.mean([found[0][method][steps] for found in curves])


@pytest.mark.parametrize("make", WORLDS.values())
def test_a_world_is_repeatable_and_its_truth_is_a_distribution(make):
    traces = [
        run(world, Estimator(world.model, 0.05), Planner(world.model, 2), 150)
        for world in (make(1), make(1), make(2))
    ]
    assert traces[0].transitions == traces[1].transitions != traces[2].transitions
    assert np.sum(traces[0].truths, axis=2) == pytest.approx(1)


def test_the_wind_favours_the_way_it_blows():
    assert move_probabilities(math.pi / 2)[0] == pytest.approx(math.erf(math.pi / 4))


def test_the_balloon_is_tracked_twice_as_well_as_by_counting():
    curves = [runs.wind(0.03, seed) for seed in range(20)]
    assert mean(curves, "CCMLE") <= 0.21
    assert mean(curves, "counting") == pytest.approx(0.39, abs=0.02)


def test_the_bonus_keeps_the_two_state_agent_out_of_the_trap():
    rewards = []
    for beta in (3 / math.sqrt(2), 0):
        world = TwoState(0)
        trace = run(world, Estimator(world.model, EPSILON), Planner(world.model, beta), 10_000)
        rewards.append(np.mean(trace.rewards))
    assert rewards[0] >= 1.12
    assert rewards[1] == pytest.approx(1, abs=0.01)


def test_the_patrol_learns_the_slow_switch_exactly():
    curves = [runs.patrol_learning("slow", 200, seed) for seed in range(5)]
    assert mean(curves, "CCMLE") <= 0.045
    assert mean(curves, "counting") > 0.09
    assert mean(curves, "CCMLE", slice(160, None)) < 1e-6
    assert mean(curves, "CCMLE, optimal learning") < mean(curves, "counting")


def test_the_patrol_reaches_more_walls_than_with_counting():
    # Counting varies by 9 walls from seed to seed, so this takes all 20 of `ccmle reproduce`.
    curves = [runs.patrol_planning(seed, factors=()) for seed in range(20)]
    assert mean(curves, "CCMLE", -1) >= 1.6 * mean(curves, "counting", -1)
    assert mean(curves, "perfect knowledge", -1) == pytest.approx(40, abs=2)


def test_the_periodic_switch_is_tracked():
    world = Periodic(0)
    trace = run(world, Estimator(world.model, EPSILON), Planner(world.model), 2000)
    assert trace.errors().mean() < 0.08


@pytest.mark.parametrize(
    ("epsilon", "options", "least"),
    [(0.25, {"window": None, "max_observations": 5}, 1.22), ("auto", {}, 1.25)],
)
def test_the_bandit_beats_the_safe_arm(epsilon, options, least):
    rewards = []
    for world in map(Bandit, range(3)):
        planner = Planner(world.model, 3 / (2 * math.sqrt(2)))
        rewards += run(world, Estimator(world.model, epsilon, **options), planner, 5000).rewards
    assert np.mean(rewards) >= least


def test_the_balloons_wind_turns_two_to_four_degrees_a_step():
    world = Balloon(0)
    trace = run(world, Estimator(world.model, 0), Planner(world.model), 240)
    assert 0.03 < np.abs(np.diff(trace.truths, axis=0)).max() < 0.04
