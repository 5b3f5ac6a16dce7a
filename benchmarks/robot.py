"""What `robot.launch.py` costs on board: processor time, memory, and bytes written."""

import math
import os
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from action_msgs.msg import GoalStatus, GoalStatusArray
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import Imu

from benchmarks.echo import TFMessage
from benchmarks.library import resident
from benchmarks.report import Figure
from benchmarks.timing import against, processor_seconds
from ccmle_ros.bringup.processes import THIS_HOST_ONLY, stop
from ccmle_ros.estimation.summary import Vector

IDLE, DRIVING = 20, 120  # seconds
CCMLE = [sys.executable, "-c", "from ccmle_ros.cli.main import main; raise SystemExit(main())"]


@contextmanager
def _beside_a_bare_node(system: str) -> Iterator[tuple[Any, list[list[int]]]]:
    """Yield a node to publish from, and the processes of a system and of the bare node."""
    os.environ.update(THIS_HOST_ONLY)
    namespace = f"/bench_{uuid.uuid4().hex[:8]}"
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        given = [f"namespace:={namespace}", f"checkpoint:={folder}/robot.json"]
        bare = [sys.executable, "-m", "benchmarks.echo", "--ros-args", "-r", f"__ns:={namespace}"]
        commands = [[*CCMLE, "start", system, *given], [*bare, "--", system]]
        processes = [subprocess.Popen(command, stdout=sys.stderr) for command in commands]
        stack.callback(stop, processes)
        rclpy.init()
        stack.callback(rclpy.shutdown)
        node = rclpy.create_node("driver", namespace=namespace)
        time.sleep(10)
        yield node, [_family(process.pid) for process in processes]


def robot() -> Iterator[Figure]:
    """Odometry and an IMU at 50 Hz, commands at 20 Hz and a localiser at 5 Hz.

    Where `tf2_msgs` is installed, the localiser and the odometry are on tf, as a stock robot's are.
    """
    with _beside_a_bare_node("robot") as (node, groups):
        before = _used(groups)
        time.sleep(IDLE)
        ours, theirs = (_used(groups) - before)[:, 0] / IDLE * 100
        yield Figure("% of a core with no input", ours, detail=f"the bare node: {theirs:.2f}")

        driver = _drive(node)
        for _ in range(500):
            next(driver)
        before = _used(groups)
        for _ in range(100 * DRIVING):
            next(driver)
        (ours, written), (theirs, _) = (_used(groups) - before) / DRIVING
        detail = f"{ours:.1%} against {theirs:.1%} of a core, {'with' if TFMessage else 'no'} tf"
        yield Figure("processor time driving ÷ a bare node's", ours / theirs, None, 1.3, detail)
        yield Figure("GB written a day, with a checkpoint", written * 86_400 / 1e9)
        sizes = [resident(pid) * 2**20 / 1e6 for pid in groups[0]]
        detail = " + ".join(f"{size:.0f}" for size in sizes)
        yield Figure("MB resident in all its processes", sum(sizes), None, 300, detail)


def statuses() -> Iterator[Figure]:
    """An action server lists its last 3, 500 or 5,000 goals. One changes in each message."""
    with _beside_a_bare_node("skills") as (node, groups):
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        topic = node.create_publisher(GoalStatusArray, "dock/_action/status", latched)
        goals = [GoalStatus(status=GoalStatus.STATUS_SUCCEEDED) for _ in range(6000)]
        for goal in goals:
            goal.goal_info.goal_id.uuid = list(uuid.uuid4().bytes)
        newest = count(10_000)

        def cost(listed: int, rate: int, seconds: int) -> Vector:
            """Return each side's seconds for a message."""
            before, began = _used(groups), time.monotonic()
            for tick in range(rate * seconds):
                last = next(newest) // 2
                ended = GoalStatus.STATUS_SUCCEEDED if tick % 2 else GoalStatus.STATUS_EXECUTING
                goals[last].status = ended
                topic.publish(GoalStatusArray(status_list=goals[last + 1 - listed : last + 1]))
                time.sleep(max(began + (tick + 1) / rate - time.monotonic(), 0))
            return (_used(groups) - before)[:, 0] / (rate * seconds)

        for listed, rate in ((500, 10), (5000, 2)):
            cost(listed, rate, 4)
            ours, theirs = cost(listed, rate, 20) - cost(3, rate, 20)
            label = f"what {listed:,} goals add to a message's cost ÷ to a bare node's"
            yield Figure(label, ours / theirs, None, 0.75, against(ours, theirs))


def _family(pid: int) -> list[int]:
    return [pid, *map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())]


def _used(groups: list[list[int]]) -> Vector:
    """Return each group's seconds on a core, and its bytes written to disk."""

    def of(pid: int) -> tuple[float, int]:
        written = Path(f"/proc/{pid}/io").read_text().split("write_bytes:")[1].split()[0]
        return processor_seconds(pid), int(written)

    return np.array([np.sum(list(map(of, group)), axis=0) for group in groups])


def _drive(node: Any) -> Iterator[None]:
    """Drive in curves, a hundredth of a second at a time."""
    odometry, located, command, gyro = Odometry(), PoseWithCovarianceStamped(), Twist(), Imu()
    wheels = TransformStamped(header=odometry.header, child_frame_id="base_link")
    correction = TransformStamped(header=located.header, child_frame_id="odom")
    # Each with the ticks between its messages.
    streams = [("odom", odometry, 2), ("cmd_vel", command, 5), ("imu", gyro, 2)]
    if TFMessage:
        streams += [("tf", TFMessage(transforms=[wheels]), 2)]
        streams += [("tf", TFMessage(transforms=[correction]), 20)]
    else:
        streams += [("amcl_pose", located, 20)]
    topics = {name: node.create_publisher(type(message), name, 10) for name, message, _ in streams}
    odometry.header.frame_id, located.header.frame_id = "odom", "map"
    located.pose.pose, odometry.twist.twist = (place := odometry.pose.pose), command
    gyro.angular_velocity, gyro.linear_acceleration.z = command.angular, 9.8
    yaw, began = 0.0, time.monotonic()
    for tick in count():
        time.sleep(max(0.0, began + tick / 100 - time.monotonic()))
        command.linear.x, command.angular.z = 0.4, 0.5 * math.sin(tick // 300)
        yaw += command.angular.z / 100
        place.position.x += command.linear.x * math.cos(yaw) / 100
        place.position.y += command.linear.x * math.sin(yaw) / 100
        place.orientation.z, place.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        shift, wheels.transform.rotation = wheels.transform.translation, place.orientation
        shift.x, shift.y = place.position.x, place.position.y
        correction.transform.translation.x = 0.01 * math.sin(tick / 100)
        now = node.get_clock().now().to_msg()
        odometry.header.stamp = located.header.stamp = gyro.header.stamp = now
        for name, message, ticks in streams:
            if tick % ticks == 0:
                topics[name].publish(message)
        yield
