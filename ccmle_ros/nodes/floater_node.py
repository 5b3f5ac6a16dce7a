"""ccmle_floater: the balloon of `station_keeping`, which sends fixes and flies to each target."""

import math
import time
from pathlib import Path
from typing import Any

from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.logs.tables.times import read_stamp
from ccmle_ros.logs.winds import read_winds
from ccmle_ros.nodes.plumbing import graph, messages, parameters
from ccmle_ros.nodes.plumbing.ports import STREAM
from ccmle_ros.nodes.plumbing.settings import FloaterSettings
from ccmle_ros.nodes.plumbing.simulation import SimulationNode
from ccmle_ros.scenarios import station
from ccmle_ros.scenarios.station import RADIUS, Floater, Moment, Winds
from ccmle_ros.sensing.layers import Layers, LayerSettings

STEP_SECONDS = 300.0
RESEND_SECONDS = 3.0


class FloaterNode(SimulationNode):
    """Takes a step once its last fix was answered."""

    main_settings = ("winds", "seed", "steps")

    def __init__(self) -> None:
        super().__init__("ccmle_floater")
        self._settings = settings = parameters.declare(self, FloaterSettings)
        aloft = parameters.declare(self, LayerSettings)
        layers = Layers(aloft).altitudes
        if not aloft.station:
            raise ValueError("station is missing: give its latitude and longitude")
        winds = (
            self._read(settings.winds) if settings.winds else Winds.made_up(settings.seed, layers)
        )
        start = read_stamp(settings.start) if settings.start else winds.span[0]
        if math.isnan(start):
            raise ValueError(f"start must be a date such as 2015-05-01, not {settings.start!r}")
        self._balloon = Floater(winds, aloft.station, layers, start, settings.climb)
        self._flight: list[Moment] = []
        self._target: float | None = None
        self._sent_at: float | None = None

        self.open(settings.silence, settings.rate, settings.record)
        self._fixes = self.ports.output(NavSatFix, "fix", STREAM)
        self.ports.input(Float64, "target_altitude", STREAM, self._on_target, self._run, main=True)
        self.ports.every(0.02, self._run)

    def summary(self) -> str:
        """Return how near it stayed."""
        return station.summary(self._flight) if self._flight else ""

    def _read(self, file: str) -> Winds:
        soundings, left_out = read_winds(Path(file).expanduser())
        if left_out:
            self.get_logger().warning(f"{left_out} rows of {file} are no winds, and are left out")
        return Winds(soundings)

    def _on_target(self, message: Any) -> None:
        self.ports.health.heard()
        if not math.isfinite(message.data):
            raise Dropped("not finite", "the target altitude")
        self._target = message.data

    def _run(self) -> None:
        if self._sent_at is None:
            estimating = self.count_publishers("winds")
            if estimating and graph.workers(self, self._fixes) >= 2:
                self._send()
        elif self._target is None:
            if time.monotonic() - self._sent_at > RESEND_SECONDS:
                self._send()
        elif not self.finished and self.may_step():
            self._step(self._target)

    def _step(self, target: float) -> None:
        self._balloon.step(target, STEP_SECONDS)
        seconds = STEP_SECONDS * (len(self._flight) + 1)
        self._flight.append(moment := station.moment_of(self._balloon, seconds, target))
        metres = abs(self._balloon.place)
        self.write(moment._asdict() | {"reward": float(metres < RADIUS)})
        if moment.hours % 3 == 0:
            where = f"{metres / 1000:.0f} km from the station, at {moment.altitude:.0f} m"
            self.get_logger().info(f"hour {moment.hours:g}: {where}")
        self.finished = len(self._flight) == self._settings.steps
        if self._balloon.fix.time > self._balloon.winds.span[1]:
            self.ports.health.warn("winds", "the winds have ended; the last ones hold", 3600)
        self._send()

    def _send(self) -> None:
        self._sent_at, self._target, fix = time.monotonic(), None, self._balloon.fix
        message = NavSatFix(latitude=fix.latitude, longitude=fix.longitude, altitude=fix.altitude)
        message.header.stamp, message.header.frame_id = messages.stamp(fix.time), "balloon"
        message.status.status = message.status.STATUS_FIX
        self._fixes.publish(message)
