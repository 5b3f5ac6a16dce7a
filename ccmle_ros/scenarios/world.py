"""What every simulated world does."""

from bisect import bisect_right
from itertools import accumulate
from typing import ClassVar

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs import checks
from ccmle_ros.model import Model, model_path


class World:
    """A process whose transition probabilities change with time, for `simulation.launch.py`.

    Derive from it, and override `truth` or else `step`. States and actions go by index.

    Args:
        seed: Of `random`. With None, the simulator gives it the run's seed.
        model: Its states, actions and rewards.

    Attributes:
        state: The present one. It begins as the model's first start, or as 0.
        t: The number of steps taken.
        random: A NumPy generator.
        terminated: Whether the last step ended an episode, after which `reset` is called.
        truncated: Likewise, for an episode that was only cut short.

    Example:
        >>> class Coin(World):
        ...     def truth(self):
        ...         heads = 1.0 if self.t < 2 else 0.0
        ...         return np.array([[heads, 1 - heads]] * 2)
        >>> world = Coin(model=Model({"states": ["heads", "tails"], "actions": ["toss"]}))
        >>> [(world.step(0), world.state)[1] for _ in range(3)]
        [0, 0, 1]
    """

    name: ClassVar[str]  # of the model, for a world that comes with the package

    def __init__(self, seed: int | None = None, model: Model | None = None) -> None:
        if model is None and hasattr(self, "name"):
            model = Model.load(model_path(self.name))
        self.model = checks.instance("model", model, Model)
        self.seed = None if seed is None else checks.whole("seed", seed)
        self.random = np.random.default_rng(self.seed)
        self.t, self.state = 0, self.model.start[0] if self.model.start else 0
        self.terminated = self.truncated = False

    def truth(self) -> Vector:
        """Return the probabilities of the next step, as learned rows × outcomes padded with 0.

        A world that overrides `step` may leave this as it is: NaN, for unknown.
        """
        width = max((len(row.outcomes) for row in self.model.rows), default=0)
        return np.full((len(self.model.rows), width), np.nan)

    def rewards(self) -> Vector | None:
        """Return a reward for each state, where these replace the model's."""
        return None

    def step(self, action: int) -> float:
        """Take an action, set `state` and `t`, and return the reward."""
        entry = self.model.available(self.state)[action]
        chances = entry.probabilities
        if entry.row is not None:
            chances = np.asarray(self.truth()[entry.row])[: len(entry.successors)].tolist()
            if not (abs(sum(chances) - 1) < 1e-6 and min(chances) > -1e-9):
                name = self.model.rows[entry.row].name
                raise ValueError(f"the world's truth() of {name} is no distribution: {chances}")
        rewards = self.rewards()
        reward = entry.reward if rewards is None else float(rewards[self.state])
        outcome = bisect_right(list(accumulate(chances[:-1])), self.random.random())
        self.state, self.t = entry.successors[outcome], self.t + 1
        self.terminated = not self.model.available(self.state)
        return reward + entry.arrival[outcome] if entry.arrival else reward

    def reset(self) -> None:
        """Begin the next episode, in one of the model's starts."""
        self.state = int(self.random.choice(self.model.start or [0]))
        self.terminated = self.truncated = False
