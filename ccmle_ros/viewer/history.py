"""Each row over time, in bounded memory."""

from collections import deque
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.model import Row
from ccmle_ros.prediction.changes import NOTABLE, has_changed

MAX_POINTS = 400
MAX_ROWS = 200
MAX_NUMBERS = 2_000_000
SHOWN_ROWS, SHOWN_OUTCOMES = 6, 6
RARE = 0.05
LINES = ("forecast", "lower", "upper", "truth")


def thin(points: list[Any]) -> None:
    """Keep a list of (time, …) short, by spacing its points evenly in time."""
    if len(points) > MAX_POINTS:
        first, span = points[0][0], (points[-1][0] - points[0][0]) or 1.0
        slots = {int((point[0] - first) / span * MAX_POINTS / 2): point for point in points}
        points[1:] = list(slots.values())[-MAX_POINTS // 2 - 1 :]


class History:
    """Follows the rows whose estimates changed last. The rest show their present values."""

    def __init__(self, rows: list[Row], actions: list[str]) -> None:
        self.changes: deque[dict[str, Any]] = deque(maxlen=20)
        self._rows, self._actions = rows, set(actions)
        width = max((len(row.outcomes) for row in rows), default=1)
        self._capacity = min(MAX_ROWS, max(MAX_NUMBERS // (len(LINES) * width * MAX_POINTS), 1))
        self._points: dict[int, list[tuple[float, Vector]]] = {}  # the time and the LINES
        self._reported: dict[int, Vector] = {}
        self._moved = np.zeros(len(rows))
        self._time = 0.0
        self._tables: dict[str, Vector] = {}

    def add(self, time: float, tables: dict[str, Vector]) -> None:
        """Take the tables of one moment, by topic. Only `truth` may be missing."""
        before = self._tables.get("estimate", tables["estimate"])
        if not self._time:  # nothing was observed yet, and the clock may start anywhere
            self._points.clear()
        changed = np.flatnonzero((before != tables["estimate"]).any(axis=1)).tolist()
        for index in range(len(self._rows)) if len(self._rows) <= SHOWN_ROWS else changed:
            first = [self._point(index)] if self._time else []
            self._points[index] = self._points.pop(index, first)
        while len(self._points) > self._capacity:
            self._points.pop(oldest := next(iter(self._points)))
            self._reported.pop(oldest, None)
        self._time, self._tables = time, tables
        for index, points in self._points.items():
            points.append(self._point(index))
            thin(points)
            if index in changed or index not in self._reported:  # an idle forecast only fades
                self._watch(index)

    def shown(self, search: str) -> tuple[list[dict[str, Any]], int]:
        """Return those that changed most of the rows that match, and how many match."""
        found = [i for i, row in enumerate(self._rows) if search.casefold() in row.name.casefold()]
        if len(found) > SHOWN_ROWS:
            found.sort(key=lambda index: (-self._moved[index], index not in self._points))
        if self._tables:
            found.sort(key=self._untried().item)
        return [self._described(index) for index in found[:SHOWN_ROWS] if self._tables], len(found)

    def _untried(self) -> Any:
        lower, upper = self._tables["band"][:, 0].T
        return (
            (lower == 0)
            & (upper == 1)
            & (self._tables["forecast"] == self._tables["estimate"]).all(axis=1)
        )

    def _point(self, index: int) -> tuple[float, Vector]:
        tables = self._tables
        forecast = tables["forecast"][index]
        truth = tables["truth"][index] if "truth" in tables else forecast * np.nan
        return self._time, np.array([forecast, *tables["band"][index].T, truth])

    def _title(self, row: Row) -> str:
        state, _, action = row.name.rpartition("/")
        if action not in self._actions:
            return row.name
        return f"action “{action}”" + f" in {state}" * bool(state)

    def _watch(self, index: int) -> None:
        forecast, band = self._tables["forecast"][index], self._tables["band"][index].T
        if index not in self._reported and (band[1] - band[0]).max() > 0.7:
            return  # it is still being learned
        reported = self._reported.setdefault(index, forecast.copy())
        shift = forecast - reported
        self._moved[index] = max(self._moved[index], abs(shift).max())
        if has_changed(reported, forecast, *band):
            row, outcome = self._rows[index], int(shift.argmax())
            rise = f"from {reported[outcome]:.0%} to {forecast[outcome]:.0%}"
            text = f"the chance of “{row.outcomes[outcome]}” rose {rise} ({self._title(row)})"
            self.changes.appendleft({"time": self._time, "text": text})
            self._reported[index] = forecast.copy()

    def _described(self, index: int) -> dict[str, Any]:
        row = self._rows[index]
        times, lines = zip(*self._points.get(index, [self._point(index)]), strict=True)
        values = np.array(lines).round(3)[:, :, : len(row.outcomes)]
        likeliest = np.argsort(-values[:, 0].mean(axis=0), kind="stable")[:SHOWN_OUTCOMES]
        present = np.minimum(values[-1, 0], self._tables["estimate"][index, : len(row.outcomes)])
        occurs = (values[:, 1].max(axis=0) > RARE / 5) | (present > RARE)
        shown = sorted(j for j in likeliest if occurs[j]) or [likeliest[0]]
        plain = values.astype(object)
        plain[np.isnan(values)] = None
        return {
            "name": row.name,
            "title": self._title(row),
            "epsilon": self._tables["epsilon"].item(index),
            "uncertainty": self._tables["uncertainty"].item(index),
            "untried": self._untried().item(index),
            "changed": self._moved.item(index) > NOTABLE,
            "times": times,
            "rare": [name for j, name in enumerate(row.outcomes) if j not in shown],
            "outcomes": [
                {"name": row.outcomes[j], "estimate": self._tables["estimate"].item(index, j)}
                | dict(zip(LINES, plain[:, :, j].T.tolist(), strict=True))
                for j in shown
            ],
        }
