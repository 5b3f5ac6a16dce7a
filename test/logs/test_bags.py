"""Bags as robots leave them."""

import io
import math

import numpy as np
import pytest

from ccmle_ros.logs.log import LogOptions
from ccmle_ros.logs.reader import read_log
from ccmle_ros.logs.transitions import sense
from test.logs.reading import read

typesys = pytest.importorskip("rosbags.typesys")
mcap = pytest.importorskip("mcap.writer")
STORE = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)


def make(kind, *values):
    return STORE.types[kind.replace("/", "/msg/")](*values)


def header(t, frame):
    return make("std_msgs/Header", make("builtin_interfaces/Time", t, 0), frame)


def turned(yaw):
    return make("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))


def pose(t, x, y):
    place = make("geometry_msgs/Pose", make("geometry_msgs/Point", x, y, 0.0), turned(0))
    return make("geometry_msgs/PoseStamped", header(t, "map"), place)


def link(t, parent, child, x, yaw):
    moved = make("geometry_msgs/Transform", make("geometry_msgs/Vector3", x, 0.0, 0.0), turned(yaw))
    stamped = make("geometry_msgs/TransformStamped", header(t, parent), child, moved)
    return make("tf2_msgs/TFMessage", [stamped])


def bag(entries, compression="NONE"):
    writer = mcap.Writer(data := io.BytesIO(), 2000, mcap.CompressionType[compression])
    writer.start("ros2")
    channels = {}
    for topic, t, message in entries:
        if topic not in channels:
            schema = writer.register_schema(message.__msgtype__, "ros2msg", b"")
            channels[topic] = writer.register_channel(topic, "cdr", schema)
        raw = bytes(STORE.serialize_cdr(message, message.__msgtype__))
        writer.add_message(channels[topic], t * 10**9, raw, t * 10**9)
    writer.finish()
    return data.getvalue()


ODOMETRY = [("/odom", t, pose(t, t, 0.0)) for t in range(1, 200)]


def test_tf_is_composed_from_the_map_and_preferred_to_odometry(tmp_path):
    entries = [("/tf_static", 1, link(1, "map", "odom", 5.0, math.pi / 2)), *ODOMETRY]
    entries += [("/tf", t, link(t, "odom", "base_link", t, 0)) for t in range(1, 200)]
    (tmp_path / "log").write_bytes(bag(entries))
    log = read_log(tmp_path / "log", LogOptions())
    assert np.array([sample[1:4] for sample in log.samples]) == pytest.approx(
        np.array([(5, t, math.pi / 2) for t in range(1, 200)])
    )
    assert log.notes == {"using /tf (map to base_link) rather than /odom; --topic chooses"}
    assert {move for move, _ in read(tmp_path / "log", topic="/odom")[0]} == {1}


def test_a_localiser_is_preferred_and_a_goal_is_no_pose(tmp_path):
    entries = ODOMETRY + [("/amcl_pose", t, pose(t, 0.0, -t)) for t in range(1, 200)]
    entries += [("/goal_pose", t, pose(t, 9.0, 9.0)) for t in (1, 2)]
    assert {move for move, _ in read(tmp_path / "log", bag(entries))[0]} == {2}


@pytest.mark.parametrize("compression", ["NONE", "ZSTD", "LZ4"])
def test_an_mcap_file_cut_short_is_read_as_far_as_it_goes(tmp_path, compression):
    whole = bag(ODOMETRY, compression)
    (tmp_path / "log").write_bytes(whole[: len(whole) // 2])
    log = read_log(tmp_path / "log", LogOptions())
    assert [sample.x for sample in log.samples] == list(range(1, len(log.samples) + 1))
    assert len(log.samples) > 80
    assert any("cut short" in note for note in log.notes)


def statuses(*listed):
    types = STORE.types
    return types["action_msgs/msg/GoalStatusArray"](
        [
            types["action_msgs/msg/GoalStatus"](
                types["action_msgs/msg/GoalInfo"](
                    types["unique_identifier_msgs/msg/UUID"](np.full(16, number, np.uint8)),
                    types["builtin_interfaces/msg/Time"](number, 0),
                ),
                status,
            )
            for number, status in enumerate(listed)
        ]
    )


def test_status_topics_give_a_row_for_each_action_and_its_warnings(tmp_path):
    docks, entries = [4] * 40 + [6] * 8, []
    for t in range(len(docks)):
        for listed in ([*docks[:t], 2], docks[: t + 1]):
            entries.append(("/dock/_action/status", t + 1, statuses(*listed)))
        for listed in ([*[6] * (t - 1), *[2] * bool(t), 2], [*[6] * t, 2]):
            entries.append(("/follow/_action/status", t + 1, statuses(*listed)))
    entries.append(("/outcome", 60, STORE.types["std_msgs/msg/String"]("pick dropped")))
    (tmp_path / "log").write_bytes(bag(entries))
    log = read_log(tmp_path / "log", LogOptions())
    sensed = sense(log, {}, None)
    assert [row.name for row in sensed.model.rows] == ["dock", "pick"]
    assert (len(sensed.transitions), +log.skipped) == (49, {"replaced by a newer goal": 47})
    (warning,) = sensed.monitored.summary()["warnings"]
    assert warning["text"] == "dock succeeded in 0 of its last 8 tries; it used to in 100%"


@pytest.mark.parametrize(
    "heading", ["time,skill,result", "t,task,success", "time,action,status", "time,behaviour,how"]
)
def test_a_table_of_attempts_has_a_row_for_each_skill(tmp_path, heading):
    lines = [f"{t},{('dock', 'pick')[t % 2]},{t % 6 != 1}\n" for t in range(60)]
    (tmp_path / "log.csv").write_text(f"{heading}\n{''.join(lines)}")
    sensed = sense(read_log(tmp_path / "log.csv", LogOptions()), {}, None)
    assert [row[:2] for row in sensed.model.rows] == [
        ("dock", ("True",)),
        ("pick", ("False", "True")),
    ]


@pytest.mark.parametrize(("task", "notes"), [("", 0), ("job{}", 1)])
def test_a_column_of_tasks_that_is_empty_or_never_repeats_names_no_skills(tmp_path, task, notes):
    lines = [f"{t},{task.format(t)},{('ok', 'failed')[t % 2]}\n" for t in range(60)]
    (tmp_path / "log.csv").write_text(f"time,task,result\n{''.join(lines)}")
    log = read_log(tmp_path / "log.csv", LogOptions())
    assert (log.mode, len(log.samples), len(log.notes)) == ("outcomes", 60, notes)
