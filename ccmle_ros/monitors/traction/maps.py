"""Which map the robot is on, so that one storey's bad floor does not show on another's."""

import math
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.sensing.pose import Pose

MAX_PIXELS = 10**8
UNKNOWN, OCCUPIED = -1, 65
# A map is known by some points of its walls. Another is of the same place, such as one that
# SLAM has grown, if it has walls near most of those.
LANDMARKS, NEAR_METRES, SAME_PLACE = 200, 0.15, 0.7
MAX_MAPS = 32


class Map(NamedTuple):
    """An occupancy grid, as height × width. Like Nav2, it ignores any rotation of the origin."""

    frame: str
    x: float
    y: float
    resolution: float
    pixels: Any

    @classmethod
    def from_message(cls, message: Any) -> "Map":
        """Read an OccupancyGrid, or raise Dropped."""
        info, corner = message.info, message.info.origin.position
        finite = math.isfinite(corner.x + corner.y + info.resolution) and info.resolution > 0
        if not (finite and 0 < info.width * info.height == len(message.data) <= MAX_PIXELS):
            shape = f"{info.width} × {info.height} pixels of {info.resolution:g} m"
            raise Dropped("bad map", f"{len(message.data)} values for {shape}")
        pixels = np.frombuffer(message.data, np.int8).reshape(info.height, info.width)
        return cls(message.header.frame_id.lstrip("/"), corner.x, corner.y, info.resolution, pixels)

    def landmarks(self) -> list[list[float]]:
        """Return x and y of points that are spread over the walls."""
        walls = np.flatnonzero(self.pixels >= OCCUPIED)
        chosen = np.random.default_rng(0).choice(walls, min(len(walls), LANDMARKS), replace=False)
        rows, columns = np.unravel_index(chosen, self.pixels.shape)
        places = (np.column_stack([columns, rows]) + 0.5) * self.resolution + (self.x, self.y)
        return places.round(2).tolist()

    def likeness(self, landmarks: list[list[float]]) -> float:
        """Return the share of landmarks that are near a wall, of those on what this map knows."""
        reach, found = math.ceil(NEAR_METRES / self.resolution), []
        for x, y in landmarks:
            row, column = int((y - self.y) // self.resolution), int((x - self.x) // self.resolution)
            rows, columns = (slice(max(i - reach, 0), max(i + reach + 1, 0)) for i in (row, column))
            if (worst := self.pixels[rows, columns].max(initial=UNKNOWN)) != UNKNOWN:
                found.append(worst >= OCCUPIED)
        return sum(found) / max(len(found), len(landmarks) / 4) if landmarks else SAME_PLACE


class Maps:
    """Names each place that a map has shown. The first in a frame has the frame's name.

    Attributes:
        frame: That of the map in use, "" for any, or None while there is no map.
        name: That of its place.
    """

    def __init__(self) -> None:
        self.frame: str | None = None
        self.name = ""
        self._landmarks: dict[str, list[list[float]]] = {}  # the last used last

    def use(self, grid: Map) -> None:
        """Take the map that the robot is on from now on."""
        names = [name for name in self._landmarks if name.partition("#")[0] == grid.frame]
        scores = {name: grid.likeness(self._landmarks[name]) for name in reversed(names)}
        name = max(scores, key=scores.__getitem__, default=grid.frame)
        if scores.get(name, 1) < SAME_PLACE:
            name = f"{grid.frame}#{1 + max(int(one.partition('#')[2] or 1) for one in names)}"
        self.frame, self.name = grid.frame, name
        self._landmarks.pop(name, None)
        self._landmarks[name] = grid.landmarks()
        if len(self._landmarks) > MAX_MAPS:
            del self._landmarks[next(iter(self._landmarks))]

    def name_of(self, pose: Pose) -> str | None:
        """Return the name of the map in use, if a pose is in its frame. A blank frame fits any."""
        fits = self.frame is not None and (not pose.frame or self.frame in ("", pose.frame))
        return self.name if fits else None

    def state(self) -> dict[str, Any]:
        """Return what `restore` needs, as plain data."""
        return self._landmarks

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a saved state."""
        self._landmarks = {
            name: np.array(points, float).reshape(-1, 2).tolist() for name, points in state.items()
        }
