"""The GPS rule: fixes become moves north, east, south or west."""

import cmath
import math
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.inputs.settings import Settings, setting
from ccmle_ros.model.transition import Transition
from ccmle_ros.sensing.track import Track

COMPASS = ("north", "east", "south", "west")
METRES_PER_DEGREE = 111_320.0  # roughly, of latitude
# From Jazzy on, what a driver sends if it never sets the status.
STATUS_UNKNOWN = -2


@dataclass(frozen=True)
class FixSettings(Settings):
    """Which fixes are believed."""

    max_speed: float = setting(200.0, "A faster jump, in m/s, is dropped. 0: no limit.", 0, 1e6)
    max_gap: float = setting(
        1800.0, "After a longer silence, in seconds, start afresh. 0: never.", 0, 1e9
    )
    max_error: float = setting(
        50.0, "A fix with a larger standard deviation, in metres, is dropped. 0: no limit.", 0, 1e6
    )


@dataclass(frozen=True)
class GpsSettings(FixSettings):
    """How fixes become moves."""

    cell_size: float = setting(50.0, "Metres from the anchor that make one move.", 1e-3, 1e6)


class Fix(NamedTuple):
    """In seconds, degrees and metres. A variance of 0 is unknown."""

    time: float
    latitude: float
    longitude: float
    valid: bool = True
    variance: float = 0.0
    altitude: float | None = None

    @classmethod
    def from_message(cls, message: Any, time: float) -> "Fix":
        """Read a NavSatFix, from rclpy or from a bag."""
        east, north = message.position_covariance[0], message.position_covariance[4]
        known = message.position_covariance_type != 0 and not math.isnan(east + north)
        variance = max(east, north) if known else 0
        valid = message.status.status >= 0 or message.status.status == STATUS_UNKNOWN
        altitude = None if math.isnan(message.altitude) else message.altitude
        return cls(time, message.latitude, message.longitude, valid, float(variance), altitude)


@cache
def wgs84() -> Any:
    """Return pyproj's ellipsoid. Loading it takes 20 MB, which most nodes can do without."""
    from pyproj import Geod

    return Geod(ellps="WGS84")


def nearest_direction(bearing: float) -> int:
    """Return the index in COMPASS for a bearing in degrees clockwise from north."""
    return int((bearing + 45) // 90) % 4


class FixTrack(Track[Fix]):
    """A track that also refuses what is no good fix."""

    def __init__(self, settings: FixSettings) -> None:
        super().__init__(_speed, settings.max_speed, settings.max_gap)
        self._settings = settings

    def continues(self, sample: Fix) -> bool:
        """Take a fix. Return False if the track starts afresh with it, or raise Dropped."""
        if not sample.valid:
            raise Dropped("no fix")
        if not math.isfinite(sample.time + sample.latitude + sample.longitude):
            raise Dropped("not finite")
        if sample.latitude == 0 == sample.longitude:
            raise Dropped("zero position")
        if abs(sample.latitude) > 90 or not -180 <= sample.longitude <= 360:
            raise Dropped("out of range", f"{sample.latitude:g}°, {sample.longitude:g}°")
        if self._settings.max_error and not 0 <= sample.variance <= self._settings.max_error**2:
            raise Dropped("poor covariance", f"a variance of {sample.variance:.3g} m²")
        return super().continues(sample)


class GpsMoves:
    """The first good fix is the anchor. A fix a cell away is one move, and the next anchor."""

    def __init__(self, settings: GpsSettings) -> None:
        self._settings = settings
        self._track = FixTrack(settings)
        self._anchor: Fix | None = None
        self._last_move: int | None = None

    def update(self, fix: Fix) -> Transition | None:
        """Return the move that a fix completes, if any, or raise Dropped.

        The state is the move before. The first move has none, and stands in for it.
        """
        if not self._track.continues(fix) or self._anchor is None:
            self._anchor, self._last_move = fix, None
            return None
        degrees = math.dist(self._anchor[1:3], fix[1:3])
        if 1.01 * METRES_PER_DEGREE * degrees < self._settings.cell_size:  # an upper bound
            return None
        bearing, distance = _course(self._anchor, fix)
        if distance < self._settings.cell_size:
            return None
        move = nearest_direction(bearing)
        before = move if self._last_move is None else self._last_move
        self._anchor, self._last_move = fix, move
        return Transition(before, 0, move, fix.time)


def offset(start: Fix, end: Fix) -> complex:
    """Return the metres from one fix to another, as east + i × north."""
    bearing, distance = _course(start, end)
    return cmath.rect(distance, math.radians(90 - bearing))


def _speed(start: Fix, end: Fix) -> float:
    # Stamps are often rounded to the second, and noise does not shrink with the interval.
    return _course(start, end)[1] / max(end.time - start.time, 1.0)


def _course(start: Fix, end: Fix) -> tuple[float, float]:
    """Return the bearing at the start, and the distance."""
    bearing, _, distance = wgs84().inv(start.longitude, start.latitude, end.longitude, end.latitude)
    return bearing, distance
