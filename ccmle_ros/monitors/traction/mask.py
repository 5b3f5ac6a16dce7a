"""The floor's costs on a map's own pixels, as Nav2's KeepoutFilter needs them."""

import math
from typing import Any

import numpy as np

from ccmle_ros.monitors.traction.floor import MAX_COST
from ccmle_ros.monitors.traction.maps import OCCUPIED, UNKNOWN, Map
from ccmle_ros.monitors.traction.settings import TractionSettings

# Nav2 logs a warning for each new mask, so a smaller change of cost waits.
NOTICEABLE = 10

Costs = dict[tuple[int, int], int]


def inflation(walls: Any, resolution: float, settings: TractionSettings) -> Any:
    """Return what Nav2's inflation layer makes of each pixel, on a mask's scale."""
    from scipy.ndimage import distance_transform_edt  # slow to import, and seldom needed

    if not walls.any():
        return np.zeros(walls.shape)
    metres = resolution * distance_transform_edt(~walls)
    decay = np.exp(-settings.cost_scaling_factor * (metres - settings.robot_radius).clip(0))
    return MAX_COST * decay * (metres < settings.inflation_radius)


class Mask:
    """Knows what was last drawn on one map, and so when another is worth drawing.

    The filter takes the larger of the mask and a pixel's own cost, and in a narrow aisle that is
    already high. A planner pays 1 + cost / `delay_cost` for a metre. So the mask is the cost at
    which it pays that for the inflation, times that for the floor.
    """

    def __init__(self, grid: Map, settings: TractionSettings) -> None:
        self.grid, self._cell_size, self._settings = grid, settings.floor_cell_size, settings
        self._drawn: Costs | None = None

    def fits(self, grid: Map) -> bool:
        """Return whether another map would have the same mask."""
        kinds = (np.digitize(one.pixels, (0, OCCUPIED)) for one in (grid, self.grid))
        return grid[:4] == self.grid[:4] and np.array_equal(*kinds)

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
            cell = self._span(y, grid.y), self._span(x, grid.x)
            own = self._inflation(*cell)
            delay = cost * (1 + own / self._settings.delay_cost)
            pixels[cell] = np.minimum(own + delay, MAX_COST)
        return pixels

    def _inflation(self, rows: slice, columns: slice) -> Any:
        reach = math.ceil(self._settings.inflation_radius / self.grid.resolution)
        top, left = max(rows.start - reach, 0), max(columns.start - reach, 0)
        near = self.grid.pixels[top : rows.stop + reach, left : columns.stop + reach]
        costs = inflation(near >= OCCUPIED, self.grid.resolution, self._settings)
        return costs[rows.start - top : rows.stop - top, columns.start - left : columns.stop - left]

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
