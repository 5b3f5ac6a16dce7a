import math

import pytest

from ccmle_ros import StationKeeper
from ccmle_ros.logs.tables.times import read_stamp
from ccmle_ros.logs.winds import read_winds
from ccmle_ros.scenarios.station import Floater, Winds, fly, on_station

STATION, LAYERS = (48.0, 16.0), [14_000, 16_000, 18_000, 20_000]
# Only the two outer layers oppose each other, and the two between blow across.
STEADY = dict(zip(LAYERS, [8, 3j, -3j, -6], strict=True))


def steady(winds=STEADY):
    return Winds({layer: ([0, 1e6], [wind, wind]) for layer, wind in winds.items()})


@pytest.mark.parametrize(("period", "hours"), [(1, 1.5), (600, 24)])
def test_a_layers_wind_is_learned_however_often_the_fixes_come(period, hours):
    keeper, balloon = StationKeeper(STATION, [14_000]), Floater(steady(), STATION, [14_000], 0)
    fly(balloon, keeper.update, hours, period)
    (wind,) = keeper.winds()
    assert (wind.east, wind.north) == pytest.approx((8, 0), abs=1.5)
    assert wind.towards == pytest.approx(90, abs=10)


@pytest.mark.parametrize("climb", [1.0, 3.0, math.inf])
def test_opposed_winds_keep_it_on_station_however_slowly_it_climbs(climb):
    keeper = StationKeeper(STATION, LAYERS)
    flight = fly(Floater(steady(), STATION, LAYERS, 0, climb), keeper.update, 24, 300)
    assert on_station(flight) == 1
    assert {moment.target for moment in flight} <= set(LAYERS)


def test_a_gap_a_jump_and_a_clock_set_back_spoil_no_wind():
    keeper, balloon = StationKeeper(STATION, LAYERS), Floater(steady(), STATION, LAYERS, 5e5)

    def unreliable(t, latitude, longitude, altitude):
        hours = (t - 5e5) / 3600
        if 6 < hours < 8:
            return altitude
        return keeper.update(t - 4e5 * (hours > 12), latitude + (hours == 4), longitude, altitude)

    assert on_station(fly(balloon, unreliable, 24, 300)) > 0.9
    assert max(wind.speed for wind in keeper.winds()) < 10


def test_real_winds_keep_it_far_longer_than_one_layer_does(recordings):
    winds = Winds(read_winds(recordings / "vienna_winds.csv")[0])
    layers, steered, held = range(14_000, 26_001, 2000), 0, 0
    for start in range(int(read_stamp("2015-04-25")), int(winds.span[1]), 2 * 86_400):
        pilots = StationKeeper(STATION, layers).update, lambda *fix: fix[3]
        flights = [fly(Floater(winds, STATION, layers, start), one, 24, 900) for one in pilots]
        steered, held = steered + on_station(flights[0]), held + on_station(flights[1])
    assert steered > 2 * held


@pytest.mark.parametrize(
    ("station", "layers", "cause"),
    [
        ((), LAYERS, "station must be a latitude and a longitude"),
        ((48, 16, 0), LAYERS, "station must be a latitude and a longitude"),
        ((120, 16), LAYERS, "the station's latitude"),
        (STATION, [], "layers is missing"),
        (STATION, [14, 16], "14 and 16 are under 10 m apart; give metres"),
        (STATION, [14_000, math.nan], "layers"),
        (STATION, "9000:1000:500", "must rise"),
    ],
)
def test_a_bad_station_or_bad_layers_get_their_cause(station, layers, cause):
    with pytest.raises(ValueError, match=cause):
        StationKeeper(station, layers)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("", "empty|no rows"),
        ("time,altitude,east\n0,100,1\n", "no column of north"),
        ("time,altitude,east,north\n0,100,calm,1\n1,100,gusty,2\n", "2 of its 2 rows are no winds"),
    ],
)
def test_a_bad_table_of_winds_gets_its_cause(tmp_path, table, cause):
    (tmp_path / "winds.csv").write_text(table)
    with pytest.raises(ValueError, match=cause):
        read_winds(tmp_path / "winds.csv")
