"""Runs the estimator over a log's transitions, and scores its predictions."""

import csv
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timezone
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.drops import Dropped, Drops
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model import Row
from ccmle_ros.model.transition import Transition
from ccmle_ros.prediction.alarm import DriftAlarm
from ccmle_ros.prediction.changes import Change, find_changes
from ccmle_ros.prediction.rhythm import FIRST_STAMP
from ccmle_ros.prediction.typical import Typical, find_rhythm
from ccmle_ros.streaming.timeline import resolve

PREDICTORS = ("ccmle", "classical", "forecast")


class Result(NamedTuple):
    """One row, just after an observation."""

    time: float
    row: int
    outcome: int
    estimate: Vector
    uncertainty: float
    epsilon: float
    alarm: bool
    foreseen: Any  # the forecast of this outcome
    forecast: tuple[Vector, Vector, Vector] | None  # of the next, with its band: (lower, it, upper)


class Hindsight(NamedTuple):
    """One row's changes, and its typical day or week if it has one."""

    changes: list[Change]
    rhythm: Typical | None


@dataclass
class Replay:
    """Takes transitions in the order of the log."""

    estimator: Estimator
    skipped: Drops
    results: list[Result] = field(default_factory=list)
    alarms: list[dict[str, Any]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.by_row: dict[int, list[Result]] = defaultdict(list)
        self._alarm = DriftAlarm()
        self._hindsight: dict[int, Hindsight] = {}

    def add(self, transition: Transition, with_band: bool = False) -> None:
        """Learn from a transition."""
        model, t = self.estimator.model, transition.time
        try:
            index, outcome = resolve(self.estimator, transition)
        except Dropped as dropped:
            self.skipped.add(dropped)
            return
        if index is None:
            return
        row, name = self.estimator.row_at(index), model.rows[index].name
        last = row.last_time
        if last is not None and t < last and not row.reaches(t, last):
            row.core.shift(t - last)  # the log's clock was set back
        foreseen = self.estimator.observe(index, outcome, t)
        for raised in self._alarm.check(name, row):
            self.alarms.append({"time": t, "row": raised})
        uncertainty, alarm = row.uncertainty(), name in self._alarm.active
        forecast = None
        if with_band:
            lower, upper = row.band()
            forecast = lower, row.forecast(), upper
        figures = row.estimate(), uncertainty, row.core.drift.at(t), alarm, foreseen, forecast
        self.results.append(Result(t, index, outcome, *figures))
        self.by_row[index].append(self.results[-1])

    def busiest(self) -> list[int]:
        """Return the rows that were observed, the most observed first."""
        return sorted(self.by_row, key=lambda index: (-len(self.by_row[index]), index))

    def hindsight(self) -> dict[int, Hindsight]:
        """Return what the whole history of each observed row shows. Call it at the end."""
        if not self._hindsight:
            for index, results in self.by_row.items():
                outcomes = np.array([result.outcome for result in results])
                seen = [result.time for result in results], outcomes, len(results[0].estimate)
                self._hindsight[index] = Hindsight(find_changes(*seen), find_rhythm(*seen))
        return self._hindsight

    def summary(self) -> dict[str, Any]:
        """Return each row's last result. The most observed row also stands at the top level."""
        rows = {index: self._describe(self.by_row[index]) for index in sorted(self.by_row)}
        main = rows[self.busiest()[0]]
        totals: Counter[str] = Counter()
        for row in rows.values():
            totals.update(dict(zip(row["outcomes"], row["counts"], strict=True)))
        # The log's first observation is not scored.
        losses = np.vstack([_losses(results) for results in self.by_row.values()])[1:]
        brier = losses.mean(axis=0).tolist() if len(losses) else [None] * len(PREDICTORS)
        return main | {
            "observations": len(self.results),
            "counts": [totals[name] for name in main["outcomes"]],
            "brier": dict(zip(PREDICTORS, brier, strict=True)),
            "alarms": self.alarms,
            "skipped": dict(sorted((+self.skipped).items())),
            "rows": list(rows.values()),
        }

    def write_csv(self, path: Path) -> None:
        """Write one line for each observation."""
        rows = self.estimator.model.rows
        names = list(
            dict.fromkeys(n for index in sorted(self.by_row) for n in rows[index].outcomes)
        )
        lines = {index: _lines(rows[index], found, names) for index, found in self.by_row.items()}
        with path.open("w", encoding="utf-8-sig", newline="") as file:
            writer = csv.writer(file)
            fixed = ["time", "row", "outcome", "uncertainty", "epsilon", "alarm"]
            writer.writerow([*fixed, *(f"p_{name}" for name in names)])
            writer.writerows(next(lines[result.row]) for result in self.results)

    def _describe(self, results: list[Result]) -> dict[str, Any]:
        result, outcomes = results[-1], [earlier.outcome for earlier in results]
        row, named = self.estimator.row_at(result.row), self.estimator.model.rows[result.row]
        changes, rhythm = self.hindsight()[result.row]
        return {
            "row": named.name,
            "outcomes": list(named.outcomes),
            "counts": np.bincount(outcomes, minlength=row.n_outcomes).tolist(),
            "estimate": result.estimate.tolist(),
            "forecast": row.forecast().tolist(),
            "band": [side.tolist() for side in row.band()],
            "interval": [side.tolist() for side in row.interval(0.95, row.last_time)],
            "uncertainty": result.uncertainty,
            "uncertainty_is_bound": row.uncertainty_is_bound(),
            "epsilon": result.epsilon,
            "auto": bool(self.estimator.auto[result.row]),
            "changes": [
                {"time": time, "before": before.tolist(), "after": after.tolist()}
                for time, before, after in changes
            ],
            "rhythm": rhythm
            and {
                "period": rhythm.period,
                "hours": rhythm.hours.tolist(),
                "shares": rhythm.shares.tolist(),
            },
        }


def moment(t: float) -> str:
    """Return a time for people: a date if it looks like a stamp since 1970."""
    if FIRST_STAMP < t < 1e10:
        return datetime.fromtimestamp(t, timezone.utc).strftime("%Y-%m-%d %H:%M:%S")
    return f"t = {t:.10g}"


def _losses(results: list[Result]) -> Vector:
    """Return observations × predictors of one row: the Brier loss of what each foresaw."""
    n = len(results[0].estimate)
    hits, uniform = np.eye(n)[[result.outcome for result in results]], np.full(n, 1 / n)
    counted = hits.cumsum(axis=0) / np.arange(1, len(hits) + 1)[:, None]
    foreseen = (
        np.array([uniform, *(result.estimate for result in results[:-1])]),
        np.vstack([uniform, counted[:-1]]),
        np.array([result.foreseen for result in results]),
    )
    return np.column_stack([((chances - hits) ** 2).sum(axis=1) for chances in foreseen])


def _lines(row: Row, results: list[Result], names: list[str]) -> Iterator[tuple[Any, ...]]:
    """Return one row's lines, with a column for each of the names."""
    estimates = np.array([result.estimate for result in results]).round(6)
    chances = dict(zip(row.outcomes, estimates.T.tolist(), strict=True))
    labels = [_as_text(name) for name in row.outcomes]
    return zip(
        (result.time for result in results),
        repeat(_as_text(row.name)),
        (labels[result.outcome] for result in results),
        np.round([result.uncertainty for result in results], 6).tolist(),
        (f"{result.epsilon:.6g}" for result in results),
        (int(result.alarm) for result in results),
        *(chances.get(name, repeat("")) for name in names),
    )


def _as_text(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
