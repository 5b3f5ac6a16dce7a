import math

import pytest

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.sensing.cells import GridCells
from ccmle_ros.sensing.commands import MOTIONS, Command, CommandOutcomes
from ccmle_ros.sensing.pose import Pose, PoseSettings


def visits(poses, **settings):
    cells = GridCells(PoseSettings(**settings))
    return [visit for pose in poses if (visit := cells.update(Pose(*pose)))]


def test_wobbling_on_an_edge_is_no_move():
    path = [0, 0.45, 0.55, 0.45, 0.58, 0.65, 0.45, 0.35]
    assert visits([(t / 10, x, 0) for t, x in enumerate(path)]) == [(0, 0, 0), (1, 0, 1), (0, 0, 2)]


def test_standing_still_is_a_step_and_a_silence_is_a_gap():
    poses = [(t, 2.2, -1) for t in (0, 3, 5, 6, 60)]
    assert visits(poses, origin_y=-3, cell_size=2) == [(1, 1, 0), (1, 1, 1), (1, 1, 3)]


def test_a_pose_that_is_not_a_number_is_dropped():
    with pytest.raises(Dropped, match="not finite"):
        visits([(0, math.nan, 0)])


def drive(commanded, actual, repeat=True):
    outcomes, found = CommandOutcomes(PoseSettings()), []
    x, y, yaw = 0, 0, 3.0
    for tick in range(60):
        if repeat or not tick:
            outcomes.command(Command(*commanded))
        if transition := outcomes.update(Pose(tick / 20, x, y, math.remainder(yaw, math.tau))):
            found.append((MOTIONS[transition.action], MOTIONS[transition.next_state]))
        x, y = x + actual[0] / 20 * math.cos(yaw), y + actual[0] / 20 * math.sin(yaw)
        yaw += actual[1] / 20
    return found


@pytest.mark.parametrize(
    ("commanded", "actual", "expected"),
    [
        ((0, 0), (0, 0), ("stop", "stop")),
        ((0.3, 0), (0.28, 0.05), ("forward", "forward")),
        ((-0.3, 0), (-0.3, 0), ("back", "back")),
        ((0, 1), (0, 1), ("left", "left")),
        ((0, -1), (0, -0.9), ("right", "right")),
        ((0.5, 0), (0.1, 0), ("forward", "stop")),  # slipping
        ((0.3, 0), (0.15, 1.0), ("forward", "left")),  # the left wheel is stuck
        ((0, 0), (-0.1, 0), ("stop", "back")),  # rolling downhill
    ],
)
def test_a_command_is_scored_by_what_the_robot_did(commanded, actual, expected):
    assert drive(commanded, actual) == [expected] * 5


def test_a_command_that_is_not_repeated_lapses():
    assert len(drive((0.3, 0), (0.3, 0), repeat=False)) == 1
