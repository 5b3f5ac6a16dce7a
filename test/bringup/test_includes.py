"""Our launch files inside a user's bring-up, under the real `ros2 launch`."""

import os
import shutil
import signal
import subprocess
import time
import uuid

import pytest

pytestmark = pytest.mark.skipif(
    not (shutil.which("ros2") and "ccmle_ros" in os.getenv("AMENT_PREFIX_PATH", "")),
    reason="this needs the ros2 command, and the package built with colcon",
)


def include(name, **arguments):
    arguments["namespace"] = f"test_{uuid.uuid4().hex[:8]}"
    passed = "".join(f'<arg name="{key}" value="{value}"/>' for key, value in arguments.items())
    return f'<include file="$(find-pkg-share ccmle_ros)/launch/{name}.launch.py">{passed}</include>'


def bring_up(folder, body, done):
    """Return the console once `done` holds of it, having checked that a driver outlives that."""
    driver = '<executable cmd="sleep 600" name="driver"/>'
    (folder / "robot.launch.xml").write_text(f"<launch>{driver}{body}</launch>")
    log, deadline = folder / "console", time.monotonic() + 60
    with log.open("w") as output:
        process = subprocess.Popen(
            ["ros2", "launch", "robot.launch.xml"],
            cwd=folder,
            stdout=output,
            stderr=output,
            start_new_session=True,
            env=os.environ | {"PYTHONUNBUFFERED": "1"},
        )
    try:
        while not done(log.read_text()):
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        time.sleep(3)  # longer than a respawn takes
        assert process.poll() is None
        return log.read_text()
    finally:
        os.killpg(process.pid, signal.SIGINT)
        process.wait(30)


def test_two_includes_share_no_argument_and_take_none_that_is_the_bring_ups_own(tmp_path):
    own = '<arg name="map" default="/maps/depot.yaml"/><arg name="robot" default="burger"/>'
    body = own + include("gps_robot", epsilon=0.25) + include("wheeled_robot", origin_x=7)
    said = bring_up(tmp_path, body, lambda text: text.count("; out: ") == 4)
    assert "model balloon, epsilon 0.25" in said
    assert "model commands, epsilon auto" in said
    assert "origin_x 7.0" in said


def test_a_bad_model_or_argument_ends_only_our_nodes(tmp_path):
    body = include("grid_robot", model="no/such.yaml") + include("gps_robot", cell_size="wide")
    said = bring_up(tmp_path, body, lambda text: text.count("exit code 2") >= 1)
    assert "gps_robot is not started: cell_size must be" in said
    assert said.count("process started") == 4
    assert said.count("process has") == 3
