"""The loop of world, planner and estimator, with no nodes."""

from collections.abc import Callable

import numpy as np

from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.planning.planner import Planner
from ccmle_ros.planning.policy import Policy
from ccmle_ros.prediction.baselines import RowEstimator
from ccmle_ros.scenarios.trace import Trace
from ccmle_ros.scenarios.world import World


def run(world: World, estimator: Estimator, policy: Policy, steps: int) -> Trace:
    """Run the same estimator and policy as the nodes do."""
    trace = Trace(world.model)
    for t in range(steps):
        _pass_on_rewards(world, policy)
        trace.step(world, policy.choose(world.state, estimator, t))
        estimator.update(*trace.transitions[-1], t)
        trace.estimates.append(estimator.estimates())
    return trace


def run_baseline(
    world: World, make_row: Callable[[int], RowEstimator] | None, planner: Planner, steps: int
) -> list[float]:
    """Plan with no bonus on a baseline's estimates, or with None on the truth. Return the rewards.

    A baseline has no uncertainty to break ties with, so they go to the row longest untried.
    """
    rows = [make_row(len(row.outcomes)) for row in world.model.rows] if make_row else []
    table = np.array([row.estimate() for row in rows])
    tried, rewards = np.full(len(world.model.rows), -1.0), []
    for t in range(steps):
        _pass_on_rewards(world, planner)
        options = world.model.available(world.state)
        action = next(iter(options))
        if len(options) > 1:
            action = planner.decide(world.state, table if rows else world.truth(), t - tried)
        rewards.append(world.step(action))
        entry = options[action]
        if rows and entry.row is not None:
            rows[entry.row].update(world.model.outcome(entry, world.state), t)
            table[entry.row], tried[entry.row] = rows[entry.row].estimate(), t
    return rewards


def _pass_on_rewards(world: World, policy: Policy) -> None:
    rewards = world.rewards()
    if rewards is not None and isinstance(policy, Planner):
        policy.set_rewards(rewards)
