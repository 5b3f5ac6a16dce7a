"""A grid robot whose controls reverse (the paper's "Patrol with ETI Dynamics")."""

from collections.abc import Callable

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.checks import unknown
from ccmle_ros.scenarios.world import World

SUDDEN_SWITCH = 20

# The chance, at time t, that a move goes the opposite way.
SWITCHES: dict[str, Callable[[int], float]] = {
    "slow": lambda t: min(t / 100, 1),
    "fast": lambda t: min(t / 50, 1),
    "sudden": lambda t: float(t >= SUDDEN_SWITCH),
}
REVERSED = np.eye(5)[[2, 3, 0, 1, 4]]


class Patrol(World):
    """It earns 1 at the east wall, then at the south, the west and the north, and so on."""

    name = "patrol"

    def __init__(self, seed: int, switch: str = "slow") -> None:
        super().__init__(seed)
        if switch not in SWITCHES:
            raise ValueError(unknown("switch", switch, SWITCHES))
        self._switch = SWITCHES[switch]
        x, y = np.array([name.split(",") for name in self.model.states], int).T
        self._walls = np.array([x == x.max(), y == 0, x == 0, y == y.max()], float)
        self._reached = 0
        self.state = self.model.state_index(f"1,{y.max() - 1}")

    def truth(self) -> Vector:
        """Return the chance of each move under each action."""
        reversal = self._switch(self.t)
        return (1 - reversal) * np.eye(5) + reversal * REVERSED

    def rewards(self) -> Vector:
        """Return 1 on the wall to reach next."""
        return self._walls[self._reached % 4]

    def step(self, action: int) -> float:
        """Move, or bounce off a wall. Leaving the right wall makes the next one the goal."""
        reward = super().step(action)
        self._reached += int(reward)
        return reward
