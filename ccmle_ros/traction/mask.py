"""The floor's costs on a map's own pixels, as Nav2's KeepoutFilter needs them."""

import math
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.traction.floor import Floor

# Nav2 logs a warning for each new mask, so a smaller change of cost waits.
NOTICEABLE = 10
MAX_PIXELS = 10**8


class MapShape(NamedTuple):
    """Where a map's pixels lie. Like Nav2, it ignores any rotation of the origin."""

    frame: str
    x: float
    y: float
    resolution: float
    width: int
    height: int

    @classmethod
    def from_message(cls, message: Any) -> "MapShape":
        """Read an OccupancyGrid, or raise Dropped."""
        info, corner = message.info, message.info.origin.position
        frame = message.header.frame_id.lstrip("/")
        shape = cls(frame, corner.x, corner.y, info.resolution, info.width, info.height)
        finite = math.isfinite(shape.x + shape.y + shape.resolution) and shape.resolution > 0
        if not (finite and 0 < shape.width * shape.height <= MAX_PIXELS):
            raise Dropped("bad map", f"{shape.width} × {shape.height} pixels of {shape[3]:g} m")
        return shape


class Mask:
    """Knows what was last drawn, and so when another is worth drawing."""

    def __init__(self, floor: Floor, shape: MapShape) -> None:
        self.shape, self._floor = shape, floor
        self._drawn: dict[tuple[int, int], int] | None = None

    def redrawn(self) -> Any:
        """Return the costs as height × width, or None if they have changed too little."""
        costs, drawn = self._floor.costs(self.shape.frame), self._drawn
        if drawn is not None:
            changes = (abs(costs.get(cell, 0) - drawn.get(cell, 0)) for cell in costs | drawn)
            if max(changes, default=0) < NOTICEABLE and (costs or not drawn):
                return None
        self._drawn = costs
        pixels = np.zeros((self.shape.height, self.shape.width), np.int8)
        for (x, y), cost in costs.items():
            pixels[self._span(y, self.shape.y), self._span(x, self.shape.x)] = cost
        return pixels

    def _span(self, cell: int, origin: float) -> slice:
        """Return the pixels whose centres lie in a cell, or else the one that its centre is in."""
        low, high = (
            (edge * self._floor.cell_size - origin) / self.shape.resolution
            for edge in (cell, cell + 1)
        )
        first, end = math.ceil(low - 0.5), math.ceil(high - 0.5)
        if first == end:
            first = math.floor((low + high) / 2)
            end = first + 1
        return slice(max(first, 0), max(end, 0))
