"""One robot's charts and map."""

import json
import math
import time
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.clock import FIRST_STAMP, Clock, Tick
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.learning.saved_file import FAULTS
from ccmle_ros.model import Row
from ccmle_ros.monitors.skills.skill import Record
from ccmle_ros.sensing.layers import Wind
from ccmle_ros.viewer.history import History, thin
from ccmle_ros.viewer.scene import Scene

NEEDED = {"estimate", "forecast", "band", "uncertainty", "epsilon"}
WIND = ("speed", "towards", "uncertainty", "age", "fastest")


class Board:
    """A row keeps its history while the model grows. All start afresh when time goes back."""

    def __init__(self) -> None:
        self.scene = Scene()
        self.rows: list[Row] = []
        self.width = 0  # of a grid
        self.winds: list[Wind] = []
        self.altitude: float | None = None
        self._target: float | None = None
        self._model: dict[str, Any] = {}
        self._history = History([], [])
        self._tables: dict[str, Vector] = {}
        self._clock, self._traction_clock = Clock(), Clock()
        self._sampled: float | None = None
        self._heard: float | None = None
        self._action = ""
        self._traction: list[list[float]] = []
        self._timetable: dict[str, Any] | None = None
        self._start: float | None = None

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
        history, self._tables = self._history, {}
        self._history, self._sampled = History(rows, model["actions"]), None
        if not self._history.carry_over(history):
            self._clock, self._start, self._action = Clock(), None, ""
            self.scene.restart()

    def take(self, topic: str, when: float, table: Vector) -> None:
        """Take a table."""
        if topic == "estimate":
            if self._clock.tick(when) is Tick.SET_BACK:
                self._restart()
                self._start = None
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

    def aim(self, altitude: float) -> None:
        """Take the altitude that a balloon is sent to."""
        self._target = altitude

    def grip(self, figures: list[float]) -> None:
        """Take the time, drive, turn and veer."""
        tick = self._traction_clock.tick(figures[0])
        if tick is Tick.SET_BACK:
            self._traction.clear()
        if tick is not Tick.STRAY:
            self._traction.append(figures)
        self._heard, self._start = time.monotonic(), self._start or figures[0]
        thin(self._traction)

    def schedule(self, text: str) -> None:
        """Take a `timetable`, or raise Dropped."""
        try:
            given = json.loads(text)
            doors = [
                {"name": str(door["name"]), "hours": list(map(float, door["hours"][:168]))}
                | {key: float(door[key]) for key in ("blocked", "tries", "now")}
                | {"ends": np.array(door["ends"], float).reshape(4).tolist()}
                for door in given["doors"][:100]
            ]
            edges = np.array(given["edges"], float).reshape(-1, 4).round(2).tolist()
            json.dumps([doors, edges], allow_nan=False)
            self._timetable = {"start": int(given["start"]), "doors": doors, "edges": edges}
        except FAULTS:
            raise Dropped("malformed", "`timetable` is no timetable") from None

    def now(self) -> float:
        """Return the time on the data's clock, or 0 before any data."""
        return self._traction_clock.stamp or self._clock.stamp or 0.0

    def described(
        self, search: str, warned: Collection[str], records: Mapping[str, Record], simulated: bool
    ) -> dict[str, Any]:
        """Return it as plain data, with the rows whose names hold `search`, the `warned` first."""
        rows, matching = self._history.shown(search, warned, records)
        return {
            "age": None if self._heard is None else time.monotonic() - self._heard,
            "now": self.now(),
            "clock": self._kind_of_clock(simulated),
            "rows": rows,
            "matching": matching,
            "total": len(self.rows),
            "action": self._action,
            "traction": list(self._traction),
            "timetable": self._timetable,
            "scene": self.scene.described(),
            "layers": self._layers(),
        }

    def _layers(self) -> list[dict[str, Any]]:
        here = min(
            self.winds, key=lambda one: abs(one.altitude - (self.altitude or 0)), default=None
        )
        return [
            {
                "altitude": wind.altitude,
                "here": self.altitude is not None and wind is here,
                "target": wind.altitude == self._target,
            }
            | {
                name: getattr(wind, name)
                for name in WIND
                if math.isfinite(wind.age + wind.speed + wind.uncertainty)
            }
            for wind in reversed(self.winds)
        ]

    def _kind_of_clock(self, simulated: bool) -> dict[str, Any]:
        """A scenario's stamps begin at a made-up time, so they are shown from its start."""
        stamped, start = FIRST_STAMP < self.now() < 1e10, self._start or 0.0
        if not (stamped or self._traction) and self.now() % 1 == 0 == start % 1:
            return {"kind": "steps", "origin": 0, "start": start}
        kind = "dates" if stamped and not simulated else "seconds"
        return {"kind": kind, "origin": start * simulated, "start": start}

    def _restart(self) -> None:
        if self._sampled is not None:
            self.scene.restart()
        self._history = History(self.rows, self._model.get("actions", []))
        self._sampled, self._action = None, ""
