"""Five arms whose odds come and go (the paper's "Multi-Armed Bandit")."""

from math import sin

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.scenarios.world import World

PRIZES = np.arange(2, 6)


class Bandit(World):
    """Arm 1 pays 1. Arm i pays i with a chance of 0.95 (sin(γ_i t + δ_i) + 1) / i.

    The state is the last prize, so that a pull and its prize take one step.
    """

    name = "bandit"

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        speeds = self.random.uniform(0, 1 / 5, len(PRIZES))
        phases = self.random.uniform(0, 2 * np.pi, len(PRIZES))
        self._arms = np.column_stack([PRIZES, speeds, phases]).tolist()

    def truth(self) -> Vector:
        """Return the chances of winning and of losing on arms 2 to 5."""
        wins = [
            0.95 * (sin(speed * self.t + phase) + 1) / prize for prize, speed, phase in self._arms
        ]
        return np.array([(win, 1 - win) for win in wins])
