"""The other robot systems, whole, through `ccmle start`."""

import os
import re
import signal
import time
from contextlib import suppress
from pathlib import Path

import nav_msgs.msg
import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist
from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64MultiArray, Int64MultiArray, String

from ccmle_ros.bringup.systems import ROBOTS
from test.nodes.probe import EVERY, LATCHED
from test.nodes.test_sensors import fix, pose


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


def parked_at(probe, x, y, frame="map"):
    message = pose(PoseWithCovarianceStamped, 100, x, y)
    message.header.frame_id = frame
    probe.publisher("pose", PoseWithCovarianceStamped, LATCHED, listeners=0).publish(message)


def test_a_parked_robots_latched_pose_reaches_a_late_planner_and_a_goal_moves_it(probe, tmp_path):
    def waypoint():
        points = [message.pose.position for message in probe.heard["waypoint"][-1:]]
        return [(point.x, point.y) for point in points]

    (tmp_path / "hall.yaml").write_text("grid: {width: 5, height: 1}")
    settings = {"config": ROBOTS["grid_robot"].config, "model": str(tmp_path / "hall.yaml")}
    parked_at(probe, 2, 0)
    probe.listen("waypoint", PoseStamped)
    for node in ("estimator", "pose"):
        probe.start(node, **settings)
    probe.until(lambda: probe.status("pose")["inputs"] == "1")
    probe.start("planner", **settings)
    probe.until(waypoint)
    for x, following in ((4, 3), (0, 1)):
        probe.publisher("goal_pose", PoseStamped).publish(pose(PoseStamped, 0, x))
        probe.until(lambda following=following: waypoint() == [(following, 0)])
    assert "dropped" not in probe.said()


def test_grid_robot_warns_of_another_frame_and_of_nav2(probe):
    parked_at(probe, 0, 0, "odom")
    probe.publisher("plan", nav_msgs.msg.Path, listeners=0)
    probe.start_system("grid_robot")
    probe.until(lambda: "the poses are in frame 'odom'" in probe.status("pose")["message"])
    probe.until(lambda: "may start both planners" in probe.status("planner")["message"])


def test_a_goal_is_not_offered_as_the_robots_pose(probe):
    for topic in ("goal_pose", "amcl_pose"):
        probe.publisher(topic, PoseStamped, listeners=0)
    probe.start_system("grid_robot", silence=2)
    probe.until(lambda: "amcl_pose" in probe.status("pose")["message"])
    assert not re.search("goal_pose|waypoint", probe.status("pose")["message"])


def test_the_nodes_end_when_their_starter_is_killed(probe):
    def running(pid):
        with suppress(OSError):
            return Path(f"/proc/{pid}/cmdline").read_bytes()

    system = probe.start_system("gps_robot")
    children = Path(f"/proc/{system.pid}/task/{system.pid}/children").read_text().split()
    assert len(children) == 2
    system.kill()
    probe.until(lambda: not any(map(running, children)))


def test_what_one_robot_learns_of_a_door_another_uses(probe):
    def tell(robot, topic, text):
        probe.publisher(f"{robot}/{topic}", String).publish(String(data=text))

    def sent(robot):
        return [message.data for message in probe.heard[f"{robot}/next_node"]]

    def learned_up_to():
        return max(probe.latest("r2/estimate")[:1], default=0)

    probe.listen("r2/estimate")
    home, doors = probe.namespace, f"{probe.namespace}/doors"
    for number, robot in enumerate(("r1", "r2"), 1):
        probe.listen(f"{robot}/next_node", String)
        probe.namespace = f"{home}/{robot}"
        probe.start_system("graph_robot", model="doors", robot=number, transition=doors)
    probe.until(lambda: probe.node.count_subscribers(doors) == 2)

    # DDS may match r1 with r2 seconds after we see both. So r1 paces elsewhere until r2 hears it.
    t = start = int(time.time()) - 400
    tell("r1", "arrived", f"lift @{t}")
    while learned_up_to() <= start:
        assert t < start + 400, "r2 never hears r1"
        for there in ("lobby", "lift"):
            t += 1
            tell("r1", "goal", f"{there} @{t}")
            probe.until(lambda there=there: sent("r1")[-1:] == [there])
            tell("r1", "arrived", f"{there} @{t}")
            probe.until(lambda: sent("r1")[-1:] == [""])
        time.sleep(0.2)
    probe.until(lambda: learned_up_to() > t)
    for _ in range(2):  # the first status may have been on its way
        probe.heard["/diagnostics"].clear()
        before = int(probe.until(lambda: probe.status()["transitions"]))

    tell("r1", "goal", f"lab @{t}")
    probe.until(lambda: sent("r1")[-1:] == ["lab"])
    tell("r1", "blocked", f"lab @{t + 1}")
    probe.until(lambda: probe.status()["transitions"] == str(before + 1))
    tell("r2", "arrived", "lift")
    tell("r2", "goal", "lab")
    assert probe.until(lambda: "".join(sent("r2"))) == "stores"
