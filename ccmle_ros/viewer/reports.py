"""What the nodes say of themselves: who is there, what they warn of, and whether a run is over."""

import time
from typing import Any, NamedTuple

from ccmle_ros.monitors.traction.events import CAUSES

MAX_NODES = 50
SILENT_SECONDS = 4.0
FINISHED = "finished: "
SIMULATORS = ("ccmle_simulator", "ccmle_shuttle", "ccmle_courier")


class Report(NamedTuple):
    """A node's last status. `since` is when its warning began, on the data's clock."""

    heard: float
    level: str
    message: str
    since: float


class Reports:
    """Once a scenario has finished, its nodes' silence is no fault."""

    def __init__(self) -> None:
        self.finished = ""  # the scenario's summary
        self._nodes: dict[str, Report] = {}

    def take(self, node: str, level: str, message: str, now: float) -> list[str]:
        """Take a status, and return what is news in it."""
        earlier = self._nodes.pop(node, Report(0, "OK", "", 0))
        if message.startswith(FINISHED):
            self.finished = message.removeprefix(FINISHED)
        elif node in SIMULATORS:
            self.finished = ""
        known = {_kind(part) for part in earlier.message.split("; ")}
        news = [part for part in message.split("; ") if _kind(part) not in {*known, ""}]
        if not news and level not in ("OK", earlier.level):
            news = [message]
        self._nodes[node] = Report(time.monotonic(), level, message, now if news else earlier.since)
        if len(self._nodes) > MAX_NODES:
            del self._nodes[next(iter(self._nodes))]
        return [] if self.finished else news

    def end(self) -> None:
        """Note that the simulator has left, in case its last words were not heard."""
        self.finished = self.finished or "The simulator has stopped. The console says how it went."

    def described(self) -> dict[str, Any]:
        """Return it as plain data."""
        nodes, warnings = [], []
        for name, (heard, level, message, since) in sorted(self._nodes.items()):
            silence = time.monotonic() - heard
            if self.finished and name != "ccmle_viewer":
                level, message = "ended", ""
            elif silence >= SILENT_SECONDS:
                level, message = "silent", f"not heard for {silence:.0f} s"
                warnings.append({"time": 0, "text": f"{name} was {message}"})
            elif level != "OK":
                warnings.append({"time": since, "text": message})
            nodes.append((name, level, message))
        return {"nodes": nodes, "warnings": warnings, "finished": self.finished}


def _kind(part: str) -> str:
    """A robot's fault keeps its cause while its words change."""
    cause = part.partition(":")[0]
    return cause if cause in CAUSES else part * (cause == "drift alarm")
