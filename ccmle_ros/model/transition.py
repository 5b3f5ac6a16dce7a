"""The unit that every source of observations produces."""

from typing import NamedTuple


class Transition(NamedTuple):
    """By index. `robot` tells apart robots that do the same thing at the same time."""

    state: int
    action: int
    next_state: int
    time: float
    robot: float = 0.0
    reward: float | None = None  # if one was observed
    terminated: bool = False
