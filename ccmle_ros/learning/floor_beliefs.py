"""What the untuned planner believes of a grid with `per_cell` rows.

A floor goes bad at once and in patches, and each row is seldom seen, so its parts are learned
apart. How much a cell slips is one hidden level for all its commands, found by Bayes' rule. Where
a command leads, if anywhere, is counted for the cell on top of the whole floor's counts. Both
fade towards the floor's, so that a bad aisle is tried again.
"""

import math
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.arrays import decode_array, encode_array
from ccmle_ros.model import Model
from ccmle_ros.model.grid import MOVES, STAY

SLIPS = np.array([0.02, 0.12, 0.3, 0.5, 0.68, 0.85, 0.97])
USUAL = np.array([0.85, 0.07, 0.016, 0.016, 0.016, 0.016, 0.016])
USUAL_COUNT = 100  # cells, against those that were seen
NEIGHBOUR_TEMPERING = 0.4  # the power to which a cell's evidence counts for those beside it
MEMORY, MEMORY_PER_CELL = 500, 2  # in steps
PRIOR_COUNT = 4.0  # moves, for the floor and again for a cell
FLOOR_DISCOUNT = 0.99


class FloorBeliefs:
    """Row 5c + m is move m in the c-th free cell. The caller may change the five `priors`."""

    def __init__(self, model: Model, priors: Vector) -> None:
        cells = model.entries[:: len(MOVES)]
        number = {entry.state: place for place, entry in enumerate(cells)}
        self._beside = [
            [number[state] for state in entry.successors if state != entry.state] for entry in cells
        ]
        self._memory = MEMORY + MEMORY_PER_CELL * len(cells)
        self._prior = priors
        self._floor_moves = np.zeros(self._prior.shape)
        self._moves = np.zeros((len(cells), *self._prior.shape))
        self._levels = np.zeros((len(cells), len(SLIPS)))
        self._floor_levels = USUAL_COUNT * USUAL
        self._clocks = np.full(len(cells), -math.inf)

    def observe(self, row: int, outcome: int, clock: int) -> None:
        """Observe an outcome."""
        cell, move = divmod(row, len(MOVES))
        slipped = move != STAY and outcome == STAY
        likelihood = np.ones(len(SLIPS)) if move == STAY else SLIPS if slipped else 1 - SLIPS
        self._weigh(cell, likelihood, clock)
        for other in self._beside[cell]:
            self._weigh(other, likelihood**NEIGHBOUR_TEMPERING, clock)
        if not slipped:
            self._moves[cell, move, outcome] += 1
            self._floor_moves[move] *= FLOOR_DISCOUNT
            self._floor_moves[move, outcome] += 1

    def table(self, clock: int) -> Vector:
        """Return rows × (outcomes + 1). The spread is 0, since fading does the exploring."""
        kept = np.exp((self._clocks - clock) / self._memory)
        usual = self._floor_levels @ SLIPS / self._floor_levels.sum()
        slips = (usual + kept * (self._levels @ SLIPS - usual))[:, None]
        floor = self._floor_moves + PRIOR_COUNT * self._prior
        floor[:STAY, STAY] = 0  # that is a slip
        moves = kept[:, None, None] * self._moves + PRIOR_COUNT * floor / floor.sum(axis=1)[:, None]
        table = np.zeros((*moves.shape[:2], len(MOVES) + 1))
        table[..., :-1] = moves / (moves @ np.ones((len(MOVES), 1)))
        table *= 1 - slips[..., None]
        table[..., STAY] += slips
        return table.reshape(-1, len(MOVES) + 1)

    def state(self) -> dict[str, Any]:
        """Return what `restore` needs, as plain data. It leaves out the cells never reached."""
        cells = np.flatnonzero(np.isfinite(self._clocks))
        own = [encode_array(array[cells]) for array in (self._moves, self._levels, self._clocks)]
        floor = [self._floor_moves.tolist(), self._floor_levels.tolist()]
        return {"cells": cells.tolist(), "own": own, "floor": floor}

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a saved state."""
        self._floor_moves[:], self._floor_levels[:] = state["floor"]
        for array, text in zip(
            (self._moves, self._levels, self._clocks), state["own"], strict=True
        ):
            array[state["cells"]] = decode_array(text).reshape(-1, *array.shape[1:])

    def _weigh(self, cell: int, likelihood: Vector, clock: int) -> None:
        kept = math.exp((self._clocks[cell] - clock) / self._memory)
        usual = self._floor_levels / self._floor_levels.sum()
        levels = likelihood * (usual + kept * (self._levels[cell] - usual))
        levels /= levels.sum()
        self._floor_levels += levels - self._levels[cell]
        self._levels[cell], self._clocks[cell] = levels, clock
        self._moves[cell] *= kept
