"""`wheeled_robot`, whole, through `ccmle start`."""

import json
import math
import re
import shutil
import signal
from array import array
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.serialization import serialize_message
from std_srvs.srv import Trigger

from ccmle_ros.cli.main import main
from ccmle_ros.monitors.traction.figures import Traction
from ccmle_ros.monitors.traction.monitor import CAUSES
from ccmle_ros.sensing.odometry import WheelReading
from ccmle_ros.sensing.pose import Pose
from ccmle_ros.sensing.velocity import Command
from test.driving import messages, smooth, steadily
from test.nodes.probe import EVERY, LATCHED
from test.nodes.test_sensors import pose

WORN = Traction(0.7, 0.8, 0.0)


def as_message(sample, poses, commands):
    if isinstance(sample, Command):
        message = commands()
        twist = getattr(message, "twist", message)
        twist.linear.x, twist.angular.z = float(sample.speed), float(sample.turn)
        return message
    if isinstance(sample, WheelReading):
        message = pose(Odometry, sample.time, 0)
        message.twist.twist = as_message(sample.velocity, poses, Twist)
        return message
    message = pose(poses, *sample[:3])
    message.header.frame_id = sample.frame
    facing = getattr(message.pose, "pose", message.pose).orientation
    facing.z, facing.w = math.sin(sample.yaw / 2), math.cos(sample.yaw / 2)
    return message


def drive(probe, stream, topic="odom", poses=Odometry, commands=Twist):
    """Send a stream as fast as `traction` follows, and return the last figures."""
    probe.listen("traction")
    topics = {
        Pose: (topic, poses),
        Command: ("cmd_vel", commands),
        WheelReading: ("odom", Odometry),
    }
    stream = list(stream) if topic != "odom" else stream
    for kind in {type(sample) for _, sample in stream} if topic != "odom" else (Pose, Command):
        probe.publisher(*topics[kind])
    began = None
    for t, sample in stream:
        probe.publisher(*topics[type(sample)]).publish(as_message(sample, poses, commands))
        began = began or t
        if t > began + 2.5:
            probe.until(lambda t=t: probe.latest("traction")[:1] > [t - 2.5])
    return probe.latest("traction")[1:]


def write_bag(path, stream, poses="/odom"):
    from rosbags import rosbag2, typesys

    store = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
    with rosbag2.Writer(path, version=8) as writer:
        topics = {
            Pose: writer.add_connection(poses, "nav_msgs/msg/Odometry", typestore=store),
            Command: writer.add_connection("/cmd_vel", "geometry_msgs/msg/Twist", typestore=store),
            WheelReading: writer.add_connection("/wheel", "nav_msgs/msg/Odometry", typestore=store),
        }
        for t, sample in stream:
            data = serialize_message(as_message(sample, Odometry, Twist))
            writer.write(topics[type(sample)], int(t * 1e9), data)


def replayed(bag, capsys):
    outputs = ["--out", str(bag.with_name("out.csv")), "--plot", str(bag.with_name("out.png"))]
    assert main(["replay", str(bag), "--json", *outputs]) == 0
    return json.loads(capsys.readouterr().out)["traction"]


def test_wear_is_measured_warned_of_kept_and_replayed(probe, tmp_path, capsys):
    stream = list(messages(smooth, 70, truth=lambda t: WORN))
    system = probe.start_system(
        "wheeled_robot", reliable=True, checkpoint="learned.json", min_traction=0.85
    )
    live = drive(probe, stream, "pose", PoseWithCovarianceStamped, TwistStamped)
    assert live == pytest.approx(WORN, abs=0.05)
    probe.until(lambda: "% of what is commanded" in probe.status("pose")["message"])
    assert probe.set("pose", "min_traction", 0.5).successful
    probe.until(lambda: "% of what" not in probe.status("pose")["message"])
    system.send_signal(signal.SIGHUP)
    assert system.wait(30) == 0

    probe.listen("traction")
    assert probe.said().count("taken for calibration") == 1
    probe.start_system("wheeled_robot", checkpoint="learned.json")
    probe.until(lambda: "taken for calibration" in probe.status("pose")["normal"])
    assert probe.until(lambda: probe.latest("traction"))[1:] == pytest.approx(live, abs=0.02)
    assert probe.call(Trigger, "ccmle_pose/reset").success
    probe.until(lambda: probe.latest("traction")[1:] == [1, 1, 0])
    probe.until(lambda: "learning what is normal" in probe.status("pose")["message"])
    assert probe.said().count("taken for calibration") == 1

    pytest.importorskip("rosbags")
    write_bag(tmp_path / "bag", stream)
    traction = replayed(tmp_path / "bag", capsys)
    assert [traction[name] for name in Traction._fields] == pytest.approx(live, abs=0.02)


def test_the_node_and_the_replay_give_the_same_events(probe, tmp_path, capsys):
    def truth(t):
        share = 0.4 if 5 < t < 12 else 0 if 22 < t < 28 else 0.88 if t > 90 else 1
        return Traction(share, share, 0)

    stream = [
        (t, Command(1.0, 0) if isinstance(sample, Command) and 1035 < t < 1045 else sample)
        for t, sample in messages(steadily(0.4, 0), 135, rate=4, truth=truth, wheels=True)
    ]
    probe.listen("events", DiagnosticArray)
    probe.start_system("wheeled_robot", reliable=True, source="pose")
    drive(probe, stream, "pose", PoseWithCovarianceStamped)
    probe.until(lambda: "wear: drives 1" in probe.status("pose")["message"])
    probe.until(lambda: any(one.cause == "wear" for one in probe.events()))
    live = [(one.cause, one.start) for one in probe.events() if one.cause in CAUSES]

    pytest.importorskip("rosbags")
    write_bag(tmp_path / "bag", stream, "/amcl_pose")
    events = replayed(tmp_path / "bag", capsys)["events"]
    assert [cause for cause, _ in live] == [event["cause"] for event in events]
    assert {cause for cause, _ in live} == {"slip", "stuck", "base", "wear"}
    assert [t for _, t in live] == pytest.approx([one["start"] for one in events], abs=1)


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


@pytest.mark.parametrize("qos", [LATCHED, EVERY], ids=["latched", "not latched"])
def test_the_mask_has_the_maps_shape_and_outlives_it(probe, qos):
    def cost(x, y):
        mask = probe.heard["traction_mask"][-1]
        corner = mask.info.origin.position
        return mask.data[int((y - corner.y) * 20) * mask.info.width + int((x - corner.x) * 20)]

    probe.listen("traction_mask", OccupancyGrid)
    probe.start_system("wheeled_robot", reliable=True, source="pose")
    maps = probe.publisher("map", OccupancyGrid, qos)
    maps.publish(floor_map(604, 307, -7.14, -7.83))
    assert not np.any(probe.until(lambda: probe.heard["traction_mask"])[-1].data)
    wet = Traction(0.25, 0.25, 0)
    stream = messages(
        steadily(0.5, 0), 40, truth=lambda t: wet if 10 < t < 30 else Traction(1, 1, 0), wheels=True
    )
    drive(probe, stream, "pose", PoseWithCovarianceStamped)
    probe.until(lambda: cost(6.2, 0) > 50)
    assert (cost(2, 0), cost(7, 3), cost(11, 0)) == (0, 0, 0)
    maps.publish(grown := floor_map(2000, 2000, -50.0, -40.0))
    probe.until(lambda: probe.heard["traction_mask"][-1].info.width == 2000)
    assert probe.heard["traction_mask"][-1].info.origin == grown.info.origin
    assert cost(6.2, 0) > 50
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


@pytest.mark.skipif(bool(find_spec("tf2_msgs")), reason="the pose would have to come on tf")
def test_any_robot_starts_in_peace_says_what_it_lacks_and_remembers(probe, tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    probe.listen("events", DiagnosticArray)
    probe.start_system("robot", reliable=True, silence=1, view_port=0)
    probe.until(lambda: "wheels and floor are not watched" in probe.said())
    probe.publisher("amcl_pose", PoseWithCovarianceStamped, listeners=0)
    probe.publisher("odom", Odometry).publish(pose(Odometry, 999, 0))
    probe.until(lambda: re.search("found wheels on .*no gyro, so", probe.said()))
    assert "WARN" not in probe.said()

    def truth(t):
        return Traction(0, 0, 0) if t > 6 else Traction(1, 1, 0)

    stream = messages(steadily(0.4, 0), 14, truth=truth, wheels=True)
    drive(probe, stream, "amcl_pose", PoseWithCovarianceStamped)
    probe.until(lambda: any(one.cause == "stuck" for one in probe.events()))
    journal = tmp_path / "ccmle" / probe.namespace[1:] / "robot.json.traction.events"
    probe.until(lambda: "the wheels turn, and it stays" in journal.read_text())
