"""Winds by altitude: a balloon's drift becomes moves in one row for each layer, and back again.

Each few seconds in a layer are one observation: a move north, east, south or west, or a stay. What
the move leaves of the drift is carried to that layer's next observation, as in error diffusion. So
the mean move is the wind, and the CCMLE of the moves is an estimate of it.
"""

import cmath
import math
import re
from bisect import bisect
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.inputs import checks
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.inputs.settings import Settings, setting
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model import Model
from ccmle_ros.model.transition import Transition
from ccmle_ros.sensing.gps import COMPASS, Fix, FixSettings, FixTrack, nearest_direction, offset

MOVES, STAY = (*COMPASS, "stay"), len(COMPASS)
HEADINGS = np.array([1j, 1, -1j, -1, 0])  # of each move. Vectors are east + i × north.
MEMORY = 1800.0  # seconds in a layer that its row keeps
MAX_LAYERS, ALTITUDES = 100, (-1000.0, 100_000.0)
MAX_OBSERVATIONS = 1000  # between two fixes


class Scale(NamedTuple):
    """The seconds in one observation, the metres in one move, and ε per second."""

    seconds: float
    metres: float
    epsilon: float

    @property
    def speed(self) -> float:
        """The most that a row can show, in m/s, as east and north together."""
        return self.metres / self.seconds


# A rising balloon has minutes for each layer, and may meet a jet stream. Its ε is small, since a
# profile is the mean over a band: a larger one would lean to the altitude that was met last.
# One that floats has hours, and needs the wind as it is now.
RISING, FLOATING = Scale(2.0, 200.0, 1e-7), Scale(30.0, 1500.0, 1e-5)


def _numbers(name: str, value: Any) -> list[float]:
    if isinstance(value, str):
        value = re.findall(r"[^\s,;\[\]()]+", value)
    listed = checks.plain(value) if isinstance(value, Iterable) else [value]
    return [checks.number(name, one) for one in listed]


def read_layers(value: Any) -> tuple[float, ...]:
    """Return altitudes in rising order, from a list or from FIRST:LAST:STEP."""
    if isinstance(value, str) and value.count(":") == 2:
        first, last, step = (checks.number("layers", one) for one in value.split(":"))
        if not (step > 0 and 0 <= (last - first) / step < 10 * MAX_LAYERS):
            raise ValueError(f"layers: {value} must rise from its first to its last, in few steps")
        value = np.arange(first, last + step / 1000, step)
    layers = sorted(
        checks.real("layers, in metres,", x, *ALTITUDES) for x in _numbers("layers", value)
    )
    if len(layers) > MAX_LAYERS:
        raise ValueError(f"layers: there are {len(layers)}, and the limit is {MAX_LAYERS}")
    for low, high in pairwise(layers):
        if high - low < 10:
            raise ValueError(f"layers: {low:g} and {high:g} are under 10 m apart; give metres")
    return tuple(layers)


def read_station(value: Any) -> tuple[float, ...]:
    """Return a latitude and a longitude, or nothing."""
    if not (station := _numbers("station", value)):
        return ()
    if len(station) != 2:
        raise ValueError(f"station must be a latitude and a longitude, not {checks.brief(value)}")
    latitude = checks.real("the station's latitude", station[0], -90, 90)
    return latitude, checks.real("the station's longitude", station[1], -180, 360)


@dataclass(frozen=True)
class LayerSettings(Settings):
    """What a balloon's nodes must agree on."""

    layers: Any = setting(
        "",
        "Altitudes in metres, as a list or as FIRST:LAST:STEP. Each gets its own wind.",
        parse=read_layers,
    )
    station: Any = setting(
        "",
        "The latitude and longitude to stay near, by choosing among the layers.",
        parse=read_station,
    )


class Wind(NamedTuple):
    """One layer's, in metres and seconds. One that was never met is calm, with an age of ∞.

    Attributes:
        uncertainty: How far one more observation could move it: U, in m/s.
        fastest: Whether it is as fast as its row can show, and so may be faster.
    """

    altitude: float
    east: float
    north: float
    uncertainty: float
    age: float
    fastest: bool

    @property
    def speed(self) -> float:
        """In m/s."""
        return math.hypot(self.east, self.north)

    @property
    def towards(self) -> float:
        """Where it blows to, in degrees clockwise from north."""
        return math.degrees(math.atan2(self.east, self.north)) % 360

    def in_words(self) -> str:
        """Return one line."""
        speed = f"{'at least ' * self.fastest}{self.speed:.1f} ± {self.uncertainty:.1f} m/s"
        return f"{self.altitude:g} m: {speed} towards {self.towards:.0f}°"


class Layers:
    """Each layer is an action, and has a row. Its band reaches half-way to the next layer.

    Attributes:
        observations: How many a row keeps.
    """

    def __init__(self, settings: LayerSettings) -> None:
        if not settings.layers:
            raise ValueError("layers is missing: give altitudes in metres, such as 14000,16000")
        self.altitudes: tuple[float, ...] = settings.layers
        self.scale = FLOATING if settings.station else RISING
        self.observations = round(MEMORY / self.scale.seconds)
        self._edges = [(low + high) / 2 for low, high in pairwise(self.altitudes)]
        half = np.diff(self.altitudes) / 2 if self._edges else [math.inf]
        self._range = self.altitudes[0] - half[0], self.altitudes[-1] + half[-1]

    def model(self) -> Model:
        """Return the model of the moves."""
        names = [f"{altitude:g} m" for altitude in self.altitudes]
        rows = [{"state": "stay", "action": name, "shares": name, "to": MOVES} for name in names]
        spec = {"states": MOVES, "actions": names, "transitions": rows}
        return Model(spec | {"epsilon": self.scale.epsilon})

    def band(self, altitude: float) -> int | None:
        """Return the index of the layer that an altitude belongs to, if any."""
        inside = self._range[0] <= altitude <= self._range[1]
        return bisect(self._edges, altitude) if inside else None

    def winds(self, estimator: Estimator, uncertainties: Any = 0.0) -> list[Wind]:
        """Return the winds, the lowest first. `uncertainties` has U of each row."""
        estimates, winds = estimator.estimates(), []
        for index, uncertainty in enumerate(np.broadcast_to(uncertainties, len(estimates))):
            met = estimator.row_at(index).last_time
            age = math.inf if met is None else (estimator.last_time or 0) - met
            winds.append(self.wind(index, estimates[index], uncertainty, age))
        return winds

    def wind(self, index: int, estimate: Any, uncertainty: float, age: float) -> Wind:
        """Return one layer's, from its row's estimate and U."""
        speed = self.scale.speed
        wind, spread = complex(speed * estimate @ HEADINGS), math.sqrt(2) * speed * uncertainty
        fastest = estimate.item(STAY) < 1e-3 and abs(wind) > speed / 2
        return Wind(self.altitudes[index], wind.real, wind.imag, float(spread), age, fastest)


class Climb:
    """How fast a balloon changes its altitude: the most, of the last minutes in which it did."""

    SPAN, LEAST, ASSUMED = 60.0, 0.25, 3.0  # seconds; m/s that are no noise; m/s until it is seen

    def __init__(self) -> None:
        self._rates: deque[float] = deque(maxlen=20)
        self._last = (math.nan, math.nan)

    @property
    def rate(self) -> float:
        """In m/s."""
        return max(self._rates, default=self.ASSUMED)

    def update(self, t: float, altitude: float) -> None:
        """Take the time and the altitude of a fix."""
        seconds, metres = t - self._last[0], abs(altitude - self._last[1])
        if 0 <= seconds < self.SPAN:
            return
        if metres > self.LEAST * seconds > 0:
            self._rates.append(metres / seconds)
        self._last = t, altitude


class LayerMoves:
    """The drift between two fixes is that of the layer in which the second lies.

    Attributes:
        fix: The last that was used.
        has_met_a_layer: Whether any lay in one.
    """

    def __init__(self, layers: Layers, settings: FixSettings) -> None:
        self._layers, self._track = layers, FixTrack(settings)
        self.fix: Fix | None = None
        self.has_met_a_layer, self.climb = False, Climb()
        self._seconds = [0.0] * len(layers.altitudes)  # in each layer, since its last observation
        self._remainders = [0j] * len(layers.altitudes)

    def update(self, fix: Fix) -> list[Transition]:
        """Return the moves that a fix completes, or raise Dropped."""
        continues, before = self._track.continues(fix), self.fix
        if fix.altitude is None or not math.isfinite(fix.altitude):
            self._track.interrupt()
            raise Dropped("no altitude", "layers need fixes that have one")
        if before and continues and fix.time == before.time:
            return []  # stamps may be rounded, and the drift counts with the next
        self.fix, layer = fix, self._layers.band(fix.altitude)
        self.has_met_a_layer |= layer is not None
        self.climb.update(fix.time, fix.altitude)
        if not (before and continues) or layer is None:
            return []
        scale, seconds = self._layers.scale, fix.time - before.time
        wind = offset(before, fix) / seconds
        moves, t = [], max(before.time, fix.time - MAX_OBSERVATIONS * scale.seconds)
        while (due := t + scale.seconds - self._seconds[layer]) <= fix.time:
            self._remainders[layer] += wind * (due - t)
            moves.append(Transition(STAY, layer, self._move(layer), due))
            t, self._seconds[layer] = due, 0.0
        self._remainders[layer] += wind * (fix.time - t)
        self._seconds[layer] += fix.time - t
        return moves

    def _move(self, layer: int) -> int:
        """Take the move that leaves least of a layer's remainder."""
        left, metres = self._remainders[layer], self._layers.scale.metres
        far = max(abs(left.real), abs(left.imag)) >= metres / 2
        move = nearest_direction(90 - math.degrees(cmath.phase(left))) if far else STAY
        left -= metres * HEADINGS.item(move)
        self._remainders[layer] = left * min(2 * metres / (abs(left) or 1), 1)  # past `speed`
        return move
