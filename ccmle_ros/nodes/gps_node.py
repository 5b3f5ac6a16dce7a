"""ccmle_gps: fixes in, transitions out, of the `balloon` model or of the layers."""

from functools import partial
from typing import Any

from sensor_msgs.msg import NavSatFix

from ccmle_ros.nodes.plumbing import parameters
from ccmle_ros.nodes.plumbing.sensor import SensorNode
from ccmle_ros.nodes.plumbing.settings import SensorSettings
from ccmle_ros.sensing.gps import COMPASS, Fix, GpsMoves, GpsSettings
from ccmle_ros.sensing.layers import MOVES, LayerMoves, Layers, LayerSettings


class GpsNode(SensorNode):
    """Applies the GPS rule to `fix`."""

    main_settings = ("cell_size", "max_speed", "max_error")

    def __init__(self) -> None:
        super().__init__("ccmle_gps")
        sensing = parameters.declare(self, GpsSettings)
        aloft = parameters.declare(self, LayerSettings)
        self._moves = LayerMoves(Layers(aloft), sensing) if aloft.layers else GpsMoves(sensing)
        settings = parameters.declare(self, SensorSettings)
        self.open(settings, MOVES if aloft.layers else COMPASS)
        if settings.checkpoint:
            self.ports.monitoring.remember(f"{settings.checkpoint}.gps{settings.robot or ''}")
        self.arrivals.listen("fix", (NavSatFix,), self._on_fix)

    def _on_fix(self, arrival: tuple[Any, float]) -> None:
        message, _ = arrival
        fix = Fix.from_message(message, self.ports.time_of(message))
        self.answer(partial(self._moves.update, fix))
        if isinstance(self._moves, LayerMoves) and not self._moves.has_met_a_layer:
            text = (
                f"no wind is learned yet: the altitude is {fix.altitude:g} m, in none of the layers"
            )
            self.ports.health.warn("layers", text, 600)
