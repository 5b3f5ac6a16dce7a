"""What is ordinary on other people's robots, and who gets the blame."""

import gzip
import itertools
import math
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from ccmle_ros.monitors.traction.figures import Traction
from ccmle_ros.scenarios.wheeled import HEALTHY
from ccmle_ros.sensing.odometry import Gyro, GyroReading, WheelReading
from ccmle_ros.sensing.pose import Pose
from ccmle_ros.sensing.velocity import Command
from test.drives import concluded
from test.driving import altered, jerky, messages, smooth, steadily, watched, waypoints


def causes(stream):
    return [event.cause for event in watched(stream, drops=Counter()).events.history]


def with_gyro(stream):
    """Add a gyro that agrees with the wheels."""
    for t, reading in stream:
        yield t, reading
        if isinstance(reading, WheelReading):
            yield t, GyroReading(reading.time, reading.velocity.turn)


def test_a_speed_that_is_unsigned_in_reverse_is_no_slip():
    def unsigned(reading):
        speed = abs(reading.velocity.speed)
        return reading._replace(velocity=reading.velocity._replace(speed=speed))

    stream = messages(jerky, 200, wheels=True)
    assert not causes((t, unsigned(x) if isinstance(x, WheelReading) else x) for t, x in stream)


@pytest.mark.parametrize("offset", [-0.3, 0.3])
def test_poses_that_are_out_of_step_with_the_wheels_are_put_in_step(offset):
    stream = messages(jerky, 200, wheels=True, noise=0.003, turn_acceleration=4)
    monitor = watched(altered(stream, lambda pose, t: pose._replace(time=pose.time + offset)))
    assert monitor._latency.offset == pytest.approx(-offset, abs=0.11)
    assert not monitor.events.history


def test_a_correction_that_undoes_a_drift_over_several_poses_is_no_slip():
    def drifting(pose, t):
        return pose._replace(x=pose.x + np.interp(t % 45, [0, 44, 45], [0, 0.5, 0]))

    assert not causes(altered(messages(waypoints, 200, wheels=True, noise=0.003), drifting))


def test_the_gyro_decides_whether_a_turn_was_a_skid_or_a_correction():
    def turned(pose, t):
        angle = np.interp(t, [100, 101], [0, 0.6])
        place = complex(pose.x - 40, pose.y) * np.exp(1j * angle)
        return pose._replace(x=place.real, y=place.imag, yaw=pose.yaw + angle)

    stream = list(altered(messages(steadily(0.4, 0), 110, wheels=True, noise=0.003), turned))
    assert causes(stream) == ["slip"]
    assert (
        causes(
            (t, x._replace(turn=1e-4) if isinstance(x, GyroReading) else x)
            for t, x in with_gyro(stream)
        )
        == []
    )


def test_a_localiser_that_is_lost_is_not_the_floor():
    wander = np.random.default_rng(0).normal(0, 0.5, (3, 200)).cumsum(axis=1)

    def lost(pose, t):
        x, y, yaw = (np.interp(t, 100 + 2 * np.arange(200), axis - axis[0]) for axis in wander)
        return pose._replace(x=pose.x + x, y=pose.y + y, yaw=pose.yaw + yaw)

    stream = with_gyro(altered(messages(waypoints, 200, wheels=True, noise=0.003), lost))
    monitor = watched(stream, drops=Counter())
    assert list(monitor.events.holding) == [("pose", "")]
    assert monitor.floor.costs("map") == {}


def test_a_motor_that_cuts_out_is_the_bases_fault():
    def truth(t):  # about the left wheel, 0.2 m from the middle
        return Traction(0.5, 1, 2.5) if t > 60 and t % 20 < 2 else HEALTHY

    monitor = watched(messages(steadily(0.5, 0), 200, truth=truth, noise=0.003), drops=Counter())
    assert monitor.events.held("base").text.startswith("the left wheel stops now and then")
    assert max(event.start for event in monitor.events.history) < 1130
    assert monitor.floor.costs("map") == {}


def test_carpet_in_half_of_the_building_is_not_wear_on_every_visit():
    def shuttling(random, robot):
        leg = [Command(0.5, 0)] * 2400 + [Command(0, math.pi / 4)] * 80
        return itertools.cycle(leg)

    def truth(t):
        return Traction(0.92, 1, 0) if 70 < t % 248 < 174 else HEALTHY

    stream = messages(shuttling, 1000, rate=4, truth=truth, wheels=True, noise=0.003)
    starts = [event.start - 1000 for event in watched(stream).events.history]
    assert starts
    assert max(starts) < 500


def test_with_no_commands_there_is_no_base():
    rows = ["t,x,y,yaw,odom_v,odom_w"]
    for t, reading in messages(jerky, 200, rate=1, wheels=True):
        if isinstance(reading, WheelReading):
            wheels = reading.velocity
        elif isinstance(reading, Pose):
            rows.append(",".join(map(str, (t, *reading[1:4], *wheels[:2]))))
    assert "base" not in {event["cause"] for event in concluded("\n".join(rows))["events"]}


def test_odometry_alone_never_blames_the_floor():
    stream = messages(smooth, 40, truth=lambda t: Traction(0.4, 0.4, 0), noise=0)
    found = causes(altered(stream, lambda pose, t: pose._replace(frame="odom", odometry=True)))
    assert found == ["base"]


@pytest.mark.parametrize("up", [(0, 0, 1), (0, 0, -1), (0, 1, 0)])
@pytest.mark.parametrize("told_by", ["gravity", "tf"])
def test_an_imu_gives_the_robots_turn_however_it_is_mounted(up, told_by):
    def vector(size):
        return SimpleNamespace(**{axis: size * part for axis, part in zip("xyz", up, strict=True)})

    message = SimpleNamespace(
        header=SimpleNamespace(frame_id="imu"),
        orientation=SimpleNamespace(x=0, y=0, z=0, w=0),
        angular_velocity=vector(0.3),
        angular_velocity_covariance=[0] * 9,
        linear_acceleration=vector(9.81 * (told_by == "gravity")),
    )
    gyro = Gyro(lambda frame: up if told_by == "tf" else None)
    assert gyro.from_message(message, 0).turn == pytest.approx(0.3)


@pytest.mark.parametrize("name", ["aces", "plaza2", "tricycle"])
def test_a_real_robot_with_no_commands_is_left_in_peace(recordings, name):
    data = (recordings / "drives" / "others" / f"{name}.csv.gz").read_bytes()
    assert concluded(gzip.decompress(data).decode())["events"] == []
