"""The wheels and the floor together, their checkpoint, and when their figures are due."""

import math
from pathlib import Path
from typing import Any

from ccmle_ros.learning.saved_file import SavedFile
from ccmle_ros.sensing.driving import Leg
from ccmle_ros.traction.floor import Floor
from ccmle_ros.traction.settings import TractionSettings
from ccmle_ros.traction.wheels import Wheels

REPORT_SECONDS = 0.95  # so that poses a second apart each make a report, however they jitter


def traction_file(checkpoint: str | Path, robot: int = 0) -> SavedFile:
    """Return the file beside an estimator's checkpoint that holds a robot's traction."""
    path = Path(f"{checkpoint}.traction{robot or ''}").expanduser()
    return SavedFile(path, "traction checkpoint")


class TractionLearner:
    """Learns the floor only in the frame of `map_frame`, once that is set."""

    def __init__(self, settings: TractionSettings) -> None:
        self.settings = settings
        self.wheels, self.floor = Wheels(), Floor(settings)
        self.map_frame: str | None = None
        self._reported_at = -math.inf

    def update(self, stamp: float, leg: Leg | None) -> bool:
        """Take a pose's stamp, and the leg that it completed. Return whether a report is due."""
        if not math.isfinite(stamp):
            return False
        self.floor.tick(stamp)
        for stretch in self.wheels.update(leg) if leg else ():
            if self.map_frame is not None and self.on_map(stretch.pose.frame):
                self.floor.add(stretch._replace(pose=stretch.pose._replace(frame=self.map_frame)))
        if abs(stamp - self._reported_at) < REPORT_SECONDS:
            return False
        self._reported_at = stamp
        return True

    def on_map(self, frame: str) -> bool:
        """Return whether poses in this frame can be placed on the map. A blank one fits any."""
        return not frame or self.map_frame in ("", frame)

    def state(self) -> dict[str, Any]:
        """Return what `restore` needs, as plain data."""
        return {"wheels": self.wheels.state(), "floor": self.floor.state()}

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a saved state, or raise and change nothing."""
        wheels, floor = Wheels(), Floor(self.settings)
        wheels.restore(state["wheels"])
        floor.restore(state["floor"])
        self.wheels, self.floor = wheels, floor
