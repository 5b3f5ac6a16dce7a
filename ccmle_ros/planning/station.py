"""Station keeping: a balloon steers by choosing the layer whose wind it rides."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ccmle_ros.inputs import checks
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.inputs.public import Public
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.sensing.gps import Fix, FixSettings, offset
from ccmle_ros.sensing.layers import LayerMoves, Layers, LayerSettings, Wind

HORIZON, STEPS = 4 * 3600.0, 24  # the seconds that a plan covers, and its parts
TURNS = HORIZON * np.array([1 / 8, 1 / 4, 1 / 2])  # when it may leave for its second layer
BONUS, MAX_BONUS = 0.15 / 3600, 3.0  # m/s for each second of a wind's age, and in all
NEAR = 20_000.0  # metres from the station, within which the bonus shrinks to nothing


def steer(station: Sequence[float], fix: Fix, winds: Sequence[Wind], climb: float) -> float:
    """Return the altitude of the layer to go to.

    A plan makes for one layer and later for another, at `climb` m/s through the winds between.
    The best has the least mean squared distance from the station over the horizon. As with the
    paper's bonus, a wind that was not met for long is hoped to have turned towards the station.
    """
    layers = np.array([wind.altitude for wind in winds])
    here = np.clip(fix.altitude or 0, layers[0], layers[-1])
    goal = offset(fix, Fix(0, *station[:2]))  # type: ignore[arg-type]
    hopes = np.minimum([BONUS * wind.age for wind in winds], MAX_BONUS)
    speeds = [complex(w.east, w.north) for w in winds] + hopes * goal / max(abs(goal), NEAR)
    # The axes are: the first layer, the second, the time of the turn, and the time.
    times = HORIZON / STEPS * (np.arange(STEPS) + 0.5)
    before = climb * np.minimum(times, TURNS[:, None])
    after = climb * times - before
    altitudes = np.clip(layers[:, None, None, None], here - before, here + before)
    altitudes = np.clip(layers[:, None, None], altitudes - after, altitudes + after)
    places = HORIZON / STEPS * np.interp(altitudes, layers, speeds).cumsum(axis=-1)
    costs = (abs(places - goal) ** 2).mean(axis=-1).min(axis=(1, 2))
    return layers.item(np.lexsort((abs(layers - here), costs.round()))[0])  # a tie: the nearest


class StationKeeper(Public):
    """Learns the wind of each layer from a balloon's fixes, and says which layer to go to.

    Each layer has a row of the CCMLE. There is nothing to tune (docs/balloon.md).

    Args:
        station: Its latitude and longitude, in degrees.
        layers: The altitudes that the balloon can hold, in metres.

    Raises:
        ValueError: For a bad station or bad layers.

    Example:
        >>> keeper = StationKeeper(station=(48.0, 16.0), layers=[14000, 16000])
        >>> for minute in range(20):  # the lower layer blows it east, at 12 m/s
        ...     target = keeper.update(60 * minute, 48.0, 16.0 + minute / 100, 14000)
        >>> target
        16000.0
        >>> round(keeper.winds()[0].speed)
        12
    """

    def __init__(self, station: Sequence[float], layers: Sequence[float]) -> None:
        self._settings = LayerSettings(layers, station)
        if not self._settings.station:
            raise ValueError("station must be a latitude and a longitude")
        self._layers = Layers(self._settings)
        self._moves = LayerMoves(self._layers, FixSettings())
        self._estimator = Estimator(
            self._layers.model(), max_observations=self._layers.observations
        )
        self._winds, self._target = self._layers.winds(self._estimator), self._layers.altitudes[0]

    def __repr__(self) -> str:
        return f"StationKeeper({self._settings.station!r}, {list(self._layers.altitudes)!r})"

    def update(self, t: float, latitude: float, longitude: float, altitude: float) -> float:
        """Take a fix, and return the altitude to go to, which is always one of the layers.

        A fix that comes late, or jumps, is left out, and the last target stands.

        Args:
            t: In seconds.
            latitude: In degrees.
            longitude: In degrees.
            altitude: In metres.

        Raises:
            ValueError: If one of them is no finite number, or no place on Earth.
        """
        place: Any = (
            checks.real("latitude", latitude, -90, 90),
            checks.real("longitude", longitude, -180, 360),
        )
        fix = Fix(checks.real("t", t), *place)._replace(altitude=checks.real("altitude", altitude))
        try:
            moves = self._moves.update(fix)
        except Dropped:
            return self._target
        for _, layer, move, when, *_ in moves:
            if when < (last := self._estimator.last_time or when):  # the clock was set back
                self._estimator.shift(when - last)
            self._estimator.observe(layer, move, when)
        if moves:
            self._winds = self._layers.winds(self._estimator)
        self._target = steer(self._settings.station, fix, self._winds, self._moves.climb.rate)
        return self._target

    def winds(self) -> list[Wind]:
        """Return what is known of each layer, the lowest first.

        Returns:
            Each has its `altitude`, `east`, `north`, `speed` and `uncertainty` in m/s, the degrees
            that it blows `towards`, and its `age` in seconds.
        """
        return self._layers.winds(self._estimator, self._estimator.uncertainties())
