"""For launch_testing tests of your own planner, in our worlds or in yours (docs/simulation.md)."""

import json
import tempfile
import threading
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ccmle_ros.bringup.arguments import plan, strangers
from ccmle_ros.bringup.systems import SYSTEMS

__all__ = ["Figures", "Simulation", "read_figures"]


@dataclass(frozen=True, repr=False)
class Figures:
    """A run's record.

    Attributes:
        record: Its lines, one for each step.
        steps: How many those are.
        total_reward: The sum of their rewards.
        mean_reward: That, per step.
        episodes: How many ended.
    """

    record: list[dict[str, Any]]
    steps: int
    total_reward: float
    mean_reward: float
    episodes: int

    def __repr__(self) -> str:
        return f"Figures({self.steps} steps, mean reward {self.mean_reward:.4g})"


def read_figures(path: str | Path) -> Figures:
    """Return the figures of a file that `record:=` named. A last line that was cut is left out."""
    lines = [json.loads(line) for line in Path(path).read_text().split("\n")[:-1]]
    total = float(sum(line["reward"] for line in lines))
    episodes = sum(bool(line.get("terminated") or line.get("truncated")) for line in lines)
    return Figures(lines, len(lines), total, total / max(len(lines), 1), episodes)


class Simulation:
    """One run of a scenario, as fast as it goes and in a namespace of its own.

    Args:
        scenario: The name of one of our scenarios, or your own as `module:function`.
        **arguments: Those of its launch file, such as `steps=200` or `planner=False`.

    Attributes:
        namespace: Where to start your own node.
        record: The path of the run's record.

    Raises:
        ValueError: For a bad argument.
    """

    def __init__(self, scenario: str, **arguments: Any) -> None:
        self._folder = tempfile.TemporaryDirectory()
        ours = scenario in SYSTEMS and SYSTEMS[scenario].simulator
        self._system = SYSTEMS[scenario if ours else "simulation"]
        given = {"namespace": f"/test_{uuid.uuid4().hex[:8]}", "rate": 0}
        given["record"] = Path(self._folder.name, "record.jsonl")
        given |= {} if ours else {"scenario": scenario}
        self._given = {name: str(value) for name, value in (given | arguments).items()}
        if faults := strangers(self._system, list(self._given)):
            raise ValueError(faults[0])
        plan(self._system, self._given)
        self.namespace, self.record = self._given["namespace"], Path(self._given["record"])
        self._ended = threading.Event()
        self._fault = ""

    def actions(self) -> list[Any]:
        """Return the launch actions that start our nodes. Those end with the run."""
        from ccmle_ros.bringup.launching import observed

        self._ended.clear()
        return observed(self._system, self._given, self._on_end)

    def wait(self, timeout: float = 120.0) -> Figures:
        """Return the figures, once the run has ended.

        Raises:
            AssertionError: If a node failed, with what it said, or after `timeout` seconds.
        """
        if not self._ended.wait(timeout):
            steps = read_figures(self.record).steps if self.record.exists() else 0
            raise AssertionError(f"the run has not ended after {timeout:g} s and {steps} steps")
        if self._fault:
            raise AssertionError(self._fault)
        return read_figures(self.record)

    def _on_end(self, node: str, code: int, said: str) -> None:
        if not self._ended.is_set():
            clean = node == self._system.simulator and not code
            self._fault = "" if clean else f"ccmle_{node} exited with code {code}: {said}"
            self._ended.set()
