"""Where the robot is: its track, and any map, mask and route, in bounded memory."""

import math
from collections import deque
from typing import Any

import numpy as np

from ccmle_ros.sensing.gps import METRES_PER_DEGREE

MAX_TRACK = 600
MAX_SIDE = 200  # pixels that a map is shrunk to


class Scene:
    """Coordinates are metres east and north, or on a model's grid its cells."""

    def __init__(self) -> None:
        self.layers: dict[str, dict[str, Any]] = {}
        self.route: list[tuple[float, float]] = []
        self._track: deque[tuple[float, float]] = deque(maxlen=MAX_TRACK)
        self.station: tuple[float, float] | None = None  # a longitude and a latitude
        self._source = ""
        self._origin = (0.0, 0.0)

    def draw(self, name: str, pixels: Any, x: float, y: float, resolution: float) -> None:
        """Take a map or a mask, with its south-west corner. Shrinking it keeps its worst pixels."""
        step = math.ceil(max(pixels.shape) / MAX_SIDE)
        for axis in (0, 1):
            pixels = np.maximum.reduceat(pixels, range(0, pixels.shape[axis], step), axis)
        # One digit a pixel, from 0 for free to 9 for a wall.
        digits = np.ceil(pixels.clip(0, 100) * 0.09).astype(np.uint8) + ord("0")
        rows = [row.tobytes().decode() for row in digits]
        self.layers[name] = {"rows": rows, "x": x, "y": y, "size": resolution * step}

    def move(self, source: str, x: float, y: float) -> None:
        """Take a position. For the source `fix`, x is a longitude and y a latitude."""
        if not math.isfinite(x + y):
            return
        if source != self._source:
            self._source, self._origin = source, (x, y)
            self._track.clear()
        if source == "fix":
            x, y = self._metres(x, y)
        # A robot at rest does not use up its track.
        if not self._track or math.dist(self._track[-1], (x, y)) > (2 if source == "fix" else 0.1):
            self._track.append((round(x, 2), round(y, 2)))

    def follow(self, route: list[tuple[float, float]]) -> None:
        """Take a grid planner's route in metres. It starts in the robot's cell, a cell a step."""
        self.route = []
        if self._source == "state" and len(route) > 1 and (size := math.dist(*route[:2])) > 0:
            cells = self._track[-1] + (np.array(route[:MAX_TRACK]) - route[0]) / size
            self.route = cells.round(2).tolist() if np.isfinite(cells).all() else []

    def restart(self) -> None:
        """Forget the track."""
        self._source, self.route = "", []

    def described(self) -> dict[str, Any]:
        """Return it as plain data."""
        unit = "cells" if self._source == "state" or "grid" in self.layers else "m"
        station = self._metres(*self.station) if self.station and self._source == "fix" else None
        drawn = {"track": list(self._track), "route": self.route, "station": station}
        return self.layers | drawn | {"unit": unit}

    def _metres(self, longitude: float, latitude: float) -> tuple[float, float]:
        east = math.remainder(longitude - self._origin[0], 360) * math.cos(
            math.radians(self._origin[1])
        )
        return east * METRES_PER_DEGREE, (latitude - self._origin[1]) * METRES_PER_DEGREE
