"""Two states with a switch that comes and goes (the paper's "Periodically Changing …")."""

import math
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.scenarios.world import World

# The paper's bound on the change per step: about 0.005.
EPSILON = (1 - math.cos(1 / 100) + math.sin(1 / 100)) / 2


def switch_probability(t: Any) -> Any:
    """Return the chance of changing state at time t."""
    return (1 + np.sin(t / 100)) / 2


class Periodic(World):
    """One action, which stays or switches."""

    name = "periodic"

    def truth(self) -> Vector:
        """Return the chances of staying and of switching."""
        switch = switch_probability(self.t)
        return np.array([[1 - switch, switch]])


class TwoState(Periodic):
    """`blue` pays 1. `red` pays nothing, but may switch to where `black` pays 3."""

    name = "two_state"
