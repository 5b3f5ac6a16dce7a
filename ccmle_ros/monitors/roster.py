"""Which of a robot's nodes are heard, and how a run has ended: the events `down` and `restart`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ccmle_ros.monitors.events import Events, Finding

HARDWARE = "ccmle_ros"  # the `hardware_id` of a node's own status
RUNNING, STOPPED, FINISHED = "running", "stopped", "finished"  # its value `state`
SILENT_SECONDS = 4.0
MAX_NODES = 50


@dataclass
class Status:
    """A node's last. `heard` is on a steady clock."""

    heard: float
    level: str
    message: str
    values: Mapping[str, str]

    @property
    def state(self) -> str:
        """What the node last said that it was doing."""
        return self.values.get("state", RUNNING)

    def number(self, key: str) -> float:
        """Return a value as a finite number, or 0."""
        try:
            value = float(self.values.get(key, 0))
        except ValueError:
            return 0.0
        return value if math.isfinite(value) else 0.0


class Roster:
    """A node that stops says so. One that only falls silent has died, or cannot be reached.

    Attributes:
        nodes: The last status of each.
    """

    def __init__(self, events: Events, robot: str) -> None:
        self.events, self._robot = events, robot
        self._started: dict[str, float] = {}  # the latest, since two nodes may share a name
        self.nodes: dict[str, Status] = {}
        self._silent: set[str] = set()

    @property
    def simulator(self) -> str | None:
        """The node with which a scenario ends. A robot has none."""
        roles = ((name, status.values.get("role")) for name, status in self.nodes.items())
        return next((name for name, role in roles if role == "simulator"), None)

    def take(self, name: str, status: Status, now: float) -> bool:
        """Take a status, and return whether its node has started again since the last."""
        if name not in self.nodes and len(self.nodes) >= MAX_NODES:
            return False
        self.nodes[name], started = status, status.number("started")
        self._silent.discard(name)
        self.events.end("down", name, now, self._robot)
        restarted = started > self._started.setdefault(name, started)
        if restarted:
            self._started[name] = started
            self.events.note(
                "restart", name, now, Finding(f"{name} started again", {}), self._robot
            )
        return restarted

    def look(self, steady: float, now: float) -> None:
        """Notice silence. In a scenario, a node that said that it stops is no fault."""
        for name, status in self.nodes.items():
            silence = steady - status.heard
            if silence < SILENT_SECONDS or name in self._silent:
                continue
            self._silent.add(name)
            if status.state != RUNNING and self.simulator:
                continue
            if not self.run()["finished"]:
                why = "has died, or cannot be reached" if status.state == RUNNING else "was stopped"
                finding = Finding(f"{name} is not heard: it {why}", {})
                self.events.report("down", name, now - silence, finding, self._robot)

    def is_heard(self, name: str) -> bool:
        """Return whether a node is running, as far as is known."""
        return name not in self._silent and self.nodes[name].state == RUNNING

    def run(self) -> dict[str, Any]:
        """Return a scenario's summary if it has `finished`, and whether it ended `early`."""
        name = self.simulator
        if name is None or self.is_heard(name):
            return {"finished": "", "early": False}
        result = self.nodes[name].values.get("result", "")
        return {"finished": result, "early": not result}

    def described(self) -> list[dict[str, Any]]:
        """Return each node's state, as plain data."""
        nodes = []
        for name, status in sorted(self.nodes.items()):
            level, message = status.level, status.message
            if not self.is_heard(name):
                down = self.events.held("down", name, self._robot)
                level, message = "silent" if down else "ended", ""
            advice = status.values.get("advice", "") if self.is_heard(name) else ""
            said = {"advice": advice, "learning": status.values.get("normal") == "learning"}
            nodes.append({"name": name, "level": level, "message": message} | said)
        return nodes
