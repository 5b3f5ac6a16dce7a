"""The latency, throughput, start-up time and memory of the estimator node."""

import os
import subprocess
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import count, cycle
from typing import Any

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Float64MultiArray, Int64MultiArray

from benchmarks.library import resident
from benchmarks.report import Figure
from benchmarks.timing import against, drifting, duration, side_by_side
from ccmle_ros.bringup.processes import THIS_HOST_ONLY, start_node, stop
from ccmle_ros.bringup.systems import NodePlan

RATES = (500, 1000, 2000, 4000, 8000)
SECONDS = 5


class Client:
    """Sends states into a namespace of its own, and notes when each is answered."""

    def __init__(self) -> None:
        self.namespace = f"/bench_{uuid.uuid4().hex[:8]}"
        self.node = rclpy.create_node("client", namespace=self.namespace)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self.step = self.answered = -1
        self._states = zip(cycle(drifting(4, 0.03, 5000)), count())
        self._publisher = self.node.create_publisher(Int64MultiArray, "state", 1000)
        self.node.create_subscription(Float64MultiArray, "uncertainty", self._note, 10)

    def send(self) -> None:
        """Send the next state."""
        state, self.step = next(self._states)
        self._publisher.publish(Int64MultiArray(data=[state, self.step]))

    def connect(self) -> None:
        """Send states until one is answered."""
        for _ in range(3000):
            self.send()
            self.executor.spin_once(timeout_sec=0.01)
            if self.answered > 0:  # the node publishes time 0 unasked
                return self.wait()
        raise TimeoutError("the node never answered")

    def wait(self) -> None:
        """Wait for the answer to the last state."""
        deadline = time.monotonic() + 30
        while self.answered < self.step:
            if time.monotonic() > deadline:
                raise TimeoutError("the node stopped answering")
            self.executor.spin_once(timeout_sec=1)

    def round_trip(self) -> float:
        """Return the latency of one state, to a node that is idle."""
        time.sleep(0.002)
        began = time.perf_counter()
        self.send()
        self.wait()
        return time.perf_counter() - began

    def _note(self, message: Any) -> None:
        self.answered = int(message.data[0])


def node() -> Iterator[Figure]:
    """Measure the estimator on the balloon's model, at ε = 0.03."""
    os.environ.update(THIS_HOST_ONLY)
    rclpy.init()
    ours, bare = Client(), Client()
    with ExitStack() as stack:
        stack.callback(rclpy.shutdown)
        began = time.monotonic()
        planned = NodePlan("estimator", ours.namespace, {"model": "balloon", "epsilon": 0.03}, {})
        estimator = start_node(planned, sys.stderr.buffer)
        stack.callback(stop, [estimator])
        ours.connect()
        yield Figure("seconds from start to the first answer", time.monotonic() - began)
        command = [
            sys.executable,
            "-m",
            "benchmarks.echo",
            "--ros-args",
            "-r",
            f"__ns:={bare.namespace}",
        ]
        echo = subprocess.Popen(command)
        stack.callback(stop, [echo])
        bare.connect()

        latencies: list[list[float]] = [[], []]
        works = [
            (lambda client=client, taken=taken: taken.append(client.round_trip()), 50)
            for client, taken in zip((ours, bare), latencies, strict=True)
        ]
        side_by_side(works, 30)
        slow, quick = np.median(latencies, axis=1)
        yield Figure("latency ÷ a bare echo node's", slow / quick, None, 2, against(slow, quick))
        yield _highest_rate(ours)
        yield Figure(
            "MiB resident",
            resident(estimator.pid),
            detail=f"the echo node: {resident(echo.pid):.0f}",
        )


def _highest_rate(client: Client) -> Figure:
    """A rate is held if every state is taken in, and the last is answered within 0.1 s."""
    held, lag = 0, 0.0
    for rate in RATES:
        before, began = _inputs(client), time.monotonic()
        for sent in range(rate * SECONDS):
            time.sleep(max(0.0, began + sent / rate - time.monotonic()))
            client.send()
        client.wait()
        behind = time.monotonic() - began - (rate * SECONDS - 1) / rate
        if behind > 0.1 or _inputs(client) - before != rate * SECONDS:
            break
        held, lag = rate, behind
    detail = f"for {SECONDS} s, doubling the rate; the last answer came after {duration(lag)}"
    return Figure("states per second with none lost", held, 1000, None, detail)


def _inputs(client: Client) -> int:
    """Return the count of inputs in the node's next diagnostics."""
    statuses: list[Any] = []
    subscription = client.node.create_subscription(
        DiagnosticArray, "/diagnostics", lambda message: statuses.extend(message.status), 10
    )
    for _ in range(1000):
        client.executor.spin_once(timeout_sec=0.1)
        for status in statuses:
            if status.name.startswith(client.namespace):
                client.node.destroy_subscription(subscription)
                return next(int(item.value) for item in status.values if item.key == "inputs")
    raise TimeoutError("no diagnostics came")
