"""The floor's costs on a map's own pixels, as Nav2's KeepoutFilter needs them."""

import math
from typing import Any

import numpy as np

from ccmle_ros.monitors.traction.maps import UNKNOWN, Map

# Nav2 logs a warning for each new mask, so a smaller change of cost waits.
NOTICEABLE = 10

Costs = dict[tuple[int, int], int]


class Mask:
    """Knows what was last drawn on one map, and so when another is worth drawing."""

    def __init__(self, grid: Map, cell_size: float) -> None:
        self.grid, self._cell_size = grid, cell_size
        self._drawn: Costs | None = None

    def fits(self, grid: Map) -> bool:
        """Return whether another map would have the same mask."""
        return grid[:4] == self.grid[:4] and np.array_equal(grid.pixels < 0, self.grid.pixels < 0)

    def redrawn(self, costs: Costs) -> Any:
        """Return the costs as height × width, or None if they have changed too little.

        The filter writes any value but UNKNOWN over an unknown pixel, which would make it free.
        """
        drawn, grid = self._drawn, self.grid
        if drawn is not None:
            changes = (abs(costs.get(cell, 0) - drawn.get(cell, 0)) for cell in costs | drawn)
            if max(changes, default=0) < NOTICEABLE and (costs or not drawn):
                return None
        self._drawn = costs
        pixels = np.where(grid.pixels < 0, np.int8(UNKNOWN), np.int8(0))
        for (x, y), cost in costs.items():
            pixels[self._span(y, grid.y), self._span(x, grid.x)] = cost
        return pixels

    def _span(self, cell: int, origin: float) -> slice:
        """Return the pixels whose centres lie in a cell, or else the one that its centre is in."""
        low, high = (
            (edge * self._cell_size - origin) / self.grid.resolution for edge in (cell, cell + 1)
        )
        first, end = math.ceil(low - 0.5), math.ceil(high - 0.5)
        if first == end:
            first = math.floor((low + high) / 2)
            end = first + 1
        return slice(max(first, 0), max(end, 0))
