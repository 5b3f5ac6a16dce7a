"""Nodes as plain child processes, for where `ros2 launch` is not installed."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

from ccmle_ros.bringup.parameter_files import read_parameters

# DDS would otherwise announce every node to the whole subnet.
THIS_HOST_ONLY = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}
if os.environ.get("ROS_DISTRO") == "humble":
    THIS_HOST_ONLY["ROS_LOCALHOST_ONLY"] = "1"

Process = subprocess.Popen[bytes]


def start_node(
    node: str,
    namespace: str,
    parameters: dict[str, Any],
    log: IO[bytes],
    config: Path | None = None,
) -> Process:
    """Start a node that talks to this host only."""
    command = [sys.executable, "-m", "ccmle_ros.nodes", node, "--ros-args"]
    command += ["-r", f"__ns:={namespace}", "--disable-external-lib-logs"]
    if config:
        parameters = read_parameters(config) | parameters
    for name, value in parameters.items():
        command += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    # Away from the working directory, where an uncompiled checkout could hide this package.
    package = Path(__file__).parents[2]
    return subprocess.Popen(
        command, cwd=package, env=os.environ | THIS_HOST_ONLY, stdout=log, stderr=subprocess.STDOUT
    )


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
