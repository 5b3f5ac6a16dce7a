"""The pose from tf gives the verdicts that a localiser's own topic would."""

import cmath
import math
from types import SimpleNamespace as Plain

import pytest

from ccmle_ros.monitors.traction.figures import Traction
from ccmle_ros.scenarios.wheeled import HEALTHY
from ccmle_ros.sensing.odometry import WheelReading
from ccmle_ros.sensing.pose import Pose
from ccmle_ros.sensing.transforms import Transforms
from test.driving import messages, steadily, watched


def link(t, parent, child, place=0j, yaw=0.0, roll=0.0):
    turn = cmath.exp(0.5j * yaw)
    rotation = Plain(x=math.sin(roll / 2), y=0, z=turn.imag, w=turn.real * math.cos(roll / 2))
    stamp = Plain(sec=int(t), nanosec=round(t % 1 * 1e9))
    moved = Plain(translation=Plain(x=place.real, y=place.imag, z=0), rotation=rotation)
    header = Plain(stamp=stamp, frame_id=parent)
    return Plain(transforms=[Plain(header=header, child_frame_id=child, transform=moved)])


def through_tf(stream):
    """Replace each pose by a correction, which is repeated with newer stamps as AMCL does."""
    tree, driven, correction = Transforms(), 0j, 0j
    for t, reading in stream:
        if isinstance(reading, Pose):
            correction = complex(reading.x, reading.y) - driven
            continue
        yield t, reading
        if isinstance(reading, WheelReading):
            links = link(t - 0.05 + 1, "map", "odom", correction)
            yield from ((t, pose) for pose in tree.update(links, False, t))
            driven += 0.05 * reading.velocity.speed
            links = link(t, "odom", "base_link", driven)
            yield from ((t, pose) for pose in tree.update(links, False, t))


def test_a_robot_that_is_held_is_found_though_the_localiser_corrects_only_every_two_seconds():
    def truth(t):
        return Traction(0, 0, 0) if 60 < t < 75 else HEALTHY

    stream = list(messages(steadily(0.4, 0), 100, rate=0.5, truth=truth, wheels=True, noise=0.003))
    by_topic, by_tf = (watched(one).events.history for one in (stream, through_tf(stream)))
    assert [event.cause for event in by_tf] == [event.cause for event in by_topic]
    assert (by_tf[-1].cause, by_tf[-1].start) == (
        "stuck",
        pytest.approx(by_topic[-1].start, abs=2.1),
    )


@pytest.mark.parametrize(("repeated", "poses"), [(True, range(200, 230)), (False, range(30))])
def test_a_localiser_may_track_in_odom_but_one_that_has_stopped_gives_no_poses(repeated, poses):
    tree, found = Transforms(), []
    for t in (100 + tick / 10 for tick in range(300)):
        found += tree.update(link(t, "odom", "base_link", complex(t / 2)), False, t)
        if repeated or t == 100:
            found += tree.update(link(t, "map", "odom", 1j), False, t)
    assert len(found) in poses
    assert tree.abandoned != repeated


def test_of_several_robots_the_namespaces_own_is_meant():
    tree = Transforms(namespace="/r2")
    for name in ("r2", "r1"):
        tree.update(link(1, f"{name}/odom", f"{name}/base_link"), False, 1)
    assert tree.chain == ["r2/base_link", "r2/odom"]
    tree = Transforms()
    tree.update(link(1, "r1/odom", "r1/base_link"), False, 1)
    with pytest.raises(ValueError, match="several robots"):
        tree.update(link(1, "r2/odom", "r2/base_link"), False, 1)


def test_the_mounting_of_an_imu_is_read_from_the_static_links():
    tree = Transforms()
    tree.update(link(0, "base_link", "imu", roll=math.pi / 2), True, 0)
    assert tree.up("imu") == pytest.approx([0, 1, 0])
    assert tree.up("camera") is None
