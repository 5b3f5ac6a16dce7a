"""All that the page shows. The node writes it and the server reads it, each under `lock`."""

import json
import threading
import time
from collections import deque
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.clock import FIRST_STAMP, Clock, Tick
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.model import Row
from ccmle_ros.viewer.history import History, thin
from ccmle_ros.viewer.reports import Reports
from ccmle_ros.viewer.scene import Scene

NEEDED = {"estimate", "forecast", "band", "uncertainty", "epsilon"}


class Board:
    """It starts afresh when the model changes or time goes back."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.scene = Scene()
        self.rows: list[Row] = []
        self.width = 0  # of a grid
        self._simulated = False
        self._model: dict[str, Any] = {}
        self._history = History([], [])
        self._tables: dict[str, Vector] = {}
        self._clock, self._traction_clock = Clock(), Clock()
        self._sampled: float | None = None
        self._heard: float | None = None
        self._action = ""
        self._traction: list[list[float]] = []
        self._reports = Reports()
        self._start: float | None = None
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
                self._start = None
                self._events.appendleft({"time": when, "text": "time went back: a new run"})
            self._heard, self._start = time.monotonic(), self._start or when
        self._tables[topic] = table

    def sample(self) -> None:
        """Add the latest tables to the history, if they are new."""
        now = self._clock.stamp
        if self._tables.keys() >= NEEDED and now is not None and now != self._sampled:
            self._sampled = now
            self._history.add(now, dict(self._tables))

    def act(self, action: int) -> None:
        """Take the planner's action."""
        if 0 <= action < len(names := self._model.get("actions", [])):
            self._action = f"“{names[action]}”"

    def grip(self, figures: list[float]) -> None:
        """Take the time, drive, turn and veer."""
        tick = self._traction_clock.tick(figures[0])
        if tick is Tick.SET_BACK:
            self._traction.clear()
        if tick is not Tick.STRAY:
            self._traction.append(figures)
        self._heard, self._start = time.monotonic(), self._start or figures[0]
        thin(self._traction)

    def report(self, node: str, level: str, message: str) -> None:
        """Take a node's health. A warning or a drift alarm that is new becomes an event."""
        for text in self._reports.take(node, level, message, now := self._now()):
            self._events.appendleft({"time": now, "text": text})

    def see_simulator(self, present: bool) -> None:
        """Take whether a simulator is among the nodes."""
        if self._simulated and not present:
            self._reports.end()
        self._simulated |= present

    def snapshot(self, search: str) -> str:
        """Return JSON for the page, with the rows whose names hold `search`."""
        with self.lock:
            rows, matching = self._history.shown(search)
            # A wheeled robot's own events say what happened far better than its rows do.
            changes = () if self._traction else self._history.changes
            events = sorted([*self._events, *changes], key=lambda one: -one["time"])
            return json.dumps(
                self._reports.described()
                | {
                    "age": None if self._heard is None else time.monotonic() - self._heard,
                    "now": self._now(),
                    "clock": self._kind_of_clock(),
                    "rows": rows,
                    "matching": matching,
                    "total": len(self.rows),
                    "events": events[:8],
                    "action": self._action,
                    "traction": self._traction,
                    "scene": self.scene.described(),
                }
            )

    def _now(self) -> float:
        return self._traction_clock.stamp or self._clock.stamp or 0.0

    def _kind_of_clock(self) -> dict[str, Any]:
        """A scenario's stamps begin at a made-up time, so they are shown from its start."""
        stamped, start = FIRST_STAMP < self._now() < 1e10, self._start or 0.0
        if not (stamped or self._traction) and self._now() % 1 == 0 == start % 1:
            return {"kind": "steps", "origin": 0, "start": start}
        kind = "dates" if stamped and not self._simulated else "seconds"
        return {"kind": kind, "origin": start * self._simulated, "start": start}

    def _restart(self) -> None:
        if self._sampled is not None:
            self.scene.restart()
        self._history = History(self.rows, self._model.get("actions", []))
        self._sampled, self._action = None, ""
        self._events.clear()
