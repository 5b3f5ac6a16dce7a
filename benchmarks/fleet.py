"""A fleet: how surely the odd robot is found, and what the fleet's node costs."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import tracemalloc
import uuid
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any
from urllib.request import urlopen

import numpy as np

from benchmarks.library import resident
from benchmarks.report import Figure, across_cores
from benchmarks.timing import processor_seconds
from ccmle_ros.bringup.processes import THIS_HOST_ONLY, start_node, stop
from ccmle_ros.bringup.systems import NodePlan
from ccmle_ros.monitors.events import Event, Events
from ccmle_ros.monitors.roster import Status
from ccmle_ros.monitors.skills.decline import Standing
from ccmle_ros.monitors.skills.skill import Record
from ccmle_ros.viewer.metrics import Metrics
from ccmle_ros.viewer.site import Site
from test.attempts import odd_ones

SEEDS = range(4000, 4500)
ROBOTS, RESULTS_A_SECOND, SECONDS = 20, 10, 90


def peers() -> Iterator[Figure]:
    """Six robots, compared after each round of attempts."""
    odd = [0.94] * 5 + [0.6]
    found = np.mean([odd_ones(seed, odd) == {"r5"} for seed in SEEDS])
    yield Figure("% of runs that find 60% among 94%, in 100 attempts", 100 * found, 95)
    for label, rates in (
        ("all at 94%", [0.94] * 6),
        ("all at 50%", [0.5] * 6),
        ("from 89 to 96%", [0.89, 0.91, 0.93, 0.94, 0.95, 0.96]),
    ):
        false = across_cores(odd_ones, [(seed, rates) for seed in SEEDS]).astype(bool).mean()
        yield Figure(f"% of runs with a false peer, {label}", 100 * false, None, 2)


def fleet() -> Iterator[Figure]:
    """Twenty skills nodes, heard by the fleet's node and by one that only subscribes."""
    import rclpy
    from std_msgs.msg import String

    os.environ.update(THIS_HOST_ONLY)
    namespace, names = f"/bench_{uuid.uuid4().hex[:8]}", [f"r{n}" for n in range(ROBOTS)]
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with ExitStack() as stack:
        log = stack.enter_context(tempfile.TemporaryFile("ab+"))
        processes = [start_node(NodePlan("viewer", namespace, {"view_port": port}, {}), log)]
        stack.callback(stop, processes)
        bare = [sys.executable, "-m", "benchmarks.echo", "--ros-args", "-r", f"__ns:={namespace}"]
        processes.append(subprocess.Popen([*bare, "--", "fleet", *names]))
        processes += [
            start_node(NodePlan("skills", f"{namespace}/{n}", {}, {}), log) for n in names
        ]
        rclpy.init()
        stack.callback(rclpy.shutdown)
        node = rclpy.create_node("crew", namespace=namespace)
        topics = [node.create_publisher(String, f"{name}/outcome", 1000) for name in names]
        while not all(topic.get_subscription_count() for topic in topics):
            time.sleep(1)

        def ask(path: str) -> Any:
            with urlopen(f"http://127.0.0.1:{port}/{path}") as answer:
                return json.load(answer)

        began, used, sizes, waits = time.monotonic(), [], [], []
        for tick in range(SECONDS * RESULTS_A_SECOND):
            time.sleep(max(began + tick / RESULTS_A_SECOND - time.monotonic(), 0))
            for number, topic in enumerate(topics):  # each fails for a spell in every 100 attempts
                failing = tick < 800 and tick // 100 and (tick - 2 * number) % 100 in range(50, 58)
                topic.publish(String(data=f"dock {'failed' if failing else 'ok'}"))
            if tick in (200, 600, SECONDS * RESULTS_A_SECOND - 1):
                used.append([processor_seconds(process.pid) for process in processes[:2]])
                sizes.append(resident(processes[0].pid))
            if tick > 600 and tick % 5 == 0:  # as an open page does
                asked = time.monotonic()
                ask("state")
                waits.append(time.monotonic() - asked)
        time.sleep(3)
        heard = sum(one["cause"] == "decline" and bool(one["robot"]) for one in ask("events"))
        stop(processes[1:])
        log.seek(0)
        raised = log.read().count(b"ccmle_skills]: decline: ")
    yield Figure("events that were lost", raised - heard, None, 0, f"of {raised}")
    for label, (ours, theirs) in zip(
        ("", ", with a page open"), np.diff(used, axis=0), strict=True
    ):
        detail = f"{ours:.2f} s against {theirs:.2f} s"
        yield Figure(f"processor time ÷ a bare node's{label}", ours / theirs, None, 2, detail)
    yield Figure("slowest answer to the page, in seconds", max(waits), None, 0.2)
    yield Figure("MiB resident at the end", sizes[-1], detail=f"before: {np.round(sizes[:2])}")


def large_fleet() -> Iterator[Figure]:
    """Two hundred robots' events, with no ROS."""
    site, names, sizes = Site(Events()), [f"r{n}" for n in range(200)], []
    record = Record("dock", {"ok": 94, "failed": 6}, ["ok"], Standing(94, 100, 6), 0, 0, {})
    tracemalloc.start()
    for turn in range(300):
        for name in names:
            now = time.time()
            site.take_status(name, "skills", Status(time.monotonic(), "OK", "", {}), now)
            site.take_records(name, [record])
            site.take_events(name, "skills", [Event(name, "slip", "", now, now, "words")], False)
        if turn in (99, 299):
            sizes.append(tracemalloc.get_traced_memory()[0] / 2**20)
    tracemalloc.stop()
    yield Figure("MiB after 60,000 events", sizes[1], detail=f"after 20,000: {sizes[0]:.2f}")
    for label, work in (
        ("compare the robots", site.look),
        ("answer the page", lambda: json.dumps(site.snapshot(None, ""))),
        ("answer /metrics", Metrics(site).text),
    ):
        began = time.perf_counter()
        work()
        yield Figure(f"ms to {label}, 200 robots", 1e3 * (time.perf_counter() - began))
