"""ccmle_gps: fixes in, transitions of the `balloon` model out."""

from functools import partial
from typing import Any

from sensor_msgs.msg import NavSatFix

from ccmle_ros.nodes.plumbing import parameters
from ccmle_ros.nodes.plumbing.sensor import SensorNode
from ccmle_ros.nodes.plumbing.settings import SensorSettings
from ccmle_ros.sensing.gps import COMPASS, Fix, GpsMoves, GpsSettings


class GpsNode(SensorNode):
    """Applies the GPS rule to `fix`."""

    main_settings = ("cell_size", "max_speed", "max_error")

    def __init__(self) -> None:
        super().__init__("ccmle_gps")
        self._moves = GpsMoves(parameters.declare(self, GpsSettings))
        settings = parameters.declare(self, SensorSettings)
        self.open(settings, COMPASS)
        if settings.checkpoint:
            self.ports.monitoring.remember(f"{settings.checkpoint}.gps{settings.robot or ''}")
        self.arrivals.listen("fix", (NavSatFix,), self._on_fix)

    def _on_fix(self, arrival: tuple[Any, float]) -> None:
        message, _ = arrival
        self.answer(partial(self._moves.update, Fix.from_message(message, self.time_of(message))))
