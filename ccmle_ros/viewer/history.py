"""Each row over time, in bounded memory."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.model import Row
from ccmle_ros.monitors.rows import LEARNED, NOTABLE
from ccmle_ros.monitors.skills.attempts import Meaning, meaning
from ccmle_ros.monitors.skills.skill import Record

MAX_POINTS = 400
MAX_ROWS = 200
MAX_NUMBERS = 2_000_000
SHOWN_ROWS, SHOWN_OUTCOMES = 6, 6
RARE = 0.05
PALETTES = {"series": 6, "bad": 4, "idle": 1}  # how many colours the style sheet has of each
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
        self._rows, self._actions = rows, set(actions)
        self._width = width = max((len(row.outcomes) for row in rows), default=1)
        self._capacity = min(MAX_ROWS, max(MAX_NUMBERS // (len(LINES) * width * MAX_POINTS), 1))
        self._points: dict[int, list[tuple[float, Vector]]] = {}  # the time and the LINES
        self._first: dict[int, Vector] = {}  # each row's forecast, when it was first known
        self._moved = np.zeros(len(rows))
        self._time = 0.0
        self._tables: dict[str, Vector] = {}
        self.colours: dict[str, str] = {}  # by the name of an outcome

    def carry_over(self, old: "History") -> bool:
        """Take over the charts of another model's rows, by name. Return whether there were any."""
        charts = old.charts()
        for index, row in enumerate(self._rows):
            if row.name in charts and {*charts[row.name][0]} <= {*row.outcomes}:
                names, points = charts[row.name]
                columns = [row.outcomes.index(name) for name in names]
                self._points[index] = [(t, np.zeros((len(LINES), self._width))) for t, _ in points]
                for (_, new), (_, lines) in zip(self._points[index], points, strict=True):
                    new[-1], new[:, columns] = np.nan, lines[:, : len(names)]
                self._time = max(self._time, points[-1][0])
        self.colours = old.colours if self._points else {}
        return bool(self._points)

    def charts(self) -> dict[str, tuple[tuple[str, ...], list[tuple[float, Vector]]]]:
        """Return the outcomes and the points of each row that is followed."""
        rows = self._rows
        return {rows[i].name: (rows[i].outcomes, points) for i, points in self._points.items()}

    def add(self, time: float, tables: dict[str, Vector]) -> None:
        """Take the tables of one moment, by topic. Only `truth` may be missing."""
        if not self._rows:
            return
        before = self._tables.get("estimate", tables["estimate"])
        if not self._time:  # nothing was observed yet, and the clock may start anywhere
            self._points.clear()
        changed = np.flatnonzero((before != tables["estimate"]).any(axis=1)).tolist()
        for index in range(len(self._rows)) if len(self._rows) <= SHOWN_ROWS else changed:
            first = [self._point(index)] if self._time and self._tables else []
            self._points[index] = self._points.pop(index, first)
        while len(self._points) > self._capacity:
            self._points.pop(oldest := next(iter(self._points)))
            self._first.pop(oldest, None)
        self._time, self._tables = time, tables
        for index, points in self._points.items():
            points.append(self._point(index))
            thin(points)
            if index in changed or index not in self._first:  # an idle forecast only fades
                self._watch(index)

    def shown(
        self, search: str, warned: Collection[str], records: Mapping[str, Record]
    ) -> tuple[list[dict[str, Any]], int]:
        """Return the first of the rows that match, and how many match.

        All that are warned of come first, and then those that changed most.
        """
        names = [row.name for row in self._rows]
        found = [i for i, name in enumerate(names) if search.casefold() in name.casefold()]
        if not self._tables:
            return [], len(found)
        if len(found) > SHOWN_ROWS:
            found.sort(key=lambda index: (-self._moved[index], index not in self._points))
        untried = self._untried()
        found.sort(key=lambda index: (names[index] not in warned, untried[index]))
        count = max(SHOWN_ROWS, min(sum(names[index] in warned for index in found), MAX_ROWS))
        rows = [
            self._described(i, names[i] in warned, records.get(names[i])) for i in found[:count]
        ]
        return rows, len(found)

    def _colour(self, outcome: str, record: Record | None) -> str:
        """Return a class of the style sheet, which an outcome keeps in every row."""
        kind = meaning(outcome)
        if kind is Meaning.SUCCESS or (record and outcome in record.good):
            return "good"
        if outcome not in self.colours:
            family = "bad" if record or kind is Meaning.FAILURE else "series"
            family = "idle" if kind is Meaning.CANCELLATION else family
            place = sum(one.startswith(family) for one in self.colours.values())
            self.colours[outcome] = f"{family}{place % PALETTES[family]}"
        return self.colours[outcome]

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
        if index in self._first or (band[1] - band[0]).max() < LEARNED:
            shift = forecast - self._first.setdefault(index, forecast.copy())
            self._moved[index] = max(self._moved[index], abs(shift).max())

    def _described(self, index: int, warned: bool, record: Record | None) -> dict[str, Any]:
        row = self._rows[index]
        times, lines = zip(*self._points.get(index, [self._point(index)]), strict=True)
        values = np.array(lines).round(3)[:, :, : len(row.outcomes)]
        likeliest = np.argsort(-values[:, 0].mean(axis=0), kind="stable")[:SHOWN_OUTCOMES]
        present = np.minimum(values[-1, 0], self._tables["estimate"][index, : len(row.outcomes)])
        occurs = (values[:, 1].max(axis=0) > RARE / 5) | (present > RARE)
        shown = sorted(j for j in likeliest if occurs[j]) or [likeliest[0]]
        if record:  # a skill's chart is of its success, however rare that has become
            good = [j for j, name in enumerate(row.outcomes) if name in record.good]
            shown = good + [j for j in shown if j not in good]
        plain = values.astype(object)
        plain[np.isnan(values)] = None
        return {
            "name": row.name,
            "title": self._title(row),
            "epsilon": self._tables["epsilon"].item(index),
            "uncertainty": self._tables["uncertainty"].item(index),
            "untried": self._untried().item(index),
            "warned": warned,
            "places": record.places if record else {},
            "changed": self._moved.item(index) > NOTABLE,
            "times": times,
            "rare": [name for j, name in enumerate(row.outcomes) if j not in shown],
            "outcomes": [
                {"name": row.outcomes[j], "estimate": self._tables["estimate"].item(index, j)}
                | {"colour": self._colour(row.outcomes[j], record)}
                | dict(zip(LINES, plain[:, :, j].T.tolist(), strict=True))
                for j in shown
            ],
        }
