"""A balloon that can change its altitude, in winds that differ with it."""

import cmath
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.sensing.gps import Fix, offset, wgs84

RADIUS = 50_000.0  # metres, within which it is on station
START = 1_799_971_200.0  # a midnight
CLIMB = 3.0  # m/s

Soundings = dict[float, tuple[Any, Any]]  # by altitude: times, and winds as east + i × north
Pilot = Callable[[float, float, float, float], float]  # as `StationKeeper.update`


class Winds:
    """Linear in time and in altitude between soundings, and constant beyond them.

    Attributes:
        span: The times of the first and the last sounding.
    """

    def __init__(self, soundings: Soundings) -> None:
        self._altitudes = sorted(soundings)
        self._series = [soundings[altitude] for altitude in self._altitudes]
        self.span = min(t[0] for t, _ in self._series), max(t[-1] for t, _ in self._series)

    @classmethod
    def made_up(cls, seed: int, layers: Sequence[float]) -> "Winds":
        """Return a month of winds that at first turn through a circle as the layers rise."""
        random, times = np.random.default_rng(seed), START + 43_200 * np.arange(61)
        soundings = {}
        for place, altitude in enumerate(layers):
            turns = random.normal(0, 0.08, len(times)).cumsum() + place / len(layers)
            soundings[altitude] = (
                times,
                random.uniform(4, 10, len(times)) * np.exp(1j * math.tau * turns),
            )
        return cls(soundings)

    def at(self, t: float, altitude: float) -> complex:
        """Return the wind in m/s."""
        return complex(
            np.interp(altitude, self._altitudes, [np.interp(t, *one) for one in self._series])
        )

    def check(self, layers: Sequence[float], start: float) -> None:
        """Raise a ValueError if a flight would lie outside what is known."""
        low, high = self._altitudes[0], self._altitudes[-1]
        if not low <= min(layers) <= max(layers) <= high:
            raise ValueError(
                f"the winds reach from {low:g} to {high:g} m; choose layers within that"
            )
        if not self.span[0] <= start <= self.span[1]:
            raise ValueError("start lies outside the times of the winds")


class Floater:
    """Begins over its station, in the middle layer.

    Attributes:
        fix: Where it is.
    """

    def __init__(
        self,
        winds: Winds,
        station: Sequence[float],
        layers: Sequence[float],
        start: float,
        climb: float = CLIMB,
    ) -> None:
        winds.check(layers, start)
        self.winds, self._climb = winds, climb
        self._station = Fix(start, station[0], station[1], altitude=layers[len(layers) // 2])
        self.fix = self._station

    @property
    def place(self) -> complex:
        """The metres east and north of the station."""
        return offset(self._station, self.fix)

    def step(self, target: float, seconds: float) -> None:
        """Drift, while it climbs or sinks towards an altitude."""
        t, latitude, longitude, *_, altitude = self.fix
        drift, parts = 0j, math.ceil(seconds / 60)
        for part in range(parts):
            reach = self._climb * seconds / parts
            altitude = float(np.clip(target, (altitude or 0) - reach, (altitude or 0) + reach))
            drift += self.winds.at(t + seconds * (part + 0.5) / parts, altitude) * seconds / parts
        bearing = 90 - math.degrees(cmath.phase(drift))
        longitude, latitude, _ = wgs84().fwd(longitude, latitude, bearing, abs(drift))
        self.fix = Fix(t + seconds, latitude, longitude, altitude=altitude)


class Moment(NamedTuple):
    """One line of a flight's record, in hours and metres."""

    hours: float
    east: float
    north: float
    altitude: float
    target: float


def fly(balloon: Floater, pilot: Pilot, hours: float, period: float = 60.0) -> list[Moment]:
    """Return a flight with a fix every `period` seconds."""
    flight = []
    for step in range(round(3600 * hours / period)):
        target = pilot(*balloon.fix[:3], balloon.fix.altitude or 0)
        balloon.step(target, period)
        flight.append(moment_of(balloon, (step + 1) * period, target))
    return flight


def moment_of(balloon: Floater, seconds: float, target: float) -> Moment:
    """Return where a balloon is, so long after its start."""
    place = balloon.place
    return Moment(seconds / 3600, place.real, place.imag, balloon.fix.altitude or 0, target)


def on_station(flight: Sequence[Moment]) -> float:
    """Return the share of the time within the radius."""
    return sum(math.hypot(one.east, one.north) < RADIUS for one in flight) / len(flight)


def summary(flight: Sequence[Moment]) -> str:
    """Return a flight in words."""
    farthest = max(math.hypot(one.east, one.north) for one in flight) / 1000
    return (
        f"In {flight[-1].hours:.3g} hours it was within {RADIUS / 1000:g} km of the station "
        f"{on_station(flight):.0%} of the time, and at most {farthest:.0f} km away."
    )
