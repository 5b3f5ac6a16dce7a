"""A pilot balloon in a turning wind (the paper's "Wind Flow Estimation")."""

import math

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.scenarios.world import World

# North, east, south and west, as angles from the x axis.
HEADINGS = (math.pi / 2, 0.0, 3 * math.pi / 2, math.pi)


def move_probabilities(direction: float) -> Vector:
    """Round a N(direction, 1/2) angle to the nearest heading."""
    offsets = [math.remainder(heading - direction, math.tau) for heading in HEADINGS]
    return np.array(
        [sum(_sector(offset + turn * math.tau) for turn in (-1, 0, 1)) for offset in offsets]
    )


def _sector(centre: float) -> float:
    return (math.erf(centre + math.pi / 4) - math.erf(centre - math.pi / 4)) / 2


def turn(direction: float, random: np.random.Generator) -> float:
    """Return the wind's next direction, 2 to 4 degrees clockwise."""
    return direction + math.radians(random.uniform(-4, -2))


class Balloon(World):
    """The state is the last move."""

    name = "balloon"

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self._direction = self.random.uniform(0, math.tau)

    def truth(self) -> Vector:
        """Return the chance of each move."""
        return move_probabilities(self._direction)[None]

    def step(self, action: int) -> float:
        """Drift by one cell; then the wind turns."""
        reward = super().step(action)
        self._direction = turn(self._direction, self.random)
        return reward
