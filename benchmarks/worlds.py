"""Drifting worlds to plan in. Each is a model, and the true table of its rows at each step."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from ccmle_ros import Model
from ccmle_ros.estimation.summary import Vector
from ccmle_ros.scenarios import WORLDS


class Drifting(NamedTuple):
    """An episode that ends starts again in the first of `model.start`."""

    model: Model
    truth: Callable[[int], Vector]


def _swing(t: int, period: float) -> float:
    return (1 + float(np.cos(2 * np.pi * t / period))) / 2


def _between(model: Model, first: Any, second: Any, share: Callable[[int], float]) -> Drifting:
    first, second = np.array(first), np.array(second)
    return Drifting(model, lambda t: second + share(t) * (first - second))


def _true_table(model: Model, env: Any) -> Vector:
    table = np.zeros((len(model.rows), 3))
    for entry in model.entries:
        outcomes = list(zip(entry.successors, entry.arrival, strict=True))
        for chance, to, reward, _ in env.unwrapped.P[entry.state][entry.action]:
            table[entry.row, outcomes.index((to, reward))] += chance
    return table


def lake(size: str, period: float, seed: int) -> Drifting:
    """FrozenLake, whose success rate swings between 1 and 1/3."""
    envs = [gymnasium.make("FrozenLake-v1", map_name=size, success_rate=p) for p in (1, 1 / 3)]
    model = Model.from_gymnasium(envs[0])
    tables = [_true_table(model, env) for env in envs]
    return _between(model, *tables, partial(_swing, period=period))


def cliff(period: float, seed: int) -> Drifting:
    """CliffWalking, between slippery and dry. A fall pays −100, the goal 100, and a step 0."""
    envs: Any = [gymnasium.make("CliffWalking-v1", is_slippery=s).unwrapped for s in (True, False)]
    for moves in (
        moves for env in envs for actions in env.P.values() for moves in actions.values()
    ):
        moves[:] = [(p, to, 100 if done else min(r + 1, 0) and r, done) for p, to, r, done in moves]
    model = Model.from_gymnasium(envs[0])
    tables = [_true_table(model, env) for env in envs]
    return _between(model, *tables, partial(_swing, period=period))


def cliff_of_states(seed: int) -> Drifting:
    """The same as a continuing task. The cliff and the goal are states, which lead to the start.

    Each cell and action has a row over the cell and all its neighbours.
    """
    moves, start, ends = ((-1, 0), (0, 1), (1, 0), (0, -1)), 36, range(37, 48)
    transitions, truths = [], []
    for state in range(48):
        near = [
            12 * min(max(state // 12 + y, 0), 3) + min(max(state % 12 + x, 0), 11) for y, x in moves
        ]
        to = sorted({state, *near})
        for action in range(4):
            pair = {"state": state, "action": action}
            if state in ends:
                transitions.append(
                    pair | {"to": {start: 1}, "reward": 100 if state == 47 else -100}
                )
                continue
            transitions.append(pair | {"to": to})
            slips = [to.index(near[(action + turn) % 4]) for turn in (-1, 0, 1)]
            truths.append(np.bincount(slips, minlength=5) / 3)
    description = {"states": range(48), "actions": range(4), "transitions": transitions}
    table = np.array(truths)
    return Drifting(Model(description | {"start": [start]}), lambda t: table)


def river(length: int, period: float, swaps: bool, seed: int) -> Drifting:
    """RiverSwim, whose current swings, or whose two actions swap once in each period."""
    transitions = [
        {
            "state": state,
            "action": action,
            "reward": {0: 0.005, length - 1: 1}.get(state, 0),
            "to": sorted({max(state - 1, 0), state, min(state + 1, length - 1)}),
        }
        for state in range(length)
        for action in range(2)
    ]
    model = Model({"states": range(length), "actions": range(2), "transitions": transitions})

    def table(forward: float, back: float, swimming: int) -> Vector:
        rows = np.zeros((len(model.rows), 3))
        for entry in model.entries:
            chances = (back, 1 - forward - back, forward) if entry.action == swimming else (1, 0, 0)
            for step, chance in zip((-1, 0, 1), chances, strict=True):
                to = min(max(entry.state + step, 0), length - 1)
                rows[entry.row, entry.successors.index(to)] += chance
        return rows

    if swaps:
        return _between(
            model, table(0.35, 0.05, 0), table(0.35, 0.05, 1), lambda t: t // period % 2
        )
    return _between(
        model, table(0.35, 0.05, 1), table(0.15, 0.25, 1), partial(_swing, period=period)
    )


def papers(name: str, seed: int) -> Drifting:
    """One of the paper's worlds."""
    world = WORLDS[name](seed)

    def truth(t: int) -> Vector:
        world.t = t
        return world.truth()

    return Drifting(world.model, truth)


def random_mdp(states: int, period: float, sudden: bool, seed: int) -> Drifting:
    """Three actions with four successors each, between two tables. The seed leaves it alone."""
    random = np.random.default_rng(states)
    rewards = random.random(states) ** 4
    transitions = [
        {
            "state": state,
            "action": action,
            "reward": rewards[state],
            "to": np.append(to, (state + 1) % states),
        }
        for state in range(states)
        for action in range(3)
        for to in [(state + 2 + random.choice(states - 1, 3, replace=False)) % states]
    ]
    model = Model({"states": range(states), "actions": range(3), "transitions": transitions})
    tables = random.dirichlet(np.full(4, 0.5), (2, len(model.rows)))
    return _between(model, *tables, lambda t: t // period % 2 if sudden else _swing(t, period))


TUNED_ON: dict[str, Callable[[int], Drifting]] = {
    "FrozenLake 4 × 4": partial(lake, "4x4", 4000),
    "FrozenLake 8 × 8": partial(lake, "8x8", 4000),
    "CliffWalking": partial(cliff, np.inf),
    "CliffWalking, as states": cliff_of_states,
    "RiverSwim": partial(river, 6, 2000, False),
    "RiverSwim, swapping": partial(river, 6, 2000, True),
    "two states": partial(papers, "two_state"),
    "bandit": partial(papers, "bandit"),
    "FrozenLake 4 × 4, period 800": partial(lake, "4x4", 800),
    "RiverSwim of 12, period 10,000": partial(river, 12, 10_000, False),
    "RiverSwim, swapping every 500": partial(river, 6, 500, True),
    "10 random states, period 1,000": partial(random_mdp, 10, 1000, False),
    "20 random states, switching every 2,500": partial(random_mdp, 20, 2500, True),
    "40 random states, period 20,000": partial(random_mdp, 40, 20_000, False),
}
KEPT_BACK: dict[str, Callable[[int], Drifting]] = {
    "FrozenLake 4 × 4, period 15,000": partial(lake, "4x4", 15_000),
    "CliffWalking, period 4,000": partial(cliff, 4000),
    "RiverSwim of 9, period 600": partial(river, 9, 600, False),
    "RiverSwim of 8, swapping every 1,200": partial(river, 8, 1200, True),
    "6 random states, switching every 700": partial(random_mdp, 6, 700, True),
    "15 random states, period 3,000": partial(random_mdp, 15, 3000, False),
    "30 random states, switching every 5,000": partial(random_mdp, 30, 5000, True),
}
