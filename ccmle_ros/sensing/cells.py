"""Poses become the cells of a grid."""

import math
from typing import NamedTuple

from ccmle_ros.sensing.pose import Pose, PoseSettings, PoseTrack


class Visit(NamedTuple):
    """The cell at one step. A break in the track skips a step, so that it is a gap."""

    x: int
    y: int
    step: int


class GridCells:
    """A step ends when the robot is well inside another cell, or has stayed for a while."""

    def __init__(self, settings: PoseSettings) -> None:
        self._settings = settings
        self._track = PoseTrack(settings)
        self._visit: Visit | None = None
        self._since = 0.0

    def change_source(self) -> None:
        """Start afresh with the next pose, in whatever frame."""
        self._track = PoseTrack(self._settings)

    def update(self, pose: Pose) -> Visit | None:
        """Return the visit that a pose begins, if any, or raise Dropped."""
        settings, last = self._settings, self._visit
        continues = self._track.continues(pose)
        x = (pose.x - settings.origin_x) / settings.cell_size
        y = (pose.y - settings.origin_y) / settings.cell_size
        if last is None or not continues:
            visit = Visit(math.floor(x + 0.5), math.floor(y + 0.5), last.step + 2 if last else 0)
        else:
            visit = Visit(self._cell(x, last.x), self._cell(y, last.y), last.step + 1)
            if visit[:2] == last[:2] and not 0 < settings.stay_after <= pose.time - self._since:
                return None
        self._visit, self._since = visit, pose.time
        return visit

    def _cell(self, position: float, current: int) -> int:
        left = abs(position - current) > 0.5 + self._settings.hysteresis
        return math.floor(position + 0.5) if left else current
