"""A recorded drive, through the pose node's own monitor."""

import math
from dataclasses import asdict
from typing import Any

from ccmle_ros.model.transition import Transition
from ccmle_ros.monitors.traction.monitor import Monitor, Reading
from ccmle_ros.monitors.traction.settings import TractionSettings
from ccmle_ros.sensing.commands import CommandOutcomes
from ccmle_ros.sensing.pose import PoseSettings


class Drive:
    """Keeps what the node would have published on the way.

    Attributes:
        history: The time and the three figures, as on `traction`.
    """

    def __init__(
        self, sensing: PoseSettings, settings: TractionSettings, arrivals: list[float]
    ) -> None:
        self.monitor = Monitor(sensing, settings)
        self.monitor.maps.frame = ""  # there is no map, so any frame will do
        self.history: list[tuple[float, ...]] = []
        self._outcomes, self._arrivals = CommandOutcomes(sensing), iter(arrivals)
        self._highest: dict[tuple[int, int], int] = {}

    def update(self, reading: Reading) -> Transition | None:
        """Take the next reading. Return the transition that it completes, or raise Dropped."""
        monitor = self.monitor
        try:
            increment = monitor.update(reading, next(self._arrivals, math.nan))
        finally:
            if monitor.report_due():
                self.history.append((monitor.floor.clock.stamp or 0, *monitor.figures.traction()))
                for cell, cost in monitor.floor.costs("").items():
                    self._highest[cell] = max(self._highest.get(cell, 0), cost)
        return increment and self._outcomes.update(increment)

    def summary(self) -> dict[str, Any]:
        """Return `traction` of `ccmle replay --json`."""
        monitor, side = self.monitor, self.monitor.floor.cell_size
        holding = [event.text for event in monitor.events.current.values()]
        return monitor.figures.traction()._asdict() | {
            "not_yet_measured": monitor.figures.untried(),
            "warnings": monitor.figures.complaints(monitor.settings) + holding,
            "events": [asdict(event) for event in monitor.events.history],
            "floor": [
                [(x + 0.5) * side, (y + 0.5) * side, cost]
                for (x, y), cost in sorted(self._highest.items())
            ],
            "normal_learned": monitor.verdicts.normal.learned,
            "calibration": monitor.verdicts.calibration(),
        }
