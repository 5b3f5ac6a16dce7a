"""What `wheeled_robot` costs on board: processor time, memory, and bytes written."""

import math
import os
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from benchmarks.library import resident
from benchmarks.report import Figure
from ccmle_ros.bringup.processes import THIS_HOST_ONLY, stop
from ccmle_ros.estimation.summary import Vector

IDLE, DRIVING = 30, 240  # seconds
CCMLE = [sys.executable, "-c", "from ccmle_ros.cli.main import main; raise SystemExit(main())"]


def robot() -> Iterator[Figure]:
    """Odometry at 50 Hz and commands at 20 Hz, to our nodes and to one that only subscribes."""
    os.environ.update(THIS_HOST_ONLY)
    namespace = f"/bench_{uuid.uuid4().hex[:8]}"
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        given = [f"namespace:={namespace}", f"checkpoint:={folder}/robot.json"]
        bare = [sys.executable, "-m", "benchmarks.echo", "--ros-args", "-r", f"__ns:={namespace}"]
        commands = [[*CCMLE, "start", "wheeled_robot", *given], [*bare, "--", "robot"]]
        processes = [subprocess.Popen(command, stdout=sys.stderr) for command in commands]
        stack.callback(stop, processes)
        time.sleep(10)
        groups = [_family(process.pid) for process in processes]
        before = _used(groups)
        time.sleep(IDLE)
        ours, theirs = (_used(groups) - before)[:, 0] / IDLE * 100
        yield Figure("% of a core with no input", ours, detail=f"the bare node: {theirs:.2f}")

        driver = _drive(namespace)
        for _ in range(500):
            next(driver)
        before = _used(groups)
        for _ in range(100 * DRIVING):
            next(driver)
        (ours, written), (theirs, _) = (_used(groups) - before) / DRIVING
        detail = f"{ours:.1%} against {theirs:.1%} of a core"
        yield Figure("processor time driving ÷ a bare node's", ours / theirs, None, 1.7, detail)
        yield Figure("GB written a day, with a checkpoint", written * 86_400 / 1e9)
        sizes = [resident(pid) for pid in groups[0]]
        detail = f"its nodes: {' and '.join(f'{size:.0f}' for size in sizes[1:])}"
        yield Figure("MiB resident in `ccmle start`", sizes[0], detail=detail)


def _family(pid: int) -> list[int]:
    return [pid, *map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())]


def _used(groups: list[list[int]]) -> Vector:
    """Return each group's seconds on a core, and its bytes written to disk."""

    def of(pid: int) -> tuple[float, int]:
        threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
        written = Path(f"/proc/{pid}/io").read_text().split("write_bytes:")[1].split()[0]
        return sum(int(path.read_text().split()[0]) for path in threads) * 1e-9, int(written)

    return np.array([np.sum(list(map(of, group)), axis=0) for group in groups])


def _drive(namespace: str) -> Iterator[None]:
    """Drive in curves, a hundredth of a second at a time."""
    rclpy.init()
    node = rclpy.create_node("driver", namespace=namespace)
    poses = node.create_publisher(Odometry, "odom", 10)
    commands = node.create_publisher(Twist, "cmd_vel", 10)
    pose, command, yaw, began = Odometry(), Twist(), 0.0, time.monotonic()
    pose.header.frame_id, place = "odom", pose.pose.pose
    try:
        for tick in range(10**9):
            time.sleep(max(0.0, began + tick / 100 - time.monotonic()))
            command.linear.x, command.angular.z = 0.4, 0.5 * math.sin(tick // 300)
            yaw += command.angular.z / 100
            place.position.x += command.linear.x * math.cos(yaw) / 100
            place.position.y += command.linear.x * math.sin(yaw) / 100
            place.orientation.z, place.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
            pose.header.stamp, pose.twist.twist = node.get_clock().now().to_msg(), command
            if tick % 2 == 0:
                poses.publish(pose)
            if tick % 5 == 0:
                commands.publish(command)
            yield
    finally:
        rclpy.shutdown()
