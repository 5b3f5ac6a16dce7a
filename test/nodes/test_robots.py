"""The robot systems, whole, through `ccmle start`."""

import json
import math
import os
import shutil
import signal
from array import array
from pathlib import Path

import nav_msgs.msg
import numpy as np
import pytest
import rclpy
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.serialization import serialize_message
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64MultiArray, Int64MultiArray
from std_srvs.srv import Trigger

from ccmle_ros.cli.main import main
from ccmle_ros.sensing.driving import Command
from ccmle_ros.traction.wheels import Traction
from test.driving import messages, smooth, steadily
from test.nodes.probe import EVERY, LATCHED
from test.nodes.test_sensors import fix, pose

WORN = Traction(0.7, 0.8, 0.0)


def as_message(sample, poses, commands):
    if isinstance(sample, Command):
        message = commands()
        twist = getattr(message, "twist", message)
        twist.linear.x, twist.angular.z = float(sample.speed), float(sample.turn)
        return message
    message = pose(poses, *sample[:3])
    message.header.frame_id = sample.frame
    facing = getattr(message.pose, "pose", message.pose).orientation
    facing.z, facing.w = math.sin(sample.yaw / 2), math.cos(sample.yaw / 2)
    return message


def drive(probe, stream, topic="odom", poses=Odometry, commands=Twist):
    """Send a stream as fast as `traction` follows, and return the last figures."""
    probe.listen("traction")
    ends = probe.publisher(topic, poses), probe.publisher("cmd_vel", commands)
    began = None
    for t, sample in stream:
        ends[isinstance(sample, Command)].publish(as_message(sample, poses, commands))
        began = began or t
        if t > began + 2.5:
            probe.until(lambda t=t: probe.latest("traction")[:1] > [t - 2.5])
    return probe.latest("traction")[1:]


def write_bag(path, stream):
    from rosbags import rosbag2, typesys

    store = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
    with rosbag2.Writer(path, version=8) as writer:
        odom = writer.add_connection("/odom", "nav_msgs/msg/Odometry", typestore=store)
        cmd_vel = writer.add_connection("/cmd_vel", "geometry_msgs/msg/Twist", typestore=store)
        for t, sample in stream:
            data = serialize_message(as_message(sample, Odometry, Twist))
            writer.write(cmd_vel if isinstance(sample, Command) else odom, int(t * 1e9), data)


def test_wear_is_measured_warned_of_kept_and_replayed(probe, tmp_path, capsys):
    stream = list(messages(smooth, 70, truth=lambda t: WORN))
    system = probe.start_system("wheeled_robot", reliable=True, checkpoint="learned.json")
    live = drive(probe, stream, "pose", PoseWithCovarianceStamped, TwistStamped)
    assert live == pytest.approx(WORN, abs=0.05)
    probe.until(lambda: "% of what is commanded" in probe.status("pose")["message"])
    assert probe.set("pose", "min_traction", 0.5).successful
    probe.until(lambda: "% of what" not in probe.status("pose")["message"])
    system.send_signal(signal.SIGHUP)
    assert system.wait(30) == 0

    probe.listen("traction")
    probe.start_system("wheeled_robot", checkpoint="learned.json")
    assert probe.until(lambda: probe.latest("traction"))[1:] == pytest.approx(live, abs=0.02)
    assert probe.call(Trigger, "ccmle_pose/reset").success
    probe.until(lambda: probe.latest("traction")[1:] == [1, 1, 0])

    pytest.importorskip("rosbags")
    write_bag(tmp_path / "bag", stream)
    outputs = ["--out", str(tmp_path / "out.csv"), "--plot", str(tmp_path / "out.png")]
    assert main(["replay", str(tmp_path / "bag"), "--json", *outputs]) == 0
    replayed = json.loads(capsys.readouterr().out)["traction"]
    assert [replayed[name] for name in Traction._fields] == pytest.approx(live, abs=0.02)


def test_a_checkpoint_of_the_first_release_opens(probe, tmp_path):
    shutil.copy(Path(__file__).parents[1] / "data" / "wheeled_robot_v1.json", tmp_path / "old.json")
    probe.listen("estimate")
    probe.start_system("wheeled_robot", checkpoint="old.json")
    assert probe.until(lambda: probe.latest("estimate"))[6:11] == [0, 1, 0, 0, 0]
    assert probe.status()["level"] != b"\x02"


def floor_map(width, height, x, y):
    message = OccupancyGrid(data=array("b", bytes(width * height)))
    message.header.frame_id, info = "map", message.info
    info.width, info.height, info.resolution = width, height, 0.05
    info.origin.position.x, info.origin.position.y = x, y
    return message


def test_the_mask_has_the_maps_shape_and_outlives_it(probe):
    def cost(x, y):
        mask = probe.heard["traction_mask"][-1]
        corner = mask.info.origin.position
        return mask.data[int((y - corner.y) * 20) * mask.info.width + int((x - corner.x) * 20)]

    probe.listen("traction_mask", OccupancyGrid)
    probe.start_system("wheeled_robot", reliable=True)
    maps = probe.publisher("map", OccupancyGrid, LATCHED)
    maps.publish(floor_map(604, 307, -7.14, -7.83))
    assert not np.any(probe.until(lambda: probe.heard["traction_mask"])[-1].data)
    wet = Traction(0.3, 0.3, 0)
    drive(
        probe,
        messages(steadily(0.5, 0), 40, truth=lambda t: wet if 10 < t < 30 else Traction(1, 1, 0)),
    )
    probe.until(lambda: cost(7, 0) > 50)
    assert (cost(2, 0), cost(7, 3), cost(11, 0)) == (0, 0, 0)
    maps.publish(grown := floor_map(2000, 2000, -50.0, -40.0))
    probe.until(lambda: probe.heard["traction_mask"][-1].info.width == 2000)
    assert probe.heard["traction_mask"][-1].info.origin == grown.info.origin
    assert cost(7, 0) > 50
    assert probe.heard["traction_mask"][-1].header.frame_id == "map"


def test_an_idle_publisher_of_the_other_type_does_not_hide_the_commands(probe):
    context = rclpy.Context()
    rclpy.init(context=context)
    idle = rclpy.create_node("idle", context=context, namespace=probe.namespace)
    try:
        teleop = idle.create_publisher(Twist, "cmd_vel", 1)
        probe.start_system("wheeled_robot", reliable=True)
        probe.until(teleop.get_subscription_count)
        stream = messages(steadily(0.5, 0), 60, truth=lambda t: WORN)
        chatter = (teleop.publish(Twist()) or item for item in stream)
        assert drive(probe, chatter, commands=TwistStamped)[0] == pytest.approx(0.7, abs=0.05)
    finally:
        idle.destroy_node()
        context.shutdown()


def test_missing_inputs_are_named_on_the_console_with_similar_topics(probe):
    probe.publisher("odometry/filtered", Odometry, listeners=0)
    probe.publisher("cmd_vel_nav", Twist, listeners=0)
    probe.start_system("wheeled_robot", silence=3)
    for wanted, similar in (("odom", "odometry/filtered"), ("cmd_vel", "cmd_vel_nav")):
        said = f"{probe.namespace}/{wanted} has no publisher (similar: {probe.namespace}/{similar}"
        probe.until(lambda said=said: said in probe.said())
    assert f"{probe.namespace}/traction" in probe.said()
    assert probe.status()["message"] == "running"


@pytest.mark.parametrize(("arguments", "cells"), [({}, [0, 43]), ({"odom": "odom"}, [0])])
def test_one_source_of_poses_is_used_at_a_time(probe, arguments, cells):
    probe.listen("state", Int64MultiArray, EVERY)
    probe.start_system("grid_robot", reliable=True, **arguments)
    probe.until(lambda: probe.node.count_publishers("state"))
    odom, ticks = probe.publisher("odom", Odometry), iter(range(10**6))
    located = probe.publisher("pose", PoseStamped, listeners=len(cells) - 1)
    for _ in range(20):
        odom.publish(pose(Odometry, t := 100 + next(ticks) / 10, 0))
        probe.until(lambda: probe.heard["state"])
        located.publish(pose(PoseStamped, t + 0.05, 3, 2))
    probe.until(lambda: int(probe.status("pose")["inputs"]) >= 20)
    assert [message.data[0] for message in probe.heard["state"]] == cells


def test_a_planner_that_is_killed_comes_back_with_its_goal_and_leads_out_of_an_obstacle(
    probe, tmp_path
):
    def answer(state, step):
        probe.until(
            lambda: probe.send("state", state, step) or probe.latest("action")[1:] == [step]
        )
        return probe.latest("action")[0]

    (tmp_path / "hall.yaml").write_text(
        "grid: {width: 5, height: 2, goal: [4, 0], obstacles: [[2, 1]]}"
    )
    probe.listen("action", Int64MultiArray, EVERY)
    system = probe.start_system("grid_robot", model="hall.yaml", epsilon=0, beta=0, timeout=20)
    for t, (action, to) in enumerate([(0, 6), (1, 2), (3, 0), (4, 1), (2, 1)]):
        probe.send("transition", 1, action, to, t)
    rewards = probe.publisher("rewards", Float64MultiArray, 10, listeners=2)
    rewards.publish(Float64MultiArray(data=[1.0] + [0.0] * 9))
    steps = iter(range(10, 10**6, 10))
    probe.until(lambda: answer(2, next(steps)) == 3)
    assert answer(7, next(steps)) == 2

    children = Path(f"/proc/{system.pid}/task/{system.pid}/children").read_text().split()
    (planner,) = [
        pid for pid in children if b"\0planner\0" in Path(f"/proc/{pid}/cmdline").read_bytes()
    ]
    os.kill(int(planner), signal.SIGKILL)
    probe.until(lambda: probe.status("planner")["inputs"] == "0")
    assert answer(2, next(steps)) == 3
    assert "incompatible" not in probe.said()


def test_grid_robot_follows_a_map_to_a_goal_and_names_those_it_cannot_reach(probe, tmp_path):
    def ask_for(x, y, said):
        goal = pose(PoseStamped, 0, x, y)
        goal.header.frame_id = "map"
        probe.publisher("goal_pose", PoseStamped).publish(goal)
        probe.until(lambda: said in probe.said())

    rows = [b"....#.", b".##.#.", b"....#."]
    pixels = b"".join(rows).replace(b".", b"\xfe").replace(b"#", b"\0")
    (tmp_path / "floor.pgm").write_bytes(b"P5 6 3 255\n" + pixels)
    (tmp_path / "floor.yaml").write_text("image: floor.pgm\nresolution: 0.5\norigin: [-2, 1, 0]")
    probe.listen("waypoint", PoseStamped)
    probe.listen("plan", nav_msgs.msg.Path)
    probe.start_system("grid_robot", model="floor.yaml", cell_size=0.5, reliable=True)
    probe.until(lambda: probe.status("pose")["listeners to state"] == "2")
    ask_for(-0.3, 1.8, "the goal is cell 3,1")
    here, route = (-1.75, 1.25), []
    for step in range(4):
        probe.publisher("pose", PoseStamped).publish(pose(PoseStamped, 100 + step, *here))
        probe.until(lambda step=step: len(probe.heard["waypoint"]) > step)
        point = probe.heard["waypoint"][step].pose.position
        route.append(here := (point.x, point.y))
    assert route == [(-1.25, 1.25), (-0.75, 1.25), (-0.25, 1.25), (-0.25, 1.75)]
    assert [(p.pose.position.x, p.pose.position.y) for p in probe.heard["plan"][0].poses][
        1:
    ] == route
    ask_for(-1.2, 1.7, "its cell holds an obstacle")
    ask_for(9, 9, "outside the map")
    ask_for(0.7, 1.7, "cannot be reached from cell 3,0")


def test_a_recorder_keeps_no_move_from_a_late_estimator_and_a_wheel_model_takes_none(probe):
    probe.listen("transition", qos=EVERY)
    probe.start("gps", reliable=True)
    for step in range(20):
        probe.publisher("fix", NavSatFix).publish(fix(100 + step, 48 + step * 6e-4, 11, -2))
    probe.until(lambda: len(probe.heard["transition"]) == 19)
    probe.start("estimator", model="commands")
    probe.until(lambda: probe.status()["dropped: another model"] == "19")
    assert probe.status()["transitions"] == "0"


def test_gps_robot_learns_the_way_it_goes(probe):
    probe.listen("estimate")
    probe.start_system("gps_robot", fix="gps/fix", reliable=True)
    for step in range(5):
        probe.publisher("gps/fix", NavSatFix).publish(fix(100 + step, 48, 11 + step * 1e-3))
    assert probe.at("estimate", 105) == [0, 1, 0, 0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"model": "no/such.yaml"}, "No such file"),
        ({"orign_x": 1}, "did you mean 'origin_x'"),
        ({"qos_overrides./odom.subscription.reliability": "best_efort"}, "mean 'best_effort'"),
        ({"qos_overrides./odom.subscription.relability": "reliable"}, "mean 'reliability'"),
    ],
)
def test_a_bad_argument_ends_the_system_with_its_cause(probe, arguments, cause):
    assert probe.start_system("grid_robot", **arguments).wait(30) == 2
    assert cause in probe.said()
