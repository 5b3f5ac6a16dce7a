import math
from collections import Counter
from contextlib import suppress

import pytest

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.sensing.cells import GridCells
from ccmle_ros.sensing.commands import MOTIONS, CommandOutcomes
from ccmle_ros.sensing.pose import Pose, PoseSettings, PoseTrack
from ccmle_ros.sensing.velocity import Command
from test.driving import altered, increments, messages, steadily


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


def test_a_relocalisation_is_a_gap_and_no_move():
    cells, found = GridCells(PoseSettings()), []
    for tick, x in enumerate([0, 0, 5, 5.01, 5, 5]):
        with suppress(Dropped):
            found.append(cells.update(Pose(tick / 10, x, 0)))
    assert list(filter(None, found)) == [(0, 0, 0), (5, 0, 2)]


def test_one_frame_is_used_until_it_falls_silent():
    track, taken = PoseTrack(PoseSettings()), []
    for tick in range(60):
        frame = "map" if tick < 30 and tick % 10 == 0 else "odom"
        with suppress(Dropped):
            taken.append((tick, frame, track.continues(Pose(tick / 8, 0, 0, frame=frame))))
    assert taken[:4] == [
        (0, "map", False),
        (10, "map", True),
        (20, "map", True),
        (37, "odom", False),
    ]


@pytest.mark.parametrize("odometry", [False, True])
def test_only_dead_reckoning_may_grow_unsure_and_only_gradually(odometry):
    track, taken = PoseTrack(PoseSettings()), []
    for t, variance in enumerate([1, 3, 5, 9, 9999, 9999, 1]):
        with suppress(Dropped):
            track.continues(Pose(t, 1, 1, variance=variance, odometry=odometry))
            taken.append(variance)
    assert taken == ([1, 3, 5, 9, 1] if odometry else [1, 3, 1])


def outcomes_of(stream, drops=None):
    outcomes = CommandOutcomes(PoseSettings())
    found = [outcomes.update(one) for _, one in increments(stream, drops) if one]
    return [(MOTIONS[step.action], MOTIONS[step.next_state]) for step in found if step]


def drive(commanded, actual, repeat=True):
    stream, x, y, yaw = [], 0, 0, 3.0
    for tick in range(60):
        if repeat or not tick:
            stream.append((math.nan, Command(*commanded)))
        stream.append((math.nan, Pose(tick / 20, x, y, math.remainder(yaw, math.tau))))
        x, y = x + actual[0] / 20 * math.cos(yaw), y + actual[0] / 20 * math.sin(yaw)
        yaw += actual[1] / 20
    return outcomes_of(stream)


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


def test_a_sideways_command_is_no_stop():
    assert drive((0, 0, 0.5), (0.001, 0)) == []


@pytest.mark.parametrize(("speed", "kind"), [(0, "stop"), (0.05, "forward"), (-0.05, "back")])
def test_noise_is_no_motion_and_hides_none(speed, kind):
    found = Counter(outcomes_of(messages(steadily(speed, 0), 300)))
    assert found[kind, kind] >= 0.98 * found.total() > 40


def held(period):
    last = {}
    return lambda pose, t: last.setdefault(t // period, pose)._replace(time=pose.time)


def frozen():
    last = {}
    return lambda pose, t: last.setdefault(t if t < 20 or t > 35 else 0, pose)._replace(
        time=pose.time
    )


@pytest.mark.parametrize(
    ("change", "reasons"),
    [
        (lambda: lambda pose, t: pose._replace(x=pose.x - 5 * (t > 20)), {"jump"}),
        (lambda: lambda pose, t: pose._replace(x=pose.x - 0.6 * (t > 20)), {"jump"}),
        (lambda: lambda p, t: p._replace(x=0, y=0, yaw=math.nan) if 20 < t < 25 else p, {"lost"}),
        (lambda: lambda p, t: p._replace(x=-p.x, variance=50) if 20 < t < 25 else p, {"lost"}),
        (lambda: lambda p, t: p._replace(yaw=math.nan) if 20 < t < 25 else p, {"no heading"}),
        (lambda: lambda pose, t: pose if round(10 * t) % 12 == 0 else None, set()),
        (lambda: held(1), set()),
        (frozen, {"frozen", "jump"}),
    ],
    ids=["far", "near", "null", "unsure", "headless", "sparse", "held", "frozen"],
)
def test_a_localisers_faults_are_not_the_wheels(change, reasons):
    drops = Counter()
    found = outcomes_of(altered(messages(steadily(0.4, 0), 50, speed=0.4), change()), drops)
    assert Counter(found).keys() == {("forward", "forward")}
    assert len(found) > 25
    assert drops.keys() == reasons
