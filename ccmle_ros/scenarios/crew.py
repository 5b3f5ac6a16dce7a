"""Four robots that drive, pick and dock. One has always docked badly, and all meet a bad spell."""

from typing import Any

import numpy as np

AISLES = tuple(f"aisle {number}" for number in range(1, 7))
CYCLE = 600  # rounds, after which the story repeats
DIM = range(250, 330)  # rounds in which the light fails, so that nobody can pick
BLOCKED = range(380, 520)  # rounds in which the second robot cannot get through one aisle


class Crew:
    """Each round, every robot tries each skill once."""

    def __init__(self, robots: tuple[str, ...], seed: int) -> None:
        self.robots, self.rounds = robots, 0
        self._random = np.random.default_rng(seed)

    def work(self) -> list[tuple[str, dict[str, Any]]]:
        """Return each robot's attempts of the next round, as they go on `outcome`."""
        phase, attempts = self.rounds % CYCLE, []
        self.rounds += 1
        for number, robot in enumerate(self.robots):
            aisle = int(self._random.integers(len(AISLES)))
            blocked = number == 1 and aisle == 3 and phase in BLOCKED
            for skill, chance, seconds, details in (
                ("drive", 0.1 if blocked else 0.97, 20 + 8 * aisle, {"place": AISLES[aisle]}),
                ("pick", 0.4 if phase in DIM else 0.95, 6, {"reason": "nothing seen"}),
                ("dock", 0.6 if number == 2 else 0.94, 25, {"reason": "no marker"}),
            ):
                success = self._random.random() < chance
                outcome = {"skill": skill, "result": "succeeded" if success else "failed"}
                took = {"seconds": round(seconds * self._random.lognormal(0, 0.15), 1)}
                told = {key: one for key, one in details.items() if key == "place" or not success}
                attempts.append((robot, outcome | took | told))
        return attempts
