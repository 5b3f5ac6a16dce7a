"""Runs Python with this checkout, or with a released commit, which is built once under `build/`."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
NOTE_MEMORY = "import atexit, shutil; atexit.register(shutil.copy, '/proc/self/status', 'status')\n"


class Run(NamedTuple):
    """What a process printed, how long it took, and the most memory that it held, in MiB."""

    output: str
    seconds: float
    memory: float


def _package(commit: str | None) -> Path:
    if commit is None:
        return ROOT
    if not (folder := ROOT / "build" / commit).exists():
        with tempfile.TemporaryDirectory() as source:
            archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
            subprocess.run(["tar", "x"], input=archive, cwd=source, check=True)
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
            subprocess.run([*pip, "--target", folder, source], check=True)
    return folder


def run(commit: str | None, script: str, *arguments: object) -> Run:
    """Run a script in an empty folder. With no commit, it gets this checkout's package."""
    command = [sys.executable, "-c", NOTE_MEMORY + script, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(_package(commit))}
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        output = subprocess.check_output(command, cwd=folder, env=environment, text=True)
        seconds, status = time.perf_counter() - began, Path(folder, "status").read_text()
    return Run(output, seconds, int(status.split("VmHWM:")[1].split()[0]) / 1024)
