"""A goal on a grid: which cell a point means, and whether a robot can get there."""

import math

from ccmle_ros.model import Model
from ccmle_ros.model.parts import Placement, reachable


def goal_cell(model: Model, placement: Placement, x: float, y: float) -> int:
    """Return the free cell that holds a point, or raise a ValueError."""
    width, height = model.grid or (0, 0)
    west, south = (centre - placement.cell_size / 2 for centre in placement[:2])
    column, row = (x - west) / placement.cell_size, (y - south) / placement.cell_size
    if not (0 <= column < width and 0 <= row < height):
        east, north = west + width * placement.cell_size, south + height * placement.cell_size
        span = f"x {west:.2f} to {east:.2f}, y {south:.2f} to {north:.2f}"
        raise ValueError(f"({x:.2f}, {y:.2f}) cannot be reached: it is outside the map ({span})")
    cell = math.floor(row) * width + math.floor(column)
    if not model.available(cell):
        raise ValueError(f"({x:.2f}, {y:.2f}) cannot be reached: its cell holds an obstacle")
    return cell


def centre(model: Model, placement: Placement, cell: int) -> tuple[float, float]:
    """Return the middle of a cell."""
    row, column = divmod(cell, (model.grid or (1, 1))[0])
    origin_x, origin_y, size = placement
    return origin_x + column * size, origin_y + row * size


def connected(model: Model, cells: list[int]) -> set[int]:
    """Return the free cells that a route joins to any of these."""
    return reachable(
        cells, lambda cell: (to for one in model.available(cell).values() for to in one.successors)
    )
