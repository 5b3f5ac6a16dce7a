"""Nodes as plain child processes, for where `ros2 launch` is not installed."""

import json
import math
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ccmle_ros.bringup.systems import NodePlan, System, config_path
from ccmle_ros.inputs.signals import PARENT_VARIABLE

# DDS would otherwise announce every node to the whole subnet.
THIS_HOST_ONLY = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}
if os.environ.get("ROS_DISTRO") == "humble":
    THIS_HOST_ONLY["ROS_LOCALHOST_ONLY"] = "1"
RESPAWN_SECONDS = 2.0
LAST_WORDS_SECONDS = 7.0

Process = subprocess.Popen[bytes]


def start_node(plan: NodePlan, log: IO[bytes] | None = None, confined: bool = True) -> Process:
    """Start a node. If `confined`, it talks to this host only."""
    command = [sys.executable, "-m", "ccmle_ros.nodes", plan.node, "--ros-args"]
    command += ["-r", f"__ns:=/{plan.namespace.strip('/')}", "--disable-external-lib-logs"]
    for name, topic in plan.remappings.items():
        command += ["-r", f"{name}:={topic}"]
    for name, value in plan.parameters.items():
        command += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False, default=str)}"]
    # This very package, and not an uncompiled checkout that may lie in the working directory.
    paths = filter(None, [os.getenv("PYTHONPATH"), str(Path(__file__).parents[2])])
    environment = os.environ | {"PYTHONSAFEPATH": "1", "PYTHONPATH": os.pathsep.join(paths)}
    environment[PARENT_VARIABLE] = str(os.getpid())
    environment |= THIS_HOST_ONLY if confined else {}
    return subprocess.Popen(command, env=environment, stdout=log, stderr=log)


def rviz_command() -> list[str]:
    """Return the command that opens our layout, or raise a ValueError."""
    executable = shutil.which("rviz2")
    if executable is None:
        raise ValueError("rviz:=true needs rviz2, which is not on the PATH")
    return [executable, "-d", str(config_path("ccmle.rviz"))]


def viewer_stays() -> bool:
    """Return whether the page outlasts a scenario: only if somebody is there to press Ctrl-C."""
    return sys.stdin is not None and sys.stdin.isatty()


@contextmanager
def viewing(
    plan: NodePlan | None, confined: bool, goes_on: Callable[[], bool] = lambda: True
) -> Iterator[None]:
    """Run a scenario's viewer, if there is one, and then for as long as it is wanted.

    After a failure it stays at least until its page has said which node died.
    """
    viewers = [start_node(plan, confined=confined)] if plan else []

    def linger(seconds: float) -> None:
        if viewers and goes_on():
            if viewer_stays():
                print("The run has ended. The page stays until Ctrl-C.", file=sys.stderr)
            end = time.monotonic() + (math.inf if viewer_stays() else seconds)
            with suppress(KeyboardInterrupt):
                while goes_on() and viewers[0].poll() is None and time.monotonic() < end:
                    time.sleep(0.1)

    try:
        yield
        linger(0.0)
    except NodeError:
        linger(LAST_WORDS_SECONDS)
        raise
    finally:
        stop(viewers)


def supervise(
    system: System,
    plans: list[NodePlan],
    start: Callable[[NodePlan], Process],
    goes_on: Callable[[], bool],
) -> tuple[str, int] | None:
    """Run nodes as launch would. Return the one that ended the system and its code, if one did."""
    running: dict[int, Process] = {}
    due = [0.0] * len(plans)
    try:
        while goes_on():
            for place, plan in enumerate(plans):
                if place not in running and time.monotonic() >= due[place]:
                    running[place] = start(plan)
                elif place in running and (code := running[place].poll()) is not None:
                    if system.ends_with(code):
                        return plan.node, code
                    print(f"ccmle_{plan.node} exited with code {code}", file=sys.stderr)
                    del running[place]
                    due[place] = time.monotonic() + RESPAWN_SECONDS
            time.sleep(0.2)
        return None
    finally:
        # A second Ctrl-C must not leave nodes behind.
        previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
        stop(running.values())
        signal.signal(signal.SIGINT, previous)


class NodeError(RuntimeError):
    """A node failed, or the nodes never heard each other."""


def stop(processes: Iterable[Process]) -> None:
    """Interrupt them all, and kill any that has not left after ten seconds."""
    running = [process for process in processes if process.poll() is None]
    for process in running:
        process.send_signal(signal.SIGINT)
    for process in running:
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
