"""Styles of driving, and a simulated robot's messages under them."""

import itertools
import math

import numpy as np

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.monitors.traction.monitor import TractionMonitor
from ccmle_ros.monitors.traction.settings import TractionSettings
from ccmle_ros.scenarios.wheeled import HEALTHY, WheeledRobot
from ccmle_ros.sensing.driving import Driving
from ccmle_ros.sensing.odometry import WheelReading
from ccmle_ros.sensing.pose import Pose, PoseSettings
from ccmle_ros.sensing.velocity import Command

TICK = 0.05


def smooth(random, robot):
    """As Nav2's controllers do: never the same command twice."""
    phases, periods = random.uniform(0, 7, 3), random.uniform([9, 5, 17], [20, 9, 30])
    while True:
        a, b, c = np.sin(math.tau * robot.time / periods + phases)
        yield Command(
            0.3 + 0.18 * a + random.normal(0, 0.02), 0.4 * b + 0.3 * c + random.normal(0, 0.05)
        )


def jerky(random, robot):
    """As a joystick does: steps, reversals, stops and turns on the spot."""
    while True:
        speed = random.choice([0, -0.2, 0.2, 0.4, 0.5, 0.5])
        command = Command(speed, random.choice([0, 0, -0.4, 0.4, -0.9, 0.9]))
        yield from [command] * int(random.uniform(0.7, 4) / TICK)


def waypoints(random, robot):
    """A controller in closed loop, which steers against any veer."""
    while True:
        x, y = np.array([robot.x, robot.y]) + random.uniform(-4, 4, 2)
        for _ in range(int(15 / TICK)):
            pose = robot.pose()
            error = math.remainder(math.atan2(y - pose.y, x - pose.x) - pose.yaw, math.tau)
            if math.hypot(x - pose.x, y - pose.y) < 0.3:
                break
            yield Command(0.45 * max(math.cos(error), 0) ** 2, min(max(1.5 * error, -1), 1))


def shifts(random, robot):
    """Driving, slow docking, and parking both with and without commands."""
    while True:
        style = random.choice([smooth, jerky, waypoints])(random, robot)
        yield from (next(style) for _ in range(int(random.uniform(30, 120) / TICK)))
        for _ in range(int(40 / TICK)):
            yield Command(0.05, random.normal(0, 0.03))
        yield from [Command(0, 0)] * int(random.uniform(1, 40) / TICK)
        yield from [None] * int(random.uniform(0, 100) / TICK)


def messages(style, seconds, seed=0, rate=10, truth=lambda elapsed: HEALTHY, wheels=False, **build):
    """Yield (arrival, reading), with commands at 20 Hz, and the wheels too if asked for."""
    random = np.random.default_rng(seed)
    robot = WheeledRobot(random, **build)
    commands, parts, due = style(random, robot), math.ceil(rate * TICK), 0
    for tick in range(int(seconds / TICK)):
        command = next(commands)
        if command:
            yield robot.time + 1e-4, command
        for part in range(parts):
            robot.step(command or Command(0, 0), TICK / parts, truth(tick * TICK))
            if wheels:
                yield robot.time, WheelReading(robot.time, Command(robot.speed, robot.turn))
            if (tick + part / parts) * TICK >= due - 1e-9:
                due += 1 / rate
                yield robot.time, robot.pose()


def increments(stream, drops=None, **settings):
    """Yield (pose, increment or None). With no `drops` to count them in, a drop is an error."""
    driving = Driving(PoseSettings(**settings))
    for arrived, sample in stream:
        if isinstance(sample, Command):
            driving.commands.add(sample, arrived)
            continue
        try:
            yield sample, driving.update(sample, arrived)
        except Dropped as dropped:
            if drops is None:
                raise
            drops[dropped.reason] += 1


def new_monitor(**settings):
    monitor = TractionMonitor(PoseSettings(), TractionSettings(**settings))
    monitor.maps.frame = monitor.maps.name = "map"
    return monitor


def watching(stream, monitor, drops=None):
    """Feed a monitor, and yield the time of each of its reports."""
    for arrived, reading in stream:
        try:
            monitor.update(reading, arrived)
        except Dropped as dropped:
            if drops is None:
                raise
            drops[dropped.reason] += 1
        if monitor.report_due():
            yield reading.time


def watched(stream, monitor=None, drops=None):
    monitor = monitor or new_monitor()
    for _ in watching(stream, monitor, drops):
        pass
    return monitor


def steadily(*command):
    return lambda random, robot: itertools.repeat(Command(*command))


def altered(stream, change):
    """Pass each pose through `change(pose, seconds)`, which may return None to lose it."""
    for arrived, sample in stream:
        sample = change(sample, sample.time - 1000) if isinstance(sample, Pose) else sample
        if sample is not None:
            yield arrived, sample
