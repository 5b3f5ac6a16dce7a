"""What only the world can tell: rewards that the model lacks, and where episodes end."""

from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.model import Entry, Model

MEMORIES = 4.0 ** np.arange(7, 1, -1)  # in rewards seen; a tie goes to the longest


class Experience:
    """Once a reward is seen that the model does not state, all rewards are learned.

    Each action keeps forgetting means with several memories. The memory that has predicted best
    over all actions is used.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self.ends: set[int] = set()
        self.starts: set[int] = set()
        self._ended = True
        self._states_rewards = any(entry.reward or entry.arrival for entry in model.entries)
        self._sums: dict[str, Vector] = {}

    @property
    def extremes(self) -> list[float]:
        """The lowest and highest reward, less the first. Empty while the model's rewards stand."""
        return self._sums["totals"][2:].tolist() if self._sums else []

    def observe(self, entry: Entry, outcome: int, reward: float | None, terminated: bool) -> None:
        """Take note of a step."""
        if self._ended and self._model.available(entry.state):
            self.starts.add(entry.state)
        self._ended = terminated
        self.ends.discard(entry.state)
        if terminated and self._model.available(entry.successors[outcome]):
            self.ends.add(entry.successors[outcome])
        if reward is None:
            return
        if not self._sums:
            stated = entry.reward + (entry.arrival[outcome] if entry.arrival else 0.0)
            if self._states_rewards and abs(reward - stated) <= 1e-6 * abs(stated):
                return
            self._sums = self._fresh(reward)
        self._learn(entry.state * len(self._model.actions) + entry.action, reward)

    def rewards(self) -> tuple[Vector, Vector]:
        """Return two tables of states × actions: the mean reward, and how much more it may be."""
        clock, first, lowest, highest = self._sums["totals"]
        memory = self._sums["losses"].argmin()
        count, mean, variance = self._sums["moments"][:, :, memory].T
        count = count * np.exp((self._sums["clocks"] - clock) / MEMORIES[memory])
        hope = (highest - lowest or 1.0) / (count + 1) ** 2 + np.sqrt(variance) / (count + 1)
        shape = len(self._model.states), -1
        return (first + mean).reshape(shape), hope.reshape(shape)

    def state(self) -> dict[str, Any]:
        """Return what `restore` needs, as plain data."""
        sums = {name: array.tolist() for name, array in self._sums.items()}
        return {"ends": sorted(self.ends), "starts": sorted(self.starts), "sums": sums}

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a saved state."""
        states = range(len(self._model.states))
        self.ends, self.starts = (set(map(states.index, state[key])) for key in ("ends", "starts"))
        self._sums = self._fresh(0.0) if state["sums"] else {}
        for name, array in self._sums.items():
            array[:] = np.reshape(state["sums"][name], array.shape)

    def _fresh(self, first: float) -> dict[str, Vector]:
        """Rewards are kept less the first one, so that a large offset loses no digits."""
        pairs = len(self._model.states) * len(self._model.actions)
        return {
            "totals": np.array([0.0, first, 0.0, 0.0]),
            "losses": np.zeros(len(MEMORIES)),
            "moments": np.zeros((pairs, 3, len(MEMORIES))),
            "clocks": np.zeros(pairs),
        }

    def _learn(self, pair: int, reward: float) -> None:
        totals, losses, clocks = (self._sums[name] for name in ("totals", "losses", "clocks"))
        reward -= totals[1]
        totals[:] = totals[0] + 1, totals[1], min(totals[2], reward), max(totals[3], reward)
        count, mean, variance = self._sums["moments"][pair]
        losses[:] = 0.999 * losses + (reward - mean) ** 2
        count[:] = count * np.exp((clocks[pair] - totals[0]) / MEMORIES) + 1
        variance[:] = (1 - 1 / count) * (variance + (reward - mean) ** 2 / count)
        mean += (reward - mean) / count
        clocks[pair] = totals[0]
