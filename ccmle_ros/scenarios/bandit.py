"""Five arms whose odds come and go (the paper's "Multi-Armed Bandit")."""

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
        self._speeds = self.random.uniform(0, 1 / 5, len(PRIZES))
        self._phases = self.random.uniform(0, 2 * np.pi, len(PRIZES))

    def truth(self) -> Vector:
        """Return the chances of winning and of losing on arms 2 to 5."""
        win = 0.95 * (np.sin(self._speeds * self.t + self._phases) + 1) / PRIZES
        return np.column_stack([win, 1 - win])
