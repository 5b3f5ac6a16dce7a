"""Station keeping on real winds, beside simpler rules."""

import math
from collections.abc import Iterator

import numpy as np

from benchmarks.report import RECORDINGS_FOLDER, Figure, across_cores
from ccmle_ros import StationKeeper
from ccmle_ros.logs.tables.times import read_stamp
from ccmle_ros.logs.winds import read_winds
from ccmle_ros.scenarios.station import Floater, Pilot, Winds, fly, on_station

STATION, LAYERS, HOURS = (48.23, 16.35), list(range(14_000, 26_001, 2000)), 48
RULES = ("ours", "the last wind met", "the true winds", "one layer")
# The seconds between fixes, and the rate of climb in m/s.
BALLOONS = ((60, math.inf), (600, math.inf), (60, 1.0))


def _pilot(rule: str, balloon: Floater) -> Pilot:
    """The greedy rules take the layer whose wind ends nearest the station in an hour."""
    met = dict.fromkeys(LAYERS, 0j)

    def greedy(t: float, latitude: float, longitude: float, altitude: float) -> float:
        for layer in LAYERS:
            if rule == "the true winds":
                met[layer] = balloon.winds.at(t, layer)
            elif abs(layer - altitude) <= 1000:
                met[layer] = balloon.winds.at(t, altitude)
        place = balloon.place
        return min(LAYERS, key=lambda layer: abs(place + 3600 * met[layer]))

    if rule == "one layer":
        return lambda t, latitude, longitude, altitude: altitude
    return StationKeeper(STATION, LAYERS).update if rule == "ours" else greedy


def _share(winds: Winds, rule: str, start: float, period: float, climb: float) -> float:
    balloon = Floater(winds, STATION, LAYERS, start, climb)
    return on_station(fly(balloon, _pilot(rule, balloon), HOURS, period))


def station() -> Iterator[Figure]:
    """Two-day flights over Vienna, one after another from 25 April."""
    if not (path := RECORDINGS_FOLDER / "vienna_winds.csv").exists():
        return
    winds = Winds(read_winds(path)[0])
    starts = np.arange(read_stamp("2015-04-25"), winds.span[1] - 3600 * HOURS, 3600 * HOURS)
    for period, climb in BALLOONS:
        shares = {
            rule: across_cores(_share, [(winds, rule, t, period, climb) for t in starts]).mean()
            for rule in RULES
        }
        detail = "; ".join(f"{rule} {share:.3f}" for rule, share in shares.items())
        label = f"time within 50 km ÷ the last wind's: a fix each {period} s, {climb:g} m/s"
        yield Figure(label, shares["ours"] / shares[RULES[1]], 0.9, None, detail)
