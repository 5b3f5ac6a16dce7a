"""One seed of each experiment. The settings are the paper's."""

import math
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.planning.learning_policies import LeastUsedAction, OptimalLearning
from ccmle_ros.planning.planner import Planner
from ccmle_ros.prediction.baselines import Counting, ExponentialForgetting, SlidingWindow
from ccmle_ros.scenarios import Balloon, Bandit, Patrol, Periodic, TwoState
from ccmle_ros.scenarios.bandit import PRIZES
from ccmle_ros.scenarios.experiments.experiment import Curves, Method
from ccmle_ros.scenarios.offline import run, run_baseline
from ccmle_ros.scenarios.periodic import EPSILON, switch_probability
from ccmle_ros.scenarios.trace import Trace
from ccmle_ros.scenarios.world import World

FORGETTING = "exponential forgetting"
FACTORS = (0.3, 0.5, 0.6, 0.7, 0.8, 0.85, 0.88, 0.9, 0.92, 0.94, 0.95, 0.96, 0.98, 0.99)
# Each factor takes a run of its own where the estimate steers the robot.
FEWER_FACTORS = (0.5, 0.8, 0.9, 0.97)


def _forgetting(factors: tuple[float, ...]) -> dict[Method, Callable[[int], Counting]]:
    return {
        (FORGETTING, f"factor {factor}"): partial(ExponentialForgetting, factor=factor)
        for factor in factors
    }


def _estimates(trace: Trace) -> dict[Method, Vector]:
    """Return the run's estimates, and the baselines' from the same observations."""
    baselines = {"counting": Counting, **_forgetting(FACTORS)}
    replayed = {method: trace.replayed(make_row) for method, make_row in baselines.items()}
    return {"CCMLE": np.array(trace.estimates), **replayed}


def patrol_learning(switch: str, steps: int, seed: int) -> Curves:
    """Return the mean and the max error, under the least-used-action policy."""
    traces = []
    for policy in (LeastUsedAction, OptimalLearning):
        world = Patrol(seed, switch)
        traces.append(
            run(world, Estimator(world.model, 0.01, window=None), policy(world.model), steps)
        )
    errors = {method: traces[0].errors(found) for method, found in _estimates(traces[0]).items()}
    errors["CCMLE, optimal learning"] = traces[1].errors()
    return [
        {method: reduce(error, axis=(1, 2)) for method, error in errors.items()}
        for reduce in (np.mean, np.max)
    ]


def patrol_planning(seed: int, steps: int = 200, factors: tuple[float, ...] = FACTORS) -> Curves:
    """Return the walls reached."""
    world = Patrol(seed)
    planner = Planner(world.model, horizon=20, discount=0.9)
    trace = run(world, Estimator(world.model, 0.01, window=None), planner, steps)
    walls: dict[Method, Vector] = {"CCMLE": np.cumsum(trace.rewards)}
    rivals = {"counting": Counting, **_forgetting(factors), "perfect knowledge": None}
    for method, make_row in rivals.items():
        walls[method] = np.cumsum(run_baseline(Patrol(seed), make_row, planner, steps))
    return [walls]


def periodic(forgetful: bool, seed: int, steps: int = 2000) -> Curves:
    """Return the estimated chance of a switch."""
    world = Periodic(seed)
    estimator = Estimator(world.model, EPSILON, window="auto" if forgetful else None)
    trace = run(world, estimator, Planner(world.model), steps)
    estimates = _estimates(trace)
    if forgetful:
        del estimates["counting"]
        estimates["sliding window"] = trace.replayed(partial(SlidingWindow, window=1 / EPSILON))
    estimates["truth"] = np.array(trace.truths)
    return [{method: tables[:, 0, 1] for method, tables in estimates.items()}]


def _running_mean(rewards: list[float] | Vector) -> Vector:
    return np.cumsum(rewards) / np.arange(1, len(rewards) + 1)


def _greedy_rivals(make_world: Callable[[], World], steps: int) -> dict[Method, Vector]:
    planner = Planner(make_world().model)
    rivals = {"counting": Counting, **_forgetting(FEWER_FACTORS), "perfect knowledge": None}
    return {
        method: _running_mean(run_baseline(make_world(), make_row, planner, steps))
        for method, make_row in rivals.items()
    }


def two_state(beta: float, seed: int, steps: int = 10_000) -> Curves:
    """Return the mean reward so far. Without a bonus, the greedy baselines stand beside it."""
    world = TwoState(seed)
    trace = run(world, Estimator(world.model, EPSILON), Planner(world.model, beta), steps)
    curves: dict[Method, Vector] = {"CCMLE": _running_mean(trace.rewards)}
    if not beta:
        return [curves | _greedy_rivals(partial(TwoState, seed), steps)]
    for method, threshold in (("always red", -1), ("perfect knowledge, p > 2/3", 2 / 3)):
        world, rewards = TwoState(seed), []
        for t in range(steps):
            action = (
                "black" if world.state else "red" if switch_probability(t) > threshold else "blue"
            )
            rewards.append(world.step(world.model.action_index(action)))
        curves[method] = _running_mean(rewards)
    return [curves]


def bandit(seed: int, steps: int = 10_000) -> Curves:
    """Return the mean reward so far."""
    world = Bandit(seed)
    estimator = Estimator(world.model, 0.25, window=None, max_observations=5)
    trace = run(world, estimator, Planner(world.model, 3 / (2 * math.sqrt(2))), steps)
    curves: dict[Method, Vector] = {"CCMLE": _running_mean(trace.rewards)}
    return [curves | _greedy_rivals(partial(Bandit, seed), steps) | _discounted_ucb(trace, seed)]


def _discounted_ucb(trace: Trace, seed: int) -> dict[Method, Vector]:
    """Play a grid of settings side by side: pull the highest mean + c √(log n / n_arm).

    Like the planner, it knows each arm's prize, and that arm 1 always pays 1.
    """
    grid = list(
        product((0.7, 0.8, 0.9, 0.95, 0.97, 0.98, 0.99), (0.2, 0.35, 0.5, 0.75, 1, 1.5, 2, 3))
    )
    discount, weight = np.array(grid).T[:, :, None]
    prizes, players = np.append(1, PRIZES), np.arange(len(grid))
    pulls, earnings = np.zeros((2, len(grid), len(prizes)))
    random = np.random.default_rng([seed, 1])
    rewards = []
    for truth, draw in zip(trace.truths, random.random(len(trace.truths)), strict=True):
        tried = np.maximum(pulls, 1e-12)
        index = earnings / tried + weight * np.sqrt(
            np.log(2 + pulls.sum(axis=1, keepdims=True)) / tried
        )
        index[:, 0] = 1
        arm = index.argmax(axis=1)
        rewards.append(prizes[arm] * ((arm == 0) | (draw < truth[arm - 1, 0])))
        pulls *= discount
        earnings *= discount
        pulls[players, arm] += 1
        earnings[players, arm] += rewards[-1]
    return {
        ("discounted UCB", f"discount {setting[0]}, weight {setting[1]}"): _running_mean(column)
        for setting, column in zip(grid, np.array(rewards).T, strict=True)
    }


def wind(epsilon: float, seed: int, steps: int = 240) -> Curves:
    """Return the max error."""
    world = Balloon(seed)
    trace = run(world, Estimator(world.model, epsilon), Planner(world.model), steps)
    return [{key: trace.errors(found).max(axis=(1, 2)) for key, found in _estimates(trace).items()}]
