import itertools
import json
import math
from collections import Counter

import pytest

from ccmle_ros.monitors.traction.figures import Traction
from ccmle_ros.scenarios.wheeled import HEALTHY
from ccmle_ros.sensing.odometry import WheelReading
from ccmle_ros.sensing.pose import Pose
from ccmle_ros.sensing.velocity import Command
from test.driving import (
    altered,
    jerky,
    messages,
    new_monitor,
    smooth,
    steadily,
    watched,
    watching,
    waypoints,
)


def causes(monitor):
    return {event.cause for event in monitor.events.history}


def restarted(monitor):
    restored = new_monitor()
    restored.restore(json.loads(json.dumps(monitor.state())))
    return restored


@pytest.mark.parametrize("wheels", [False, True])
@pytest.mark.parametrize("style", [steadily(0.4, 0), smooth, waypoints])
@pytest.mark.parametrize(("share", "cause"), [(0.5, "slip"), (0.0, "stuck")])
def test_a_gross_fault_is_named_and_marked_with_no_normal(share, cause, style, wheels):
    stream = messages(style, 14, truth=lambda t: Traction(share, share, 0), wheels=wheels)
    monitor = watched(stream)
    assert monitor.events.held(cause)
    assert causes(monitor) <= {"slip", cause}
    assert ("base" in monitor.events.held(cause).text) != wheels
    assert max(monitor.floor.costs("map").values()) >= 10
    assert monitor.verdicts.progress() < 1


@pytest.mark.parametrize("wheels", [False, True])
@pytest.mark.parametrize("rate", [1, 10])
def test_a_sluggish_base_is_no_fault(rate, wheels):
    build = {"latency": 0.4, "acceleration": 0.3, "turn_acceleration": 0.8}
    assert causes(watched(messages(jerky, 300, rate=rate, wheels=wheels, **build))) == set()


def test_a_robot_that_always_falls_short_needs_calibrating_and_no_warning():
    monitor = watched(messages(waypoints, 200, truth=lambda t: Traction(0.75, 0.6, 0), wheels=True))
    assert causes(monitor) == set()
    assert "75% of its wheels' distance and makes 60%" in monitor.verdicts.calibration()
    assert watched(messages(waypoints, 100, wheels=True)).verdicts.calibration() == ""


def test_the_normal_outlasts_restarts_does_not_creep_and_is_forgotten_by_reset():
    monitor, found = new_monitor(), []
    for week, share in enumerate([1, 1, 0.995, 0.99, 0.985, 0.97, 0.96]):
        worn = Traction(share, share, 0)
        stream = messages(smooth, 200, week, 4, lambda t, worn=worn: worn, True, time=6e5 * week)
        monitor = watched(stream, restarted(monitor))
        found.append(causes(monitor))
    assert found[:4] == [set()] * 4
    assert monitor.events.held("wear").text.startswith("drives 4% less than it used to")
    assert found[-1] == {"wear"}
    assert monitor.floor.costs("map") == {}
    monitor.reset(0)
    watched(messages(smooth, 200, truth=lambda t: worn, wheels=True, time=1e7), monitor)
    assert monitor.events.holding == {}
    assert monitor.verdicts.progress() == 1


def test_a_large_loss_everywhere_becomes_wear_and_stops_marking_the_floor():
    def truth(t):
        return Traction(0.6, 1, 0) if t > 100 else HEALTHY

    monitor = watched(messages(steadily(0.5, 0), 400, truth=truth, wheels=True))
    assert list(monitor.events.holding) == [("wear", "")]
    assert max(x for x, _ in monitor.floor.costs("map")) / 2 < 110  # of 140 m


def test_wheels_that_stop_are_the_bases_fault_though_the_localiser_falls_silent():
    def stopped(arrived, reading):
        if isinstance(reading, Command) or not 1020 < arrived < 1040:
            return [(arrived, reading)]
        return [(arrived, WheelReading(arrived, Command(0, 0)))] * isinstance(reading, WheelReading)

    stream = itertools.starmap(stopped, messages(steadily(0.4, 0), 60, wheels=True))
    (event,) = watched(itertools.chain(*stream)).events.history
    assert (event.cause, event.text[:18]) == ("base", "the wheels make 0%")
    assert 1020 < event.start < 1024
    assert 1040 < event.end < 1046


def mirrored(x, y, yaw):
    return lambda pose, t: pose._replace(x=x * pose.x, y=y * pose.y, yaw=yaw * pose.yaw)


@pytest.mark.parametrize("wheels", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        lambda pose, t: pose._replace(yaw=pose.yaw + math.pi / 4),
        lambda pose, t: pose._replace(yaw=pose.yaw + math.pi / 2),
        lambda pose, t: pose._replace(yaw=pose.yaw + math.pi),
        lambda pose, t: pose._replace(yaw=0.0),
        lambda pose, t: pose._replace(yaw=math.nan),
        lambda pose, t: pose._replace(time=77.0),
        mirrored(1, -1, -1),
        mirrored(1, -1, 1),
        mirrored(1, 1, -1),
    ],
    ids=["45°", "90°", "180°", "no yaw", "no quaternion", "one stamp", "mirror", "y", "yaw"],
)
def test_a_pose_that_is_not_the_bases_is_named_and_blames_nothing_else(change, wheels):
    monitor, marked = new_monitor(), {}
    stream = altered(messages(waypoints, 150, wheels=wheels), change)
    for _ in watching(stream, monitor, Counter()):
        marked |= monitor.floor.costs("map")
    assert causes(monitor) == {"pose"}
    assert marked == {}


def test_a_sensor_that_is_knocked_round_leaves_no_mark():
    def knocked(pose, t):
        return pose._replace(yaw=pose.yaw + (t > 100))

    monitor = watched(altered(messages(waypoints, 140, wheels=True), knocked), drops=Counter())
    assert list(monitor.events.holding) == [("pose", "")]
    assert monitor.floor.costs("map") == {}


@pytest.mark.parametrize("rate", [2, 10])
def test_a_localisers_corrections_are_no_skids(rate):
    def corrected(pose, t):
        return pose._replace(y=pose.y + 0.3 * (t // 37 % 2), x=pose.x + 0.25 * (t // 53 % 2))

    stream = altered(messages(waypoints, 600, rate=rate, wheels=True), corrected)
    assert causes(watched(stream, drops=Counter())) == set()


def test_a_base_that_times_out_between_taps_is_not_bad_floor():
    def tapping(random, robot):
        return itertools.cycle([Command(0.5, 0)] + [None] * 15)

    def held_half_a_second(t):
        return Pose(t, 0.25 * (t // 0.8) + 0.5 * min(t % 0.8, 0.5), 0, frame="map")

    stream = altered(messages(tapping, 60), lambda pose, t: held_half_a_second(t))
    monitor = watched(stream)
    assert (causes(monitor), monitor.floor.costs("map")) == (set(), {})


def test_sparse_poses_do_not_cut_corners():
    def triangles(random, robot):
        return itertools.cycle([Command(0.25, 0)] * 80 + [Command(0, math.pi / 3)] * 40)

    last = [(9, 9)]

    def sparse(pose, t):
        if math.dist(pose[1:3], last[-1]) > 0.6:
            last.append(pose[1:3])
            return pose

    stream = altered(messages(triangles, 200, wheels=True, noise=0.005), sparse)
    monitor = watched(stream)
    assert causes(monitor) == set()
    assert monitor.figures.traction().drive == pytest.approx(1, abs=0.05)


def test_odometry_on_another_clock_is_not_compared_and_says_so():
    stream = (
        (t, reading._replace(time=t - 500) if isinstance(reading, WheelReading) else reading)
        for t, reading in messages(smooth, 20, wheels=True)
    )
    monitor = watched(stream)
    assert (monitor.compared, causes(monitor)) == ("commands", set())
    assert monitor.clock_offset == pytest.approx(-500, abs=0.5)


@pytest.mark.parametrize(("share", "cause"), [(0.3, "slip"), (0.12, "stuck")])
def test_a_robot_that_crawls_has_one_lasting_event_and_is_not_stuck_at_30_percent(share, cause):
    crawling = Traction(share, share, 0)
    stream = messages(steadily(0.5, 0), 30, truth=lambda t: crawling if t > 10 else HEALTHY)
    found = [event.cause for event in watched(stream).events.history]
    assert (found.count(cause), found[-1]) == (1, cause)
    assert set(found) <= {"slip", cause}
