"""Each row over time, in bounded memory."""

from collections import deque
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.model import Row
from ccmle_ros.prediction.changes import has_changed

MAX_POINTS = 400
MAX_ROWS = 200
MAX_NUMBERS = 2_000_000
SHOWN_ROWS, SHOWN_OUTCOMES = 6, 6
LINES = ("estimate", "lower", "upper", "truth")


def thin(points: list[Any]) -> None:
    """Keep a list short by halving its older half, so that the recent past keeps its detail."""
    if len(points) > MAX_POINTS:
        del points[1 : len(points) // 2 : 2]


class History:
    """Follows the rows whose estimates changed last. The rest show their present values."""

    def __init__(self, rows: list[Row]) -> None:
        self.changes: deque[dict[str, Any]] = deque(maxlen=20)
        self._rows = rows
        width = max((len(row.outcomes) for row in rows), default=1)
        self._capacity = min(MAX_ROWS, max(MAX_NUMBERS // (len(LINES) * width * MAX_POINTS), 1))
        self._points: dict[int, list[tuple[float, float, Vector]]] = {}  # time, U and the LINES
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

    def _point(self, index: int) -> tuple[float, float, Vector]:
        tables = self._tables
        estimate = tables["estimate"][index]
        truth = tables["truth"][index] if "truth" in tables else estimate * np.nan
        lines = np.array([estimate, *tables["band"][index].T, truth])
        return self._time, tables["uncertainty"].item(index), lines

    def _watch(self, index: int) -> None:
        forecast, band = self._tables["forecast"][index], self._tables["band"][index].T
        if index not in self._reported and (band[1] - band[0]).max() > 0.7:
            return  # it is still being learned
        reported = self._reported.setdefault(index, forecast.copy())
        shift = forecast - reported
        self._moved[index] = max(self._moved[index], abs(shift).max())
        if has_changed(reported, forecast, *band):
            row, outcome = self._rows[index], int(shift.argmax())
            rise = f"from {reported[outcome]:.2f} to {forecast[outcome]:.2f}"
            text = f"{row.outcomes[outcome]} rose {rise}"
            self.changes.appendleft({"time": self._time, "text": f"{row.name}: {text}"})
            self._reported[index] = forecast.copy()

    def _described(self, index: int) -> dict[str, Any]:
        row = self._rows[index]
        times, uncertainties, lines = zip(
            *self._points.get(index, [self._point(index)]), strict=True
        )
        values = np.array(lines).round(3)
        likeliest = np.argsort(-values[:, 0, : len(row.outcomes)].mean(axis=0), kind="stable")
        plain = values.astype(object)
        plain[np.isnan(values)] = None
        return {
            "name": row.name,
            "epsilon": self._tables["epsilon"].item(index),
            "untried": self._untried().item(index),
            "times": times,
            "uncertainty": np.round(uncertainties, 3).tolist(),
            "hidden": max(len(row.outcomes) - SHOWN_OUTCOMES, 0),
            "outcomes": [
                {"name": row.outcomes[j]} | dict(zip(LINES, plain[:, :, j].T.tolist(), strict=True))
                for j in sorted(likeliest[:SHOWN_OUTCOMES])
            ],
        }
