"""The planner of a balloon: `fix` and `winds` in, and `target_altitude` out."""

import math
import time
from typing import Any

from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64, Float64MultiArray

from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.nodes.plumbing import messages
from ccmle_ros.nodes.plumbing.ports import LATCHED, SENSOR, Ports
from ccmle_ros.planning.station import steer
from ccmle_ros.sensing.gps import Fix, FixSettings
from ccmle_ros.sensing.layers import LayerMoves, Layers, LayerSettings


class Steering:
    """Answers each fix, once the winds include what it showed, or after a timeout."""

    def __init__(
        self, ports: Ports, aloft: LayerSettings, sensing: FixSettings, timeout: float
    ) -> None:
        self._ports, self._station, self._timeout = ports, aloft.station, timeout
        self._layers = layers = Layers(aloft)
        self._moves = LayerMoves(layers, sensing)
        self._winds, self._winds_time = layers.winds(Estimator(layers.model())), -math.inf
        self._awaited = -math.inf  # the time of the newest move
        self._asked_at: float | None = None
        self._targets = ports.output(Float64, "target_altitude", LATCHED)
        ports.input(Float64MultiArray, "winds", LATCHED, self._on_winds, self._answer)
        ports.input(NavSatFix, "fix", SENSOR, self._on_fix, self._answer, main=True)
        ports.housekeeping.add(0.1, self._answer)
        latitude, longitude = aloft.station
        ports.health.extra = lambda: ([], {"latitude": latitude, "longitude": longitude})
        ports.health.resting = lambda: self._moves.fix is not None  # the GPS node tells of silence

    def _on_winds(self, message: Any) -> None:
        self._winds_time, self._winds = messages.read_winds(message, self._layers.altitudes)

    def _on_fix(self, message: Any) -> None:
        self._ports.health.heard()
        fix = Fix.from_message(message, self._ports.time_of(message))
        if moves := self._moves.update(fix):
            self._awaited = moves[-1].time
        self._asked_at = self._asked_at or time.monotonic()

    def _answer(self) -> None:
        if self._asked_at is None or self._moves.fix is None:
            return
        if self._winds_time < self._awaited:
            if time.monotonic() - self._asked_at < self._timeout:
                return
            self._ports.health.warn("late", "the estimator is late; using the latest winds", 60)
        target = steer(self._station, self._moves.fix, self._winds, self._moves.climb.rate)
        self._targets.publish(Float64(data=target))
        self._ports.health.answered(self._asked_at)
        self._asked_at = None
