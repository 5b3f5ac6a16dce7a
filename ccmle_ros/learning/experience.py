"""What only the world can tell: rewards that the model lacks, and where episodes end."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.model import Entry, Model

MEMORIES = 4.0 ** np.arange(7, 1, -1)  # in rewards seen; a tie goes to the longest


class Experience:
    """Once a reward is seen that the model does not state, what it leaves out is learned.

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
        """The lowest and highest residual reward, less an offset. Empty while there is none."""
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
        stated = entry.reward + (entry.arrival[outcome] if entry.arrival else 0.0)
        if not self._sums:
            if self._states_rewards and abs(reward - stated) <= 1e-6 * abs(stated):
                return
            self._sums = self._fresh(0.0 if self._states_rewards else reward)
        self._learn(entry.state * len(self._model.actions) + entry.action, reward - stated)

    def rewards(self, scale: float = 1.0) -> tuple[Vector, Vector]:
        """Return two tables of states × actions: the mean residual reward, and its bonus.

        `scale` stands for the residuals' range while they are all alike.
        """
        clock, first, lowest, highest = self._sums["totals"]
        memory = self._sums["losses"].argmin()
        count, mean, variance = self._sums["moments"][:, :, memory].T
        count = count * np.exp((self._sums["clocks"] - clock) / MEMORIES[memory])
        bonus = (highest - lowest or scale) / (count + 1) ** 2 + np.sqrt(variance) / (count + 1)
        shape = len(self._model.states), -1
        return (first + mean).reshape(shape), bonus.reshape(shape)

    def state(self) -> dict[str, Any]:
        """Return what `restore` needs, as plain data."""
        sums = {name: array.tolist() for name, array in self._sums.items()}
        episodes = {"ends": sorted(self.ends), "starts": sorted(self.starts), "ended": self._ended}
        return episodes | {"sums": sums, "residuals": True}

    def restore(
        self, state: dict[str, Any], estimate: Callable[[str, str], Vector] | None = None
    ) -> None:
        """Take over a saved state. An older one has whole rewards, which needs the `estimate`."""
        states = range(len(self._model.states))
        self.ends, self.starts = (set(map(states.index, state[key])) for key in ("ends", "starts"))
        self._sums = self._fresh(0.0) if state["sums"] else {}
        for name, array in self._sums.items():
            array[:] = np.reshape(state["sums"][name], array.shape)
        self._ended = bool(state.get("ended", True))
        if self._sums and self._states_rewards and estimate and "residuals" not in state:
            self._subtract_stated(estimate)

    def _subtract_stated(self, estimate: Callable[[str, str], Vector]) -> None:
        model, (totals, _, moments, _) = self._model, self._sums.values()
        for entry in model.entries:
            count, mean, _ = moments[entry.state * len(model.actions) + entry.action]
            if count.any():
                chances = estimate(model.states[entry.state], model.actions[entry.action])
                mean += totals[1] - entry.reward - np.sum(chances * (entry.arrival or 0.0))
        totals[1:] = 0.0, min(moments[:, 1].min(), 0.0), max(moments[:, 1].max(), 0.0)

    def _fresh(self, first: float) -> dict[str, Vector]:
        """With no stated rewards, the first is the prior, so that a shift changes nothing."""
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
