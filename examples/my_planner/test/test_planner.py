import unittest

import pytest
from launch import LaunchDescription
from launch_ros.actions import Node
from launch_testing.actions import ReadyToTest

from ccmle_ros.testing import Simulation

run = Simulation("my_planner.worlds:Gripper", steps=200, seed=1, planner=False)


@pytest.mark.launch_test
def generate_test_description():
    planner = Node(package="my_planner", executable="planner", namespace=run.namespace)
    return LaunchDescription([*run.actions(), planner, ReadyToTest()])


class TestPlanner(unittest.TestCase):
    def test_it_holds_most_things_while_the_cup_is_new(self):
        assert run.wait().mean_reward > 0.85
