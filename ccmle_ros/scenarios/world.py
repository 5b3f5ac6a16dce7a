"""What every simulated world does."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from itertools import accumulate
from typing import ClassVar

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.model import Model, model_path


class World(ABC):
    """A seeded process whose transition probabilities change with time."""

    name: ClassVar[str]

    def __init__(self, seed: int) -> None:
        self.model = Model.load(model_path(self.name))
        self.random = np.random.default_rng(seed)
        self.t = 0
        self.state = 0

    @abstractmethod
    def truth(self) -> Vector:
        """Return the probabilities that govern the next step: learned rows × outcomes."""

    def rewards(self) -> Vector | None:
        """Return a reward for each state, where these replace the model's."""
        return None

    def step(self, action: int) -> float:
        """Take an action, and return its reward."""
        entry = self.model.available(self.state)[action]
        chances = entry.probabilities if entry.row is None else self.truth()[entry.row].tolist()
        rewards = self.rewards()
        reward = entry.reward if rewards is None else float(rewards[self.state])
        thresholds = list(accumulate(chances[: len(entry.successors) - 1]))
        self.state = entry.successors[bisect_right(thresholds, self.random.random())]
        self.t += 1
        return reward
