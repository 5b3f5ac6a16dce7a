import itertools
import json
import math
from collections import Counter

import pytest

from ccmle_ros.monitors.traction.figures import Figures, Traction
from ccmle_ros.monitors.traction.settings import TractionSettings
from ccmle_ros.scenarios.wheeled import HEALTHY
from ccmle_ros.sensing.pose import Pose
from ccmle_ros.sensing.velocity import Command
from test.driving import (
    altered,
    jerky,
    messages,
    new_monitor,
    shifts,
    smooth,
    steadily,
    watched,
    watching,
    waypoints,
)

STRICT = TractionSettings(min_traction=0.85, max_veer=0.15)
CHANGES = [HEALTHY, Traction(0.3, 0.3, 0), Traction(0.9, 1, 0.2), Traction(0.8, 0.6, -0.3)]


def learned(stream, drops=None):
    return watched(stream, drops=drops).figures


def complaints(figures, settings):
    return [found.text for found in figures.beyond_limits(settings, set()).values() if found]


def assert_near(found, truth):
    assert found[:2] == pytest.approx(truth[:2], abs=0.05)
    assert found[2] == pytest.approx(truth[2], abs=0.08)


@pytest.mark.parametrize(
    ("style", "rate"), [*itertools.product([smooth, jerky, waypoints], [1, 10]), (smooth, 100)]
)
def test_two_minutes_after_each_change_the_figures_are_the_truth(style, rate):
    monitor, checked = new_monitor(), 0
    stream = messages(style, 480, rate=rate, truth=lambda t: CHANGES[int(t // 120)])
    for t in watching(stream, monitor):
        if t > 1118.9 + 120 * checked:
            assert_near(monitor.figures.traction(), CHANGES[checked])
            checked += 1
    assert checked == 4


@pytest.mark.parametrize(("rate", "wheels"), [(1, False), (10, False), (10, True)])
def test_a_healthy_robot_raises_no_warning_in_half_an_hour(rate, wheels):
    monitor = new_monitor()
    for _ in watching(messages(shifts, 1800, rate=rate, wheels=wheels), monitor):
        assert complaints(monitor.figures, STRICT) == []
        assert monitor.floor.costs("map") == {}
    assert list(monitor.events.history) == monitor.figures.untried() == []


def test_a_warning_is_in_words_and_follows_the_thresholds():
    figures = learned(
        messages(steadily(0.4, 0), 90, truth=lambda t: Traction(0.78, 1, -0.3), noise=0)
    )
    expected = ["drives 78% of what is commanded", "veers right by 0.30 rad a metre"]
    assert complaints(figures, STRICT) == expected
    assert complaints(figures, TractionSettings()) == []
    assert complaints(figures, TractionSettings(min_traction=0.7, max_veer=0)) == []
    assert figures.untried() == ["turn"]


@pytest.mark.parametrize("truth", [Traction(1.25, 1.25, 0), Traction(-1, 1, 0), Traction(0, 0, 0)])
def test_a_robot_that_overshoots_reverses_or_is_stuck_is_measured_too(truth):
    figures = learned(messages(smooth, 90, truth=lambda t: truth), Counter())
    assert_near(figures.traction(), truth)
    assert complaints(figures, STRICT)


def test_a_sideways_command_counts_as_driving():
    ticks = ([(t, Command(0, 0, 0.5)), (t, Pose(t / 10, 0, 0.03 * t))] for t in range(600))
    assert_near(learned(itertools.chain(*ticks)).traction(), (0.6, 1, 0))


def test_relocalisations_are_not_slip():
    def moved(pose, t):
        return pose._replace(x=pose.x - 0.8 * (t // 10), yaw=pose.yaw)

    drops = Counter()
    assert_near(learned(altered(messages(steadily(0.4, 0), 95), moved), drops).traction(), HEALTHY)
    assert drops == {"jump": 9}


def test_a_command_that_lapses_is_not_slip():
    def tapping(random, robot):
        return itertools.cycle([Command(0.4, 0)] * 100 + [None] * 60)

    assert_near(learned(messages(tapping, 200, acceleration=5)).traction(), HEALTHY)


def test_commands_with_no_arrival_times_count_as_evenly_spaced():
    stream = messages(jerky, 120, rate=1, truth=lambda t: CHANGES[3])
    assert_near(learned((math.nan, sample) for _, sample in stream).traction(), CHANGES[3])


def test_restored_figures_are_the_same():
    figures, restored = learned(messages(smooth, 60, truth=lambda t: CHANGES[3])), Figures()
    restored.restore(json.loads(json.dumps(figures.state())))
    assert restored.traction() == pytest.approx(figures.traction(), abs=1e-12) != HEALTHY
