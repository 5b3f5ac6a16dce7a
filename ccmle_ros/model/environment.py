"""A Gymnasium environment's spaces and table, as the description of a model."""

from typing import Any

import numpy as np

from ccmle_ros.model.parts import reachable


def describe(env: Any) -> dict[str, Any]:
    """Return the description. Of the table, the probabilities are never read."""
    states = _members("observation", getattr(env, "observation_space", None))
    actions = _members("action", getattr(env, "action_space", None))
    description: dict[str, Any] = {"states": states, "actions": actions}
    if not _has_own_table(env):
        return description
    table = env.unwrapped.P
    moves = {
        (state, action): [(int(to), float(paid), bool(done)) for _, to, paid, done in listed]
        for state in states
        for action, listed in ((action, table[state][action]) for action in actions)
    }
    start = np.flatnonzero(getattr(env.unwrapped, "initial_state_distrib", [])).tolist()
    ends = {to for listed in moves.values() for to, _, done in listed if done}
    ends -= _visited(moves, actions, start or [state for state in states if state not in ends])
    transitions = []
    for (state, action), listed in moves.items():
        if state not in ends and listed:
            # Outcomes that look alike cannot be told apart, so they are one.
            successors, rewards = zip(*dict.fromkeys(move[:2] for move in listed), strict=True)
            transitions.append(
                {"state": state, "action": action, "to": successors, "arrival": rewards}
            )
    return description | {"transitions": transitions} | ({"start": start} if start else {})


def _members(kind: str, space: Any) -> range:
    if not any(base.__name__ == "Discrete" for base in type(space).__mro__):
        raise ValueError(f"the {kind} space must be Discrete, not {type(space).__name__}")
    if space.start:
        raise ValueError(f"the {kind} space must start at 0, not {space.start}")
    return range(int(space.n))


def _has_own_table(env: Any) -> bool:
    """A wrapper that changes observations or actions leaves the table behind."""
    while hasattr(env, "env"):
        if {"ObservationWrapper", "ActionWrapper"} & {base.__name__ for base in type(env).__mro__}:
            return False
        env = env.env
    return getattr(env, "P", None) is not None


def _visited(moves: dict[tuple[int, int], Any], actions: range, start: list[int]) -> set[int]:
    """Return the states in which an episode can be under way."""
    return reachable(
        start, lambda state: (to for a in actions for to, _, done in moves[state, a] if not done)
    )
