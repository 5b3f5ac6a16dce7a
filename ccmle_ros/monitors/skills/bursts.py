"""How much a failure counts when it follows another.

A robot that retries at once turns one blocked corridor into twenty failures. So a failure is
weighed by its surprise under a two-state Markov chain. With the chance f of failing after a
success, and b after a failure, a repeat counts as log b / log f of a first failure: 1 if attempts
are independent. Otherwise a repeat that comes sooner than attempts usually do counts less still,
and after a long pause it counts as a first failure again.
"""

import math
from typing import Any

LAG = 50  # attempts before one is learned from, so that a real fall does not pass for a burst
LONGEST_RUN = 20  # failures of one run that are learned from, or an outage would hide the next
PRIOR = 10.0  # retries' worth of belief that attempts are independent
MEMORY = 5000.0  # attempts
FADING = 30.0  # usual gaps between attempts, in which a failure's tie to the last falls to 1/e
LEAST_WEIGHT = 0.02


class Bursts:
    """Learns the chain from a skill's results."""

    def __init__(self, state: dict[str, Any] | None = None) -> None:
        state = state or {}
        # Attempts and failures after a success, and then after a failure.
        self._counts = [float(count) for count in state.get("counts", [0, 0, 0, 0])][:4]
        self._unlearned = [int(run) for run in state.get("unlearned", [])]
        self._log_gap, self._gaps = map(float, state.get("gap", (0, 0)))
        self._last = float(state.get("last", 0))

    def state(self) -> dict[str, Any]:
        """Return what the constructor takes, as plain data."""
        gap = {"gap": [self._log_gap, self._gaps], "last": self._last}
        return {"counts": self._counts, "unlearned": self._unlearned} | gap

    def weigh(self, t: float, success: bool) -> float:
        """Take an attempt, and return the weight of its failure: 0 for a success."""
        run, gap = self._unlearned[-1] if self._unlearned else 0, t - self._last
        if self._unlearned and not run and gap > 0:
            self._gaps = min(self._gaps + 1, 100)
            self._log_gap += (math.log(gap) - self._log_gap) / self._gaps
        self._last = t
        self._unlearned.append(0 if success else run + 1)  # the length of the run that each ends
        if len(self._unlearned) > LAG:
            self._learn(self._unlearned.pop(0), bool(self._unlearned[0]))
        if success or not run:
            return float(not success)
        weight, pause = self._repeat_weight(), gap / math.exp(self._log_gap) if self._gaps else 1.0
        if pause < 1:
            return max(weight * max(pause, 0.0) ** (1 - weight), LEAST_WEIGHT)
        return 1 - (1 - weight) * math.exp((1 - pause) / FADING)

    def caution(self) -> float:
        """Return by how much to temper the evidence: from 1 with no bursts, up to 1.5.

        Where failures come in runs, the runs come in spells too, which the chain does not know.
        """
        return 1.5 - self._repeat_weight() / 2

    def _learn(self, run: int, failed: bool) -> None:
        if run <= LONGEST_RUN:
            self._counts[2 * bool(run)] += 1
            self._counts[2 * bool(run) + 1] += failed
        if self._counts[0] + self._counts[2] > MEMORY:
            self._counts = [0.9 * count for count in self._counts]

    def _repeat_weight(self) -> float:
        firsts, first_failures, retries, repeats = self._counts
        first = (first_failures + 1) / (firsts + 2)
        repeat = (repeats + PRIOR * first) / (retries + PRIOR)
        repeat -= math.sqrt(repeat * (1 - repeat) / (retries + PRIOR))  # chance is no burst
        return math.log(repeat) / math.log(first) if repeat > first else 1.0
