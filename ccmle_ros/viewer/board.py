"""All that the page shows. The node writes it and the server reads it, each under `lock`."""

import json
import threading
import time
from collections import deque
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.clock import Clock, Tick
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.model import Row
from ccmle_ros.traction.events import CAUSES
from ccmle_ros.viewer.history import History, thin
from ccmle_ros.viewer.scene import Scene

NEEDED = {"estimate", "forecast", "band", "uncertainty", "epsilon"}
MAX_NODES = 50
SILENT_SECONDS = 4.0


class Board:
    """It starts afresh when the model changes or time goes back."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.scene = Scene()
        self.rows: list[Row] = []
        self.width = 0  # of a grid
        self._model: dict[str, Any] = {}
        self._history = History([])
        self._tables: dict[str, Vector] = {}
        self._clock, self._traction_clock = Clock(), Clock()
        self._sampled: float | None = None
        self._heard: float | None = None
        self._action = ""
        self._traction: list[list[float]] = []
        self._nodes: dict[str, tuple[float, str, str]] = {}
        self._events: deque[dict[str, Any]] = deque(maxlen=20)

    def describe(self, text: str) -> None:
        """Take the estimator's `model` message, or raise Dropped."""
        try:
            model = json.loads(text)
            rows = [
                Row(str(row["name"]), tuple(map(str, row["outcomes"]))) for row in model["rows"]
            ]
            model = {
                "rows": rows,
                "actions": list(map(str, model["actions"])),
                "grid": model.get("grid"),
            }
            if model == self._model:
                return
            self.scene.layers.pop("grid", None)
            if grid := model["grid"]:
                walls = np.zeros((grid["height"], grid["width"]), int)
                walls.flat[grid["obstacles"]] = 100
                self.scene.draw("grid", walls, -0.5, -0.5, 1)
        except (ValueError, TypeError, LookupError, ArithmeticError, MemoryError, RecursionError):
            raise Dropped("malformed", "`model` does not describe a model") from None
        self._model, self.rows, self.width = model, rows, grid["width"] if grid else 0
        self._tables, self._clock = {}, Clock()
        self._restart()

    def take(self, topic: str, when: float, table: Vector) -> None:
        """Take a table."""
        if topic == "estimate":
            if self._clock.tick(when) is Tick.SET_BACK:
                self._restart()
                self._events.appendleft({"time": when, "text": "time went back: a new run"})
            self._heard = time.monotonic()
        self._tables[topic] = table

    def sample(self) -> None:
        """Add the latest tables to the history, if they are new."""
        now = self._clock.stamp
        if self._tables.keys() >= NEEDED and now is not None and now != self._sampled:
            self._sampled = now
            self._history.add(now, dict(self._tables))

    def act(self, action: int, step: int) -> None:
        """Take the planner's action."""
        if 0 <= action < len(names := self._model.get("actions", [])):
            self._action = f"{names[action]} (step {step})"

    def grip(self, figures: list[float]) -> None:
        """Take the time, drive, turn and veer."""
        tick = self._traction_clock.tick(figures[0])
        if tick is Tick.SET_BACK:
            self._traction.clear()
        if tick is not Tick.STRAY:
            self._traction.append(figures)
        self._heard = time.monotonic()
        thin(self._traction)

    def report(self, node: str, level: str, message: str) -> None:
        """Take a node's health. A drift alarm or a robot's fault that is new becomes an event."""
        earlier = self._nodes.pop(node, (0, "", ""))[2].split("; ")
        for part in message.split("; "):
            cause = part.partition(":")[0]
            if cause in CAUSES and not any(one.startswith(f"{cause}:") for one in earlier):
                self._events.appendleft({"time": self._traction_clock.stamp or 0, "text": part})
            elif part.startswith("drift alarm") and part not in earlier:
                self._events.appendleft({"time": self._sampled or 0, "text": part})
        self._nodes[node] = time.monotonic(), level, message
        if len(self._nodes) > MAX_NODES:
            del self._nodes[next(iter(self._nodes))]

    def snapshot(self, search: str) -> str:
        """Return JSON for the page, with the rows whose names hold `search`."""
        with self.lock:
            now, (rows, matching) = time.monotonic(), self._history.shown(search)
            nodes = [
                (name, level, message)
                if now - heard < SILENT_SECONDS
                else (name, "silent", f"not heard for {now - heard:.0f} s")
                for name, (heard, level, message) in sorted(self._nodes.items())
            ]
            events = sorted([*self._events, *self._history.changes], key=lambda one: -one["time"])
            return json.dumps(
                {
                    "age": None if self._heard is None else now - self._heard,
                    "rows": rows,
                    "matching": matching,
                    "total": len(self.rows),
                    "events": events[:8],
                    "action": self._action,
                    "traction": self._traction,
                    "scene": self.scene.described(),
                    "nodes": nodes,
                }
            )

    def _restart(self) -> None:
        if self._sampled is not None:
            self.scene.restart()
        self._history, self._sampled, self._action = History(self.rows), None, ""
        self._events.clear()
