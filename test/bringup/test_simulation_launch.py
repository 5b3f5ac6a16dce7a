"""`ccmle_ros.testing`, under launch_testing."""

import unittest

import pytest

pytest.importorskip("launch_testing", reason="launch_testing comes with a ROS installation only")

from ament_index_python.packages import get_packages_with_prefixes
from launch import LaunchDescription
from launch_testing.actions import ReadyToTest
from launch_testing.markers import keep_alive

from ccmle_ros.testing import Simulation
from test.offline import assert_record_is_the_offline_run

if "ccmle_ros" not in get_packages_with_prefixes():
    pytest.skip("needs the package as colcon installs it", allow_module_level=True)

bandit = Simulation("bandit", steps=100, seed=2)
doors = Simulation("doors", steps=20)
station = Simulation("station_keeping", steps=144)
unplanned = Simulation("two_state", planner=False, planner_timeout=1)
missing = Simulation("nowhere:world")


@pytest.mark.launch_test
@keep_alive
def generate_test_description():
    runs = bandit, doors, station, unplanned, missing
    actions = [action for run in runs for action in run.actions()]
    return LaunchDescription([*actions, ReadyToTest()])


class TestRuns(unittest.TestCase):
    def test_the_figures_are_the_librarys(self):
        figures = bandit.wait()
        expected = assert_record_is_the_offline_run(bandit.record, "bandit", steps=100, seed=2)
        assert (figures.steps, figures.total_reward) == (100, sum(expected.rewards))

    def test_a_trip_costs_its_metres(self):
        figures = doors.wait()
        assert figures.total_reward == -sum(trip["metres"] for trip in figures.record) < 0

    def test_the_balloon_keeps_its_station_by_changing_its_layer(self):
        figures = station.wait()
        assert figures.mean_reward > 0.9 and len({line["target"] for line in figures.record}) > 2

    def test_a_failure_comes_with_its_cause(self):
        with pytest.raises(AssertionError, match="no planner has answered step 0"):
            unplanned.wait()
        with pytest.raises(AssertionError, match="No module named 'nowhere'"):
            missing.wait()
