"""Winds by altitude and station keeping, through the real nodes."""

import math

import pytest
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64

from ccmle_ros import StationKeeper
from ccmle_ros.nodes.plumbing.messages import read_winds
from ccmle_ros.scenarios.station import START, Floater, Winds, fly
from test.nodes.probe import recorded
from test.nodes.test_own_worlds import ended
from test.nodes.test_sensors import fix


def test_the_nodes_fly_as_the_library_does(probe, tmp_path):
    assert not ended(probe, "station_keeping", steps=100, rate=0, record=tmp_path / "record")
    station, layers = (48.23, 16.35), range(14_000, 26_001, 2000)
    balloon = Floater(Winds.made_up(0, layers), station, layers, START)
    expected = fly(balloon, StationKeeper(station, layers).update, 100 / 12, 300)
    targets = [line["target"] for line in recorded(tmp_path / "record")]
    assert targets == [moment.target for moment in expected] and len(set(targets)) > 2


def test_a_real_balloon_is_told_to_leave_a_layer_that_blows_it_away(probe):
    probe.listen("winds")
    probe.listen("target_altitude", Float64)
    probe.start_system("gps_robot", station="48,16", layers="14000,16000", reliable=True)
    fixes = probe.publisher("fix", NavSatFix, listeners=2)
    for minute in range(20):
        message = fix(1000 + 60 * minute, 48, 16 + minute / 100)  # east, at 12.4 m/s
        message.altitude = 14_000.0
        fixes.publish(message)
    probe.at("winds", 1000 + 60 * 19 + 1)
    low, high = read_winds(probe.heard["winds"][-1])[1]
    assert (low.east, low.north, high.age) == pytest.approx((12.4, 0, math.inf), abs=1.5)
    # The planner listens best-effort, so it may have missed those.
    targets = probe.heard["target_altitude"]
    probe.until(lambda: fixes.publish(message) or (targets and targets[-1].data == 16_000))
    message.altitude = math.nan
    fixes.publish(message)
    probe.until(lambda: "no altitude" in probe.said())


def test_fixes_with_no_stamp_and_no_clock_are_named(probe):
    probe.start("gps", use_sim_time=True, reliable=True)
    for step in range(5):
        probe.publisher("fix", NavSatFix).publish(fix(0, 48, 11 + step / 1000))
    probe.until(lambda: "no time" in probe.said() and "/clock" in probe.said())
