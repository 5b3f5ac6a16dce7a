"""Station keeping: a balloon steers by choosing the layer whose wind it rides."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from ccmle_ros.inputs import checks
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.inputs.public import Public
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.sensing.gps import Fix, FixSettings, offset
from ccmle_ros.sensing.layers import LayerMoves, Layers, LayerSettings, Wind

LEG = 1800.0  # seconds in the layer that is chosen
AHEAD = np.array([900.0, 1800.0, 3600.0, 7200.0])  # seconds after that, at which a plan is scored
SHARES = np.array([0.25, 0.5, 0.75])  # of the time, in which two layers may take turns
BONUS, MAX_BONUS = 0.15 / 3600, 3.0  # m/s for each second of a wind's age, and in all


def steer(station: Sequence[float], fix: Fix, winds: Sequence[Wind]) -> float:
    """Return the altitude of the layer to go to.

    A plan rides one layer for half an hour, and then any layer or any two in turn. The best has
    the least mean squared distance from the station over the next two hours. As with the paper's
    bonus, a wind that was not met for long is hoped to have turned towards the station.
    """
    speeds = np.array([complex(wind.east, wind.north) for wind in winds])
    hopes = np.minimum([BONUS * wind.age for wind in winds], MAX_BONUS)
    ends = LEG * speeds - offset(fix, Fix(0, *station[:2]))  # type: ignore[arg-type]
    ends *= 1 - np.minimum(LEG * hopes / (abs(ends) + 1), 1)
    pairs = np.reshape(list(combinations(speeds, 2)), (-1, 2))
    onward = np.append(speeds, pairs @ [SHARES, 1 - SHARES])
    # The mean of |end + onward × t|² over t.
    costs = abs(ends[:, None]) ** 2 + abs(onward) ** 2 * (AHEAD**2).mean()
    costs += 2 * (ends[:, None] * onward.conj()).real * AHEAD.mean()
    climbs = [abs(wind.altitude - (fix.altitude or 0)) for wind in winds]  # which break ties
    return winds[np.lexsort((climbs, costs.min(axis=1).round()))[0]].altitude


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
        self._target = steer(self._settings.station, fix, self._winds)
        return self._target

    def winds(self) -> list[Wind]:
        """Return what is known of each layer, the lowest first.

        Returns:
            Each has its `altitude`, `east`, `north`, `speed` and `uncertainty` in m/s, the degrees
            that it blows `towards`, and its `age` in seconds.
        """
        return self._layers.winds(self._estimator, self._estimator.uncertainties())
