import math

import pytest
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Int64MultiArray

from ccmle_ros.bringup.systems import ROBOTS
from test.nodes.probe import EVERY


def fix(t, latitude, longitude, status=0):
    message = NavSatFix(latitude=float(latitude), longitude=float(longitude))
    message.header.stamp.sec, message.status.status = t, status
    return message


def pose(kind, t, x, y=0.0):
    message = kind()
    message.header.stamp.sec, message.header.stamp.nanosec = int(t), int(t % 1 * 1e9)
    inner = getattr(message.pose, "pose", message.pose)
    inner.position.x, inner.position.y = float(x), float(y)
    return message


def test_bad_fixes_are_counted_and_a_late_estimator_misses_no_move(probe):
    probe.start("gps", ROBOTS["gps_robot"].config, reliable=True)
    publisher = probe.publisher("fix", NavSatFix)
    for values in [
        (1, 48, 11),
        (2, 48, 11, -1),
        (3, 0, 0),
        (4, math.nan, 1),
        (5, 50, 11),
        (6, 48, 11.001),
    ]:
        publisher.publish(fix(*values))
    probe.until(lambda: probe.status("gps")["inputs"] == "6")
    for reason in ("no fix", "zero position", "not finite", "jump"):
        assert probe.status("gps")[f"dropped: {reason}"] == "1"
    probe.start_estimator(config=ROBOTS["gps_robot"].config)
    assert probe.at("estimate", 7) == [0, 1, 0, 0]


def test_a_zero_stamp_takes_the_simulated_time_of_arrival(probe):
    probe.listen("transition", qos=EVERY)
    probe.start("gps", use_sim_time=True, max_speed=0, robot=7)
    clock = probe.publisher("/clock", Clock, 10)
    fixes = probe.publisher("fix", NavSatFix, qos_profile_sensor_data)
    message = Clock()
    message.clock.sec = 1234

    def moved():
        clock.publish(message)
        for longitude in (11, 11.001):
            fixes.publish(fix(0, 48, longitude))
        return probe.latest("transition")[3:] == [1234, 7]

    probe.until(moved)
    assert "a stamp is zero" in probe.said()


@pytest.mark.parametrize(
    ("poses", "topic", "commands"), [(Odometry, "odom", Twist), (PoseStamped, "pose", TwistStamped)]
)
def test_a_robot_that_slips_shows_forward_leading_to_stop(probe, poses, topic, commands):
    config = ROBOTS["wheeled_robot"].config
    probe.start("pose", config, reliable=True, command_timeout=0)
    probe.start_estimator(config=config)
    command = commands()
    getattr(command, "twist", command).linear.x = 0.5
    probe.publisher("cmd_vel", commands).publish(command)
    ticks = iter(range(10, 10**6))

    def slipped():
        t = next(ticks) / 10
        probe.publisher(topic, poses).publish(pose(poses, t, 0.05 * t))
        return probe.latest("estimate")[6:11] == [1, 0, 0, 0, 0]

    probe.until(slipped)
    assert probe.latest("estimate")[1:6] == pytest.approx([0.2] * 5)


def test_a_grid_robot_is_guided_to_the_goal_although_its_controls_are_reversed(probe, tmp_path):
    (tmp_path / "floor.yaml").write_text(
        "grid: {width: 5, height: 5, goal: [4, 3], obstacles: [[3, 3]]}"
    )
    system = ROBOTS["grid_robot"]
    probe.listen("action", Int64MultiArray, EVERY)
    for node in system.nodes:
        probe.start(
            node, system.config, model=str(tmp_path / "floor.yaml"), reliable=True, timeout=10
        )
    probe.until(lambda: all(probe.status(node) for node in system.nodes))
    probe.until(lambda: probe.status("pose")["listeners to state"] == "2")
    probe.until(lambda: probe.node.count_publishers("action"))
    x, y = 1, 1
    for step in range(60):
        probe.publisher("odom", Odometry).publish(pose(Odometry, 1 + 6 * step, x + 0.2, y - 0.2))
        dx, dy = [(0, -1), (-1, 0), (0, 1), (1, 0), (0, 0)][probe.at_step("action", step)]
        if 0 <= x + dx < 5 and 0 <= y + dy < 5 and (x + dx, y + dy) != (3, 3):
            x, y = x + dx, y + dy
        if (x, y) == (4, 3):
            break
    assert (x, y) == (4, 3)
