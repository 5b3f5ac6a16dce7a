"""Runs the estimator over a log's transitions, and scores its predictions."""

import csv
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime, timezone
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.drops import Dropped, Drops
from ccmle_ros.learning.estimator import Estimator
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
    forecast: tuple[Vector, Vector, Vector] | None  # with its band: (lower, forecast, upper)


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
        self._counts: dict[int, Vector] = {}
        self._losses = np.zeros(len(PREDICTORS))
        self._alarm = DriftAlarm()
        self._hindsight: dict[int, Hindsight] = {}

    def add(self, transition: Transition, with_band: bool = False) -> None:
        """Score the predictions of a transition, then learn from it."""
        model, t = self.estimator.model, transition.time
        try:
            index, outcome = resolve(self.estimator, transition)
        except Dropped as dropped:
            self.skipped.add(dropped)
            return
        if index is None:
            return
        row, name = self.estimator.row_at(index), model.rows[index].name
        if row.last_time is not None and not row.reaches(t, row.last_time):
            row.core.shift(t - row.last_time)  # the log's clock was set back
        counts = self._counts.setdefault(index, np.zeros(row.n_outcomes))
        if self.results:
            counted = counts / counts.sum() if counts.any() else row.estimate()
            misses = np.array([row.estimate(), counted, row.forecast(t)])
            misses[:, outcome] -= 1
            self._losses += (misses**2).sum(axis=1)
        counts[outcome] += 1
        self.estimator.observe(index, outcome, t)
        self.alarms += [{"time": t, "row": raised} for raised in self._alarm.check(name, row)]
        uncertainty = row.uncertainty()
        alarm = name in self._alarm.active
        forecast = None
        if with_band:
            lower, upper = row.band()
            forecast = lower, row.forecast(), upper
        self.results.append(
            Result(
                t,
                index,
                outcome,
                row.estimate(),
                uncertainty,
                row.core.drift.at(t),
                alarm,
                forecast,
            )
        )

    def busiest(self) -> list[int]:
        """Return the rows that were observed, the most observed first."""
        return sorted(self._counts, key=lambda index: (-self._counts[index].sum(), index))

    def hindsight(self) -> dict[int, Hindsight]:
        """Return what the whole history of each observed row shows. Call it at the end."""
        if not self._hindsight:
            histories = defaultdict(list)
            for result in self.results:
                histories[result.row].append((result.time, result.outcome))
            for index, history in histories.items():
                times, outcomes = zip(*history, strict=True)
                seen = times, outcomes, len(self._counts[index])
                self._hindsight[index] = Hindsight(find_changes(*seen), find_rhythm(*seen))
        return self._hindsight

    def summary(self) -> dict[str, Any]:
        """Return each row's last result. The most observed row also stands at the top level."""
        last = {result.row: result for result in self.results}
        rows = {index: self._describe(last[index]) for index in sorted(last)}
        main = rows[self.busiest()[0]]
        totals: Counter[str] = Counter()
        for row in rows.values():
            totals.update(dict(zip(row["outcomes"], row["counts"], strict=True)))
        scored = len(self.results) - 1
        brier = (self._losses / scored).tolist() if scored else [None] * len(PREDICTORS)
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
            dict.fromkeys(n for index in sorted(self._counts) for n in rows[index].outcomes)
        )
        with path.open("w", encoding="utf-8-sig", newline="") as file:
            writer = csv.writer(file)
            fixed = ["time", "row", "outcome", "uncertainty", "epsilon", "alarm"]
            writer.writerow([*fixed, *(f"p_{name}" for name in names)])
            for result in self.results:
                row = rows[result.row]
                chances = dict(zip(row.outcomes, result.estimate.round(6).tolist(), strict=True))
                labels = _as_text(row.name), _as_text(row.outcomes[result.outcome])
                figures = round(result.uncertainty, 6), f"{result.epsilon:.6g}", int(result.alarm)
                writer.writerow(
                    [result.time, *labels, *figures, *(chances.get(n, "") for n in names)]
                )

    def _describe(self, result: Result) -> dict[str, Any]:
        row, named = self.estimator.row_at(result.row), self.estimator.model.rows[result.row]
        changes, rhythm = self.hindsight()[result.row]
        return {
            "row": named.name,
            "outcomes": list(named.outcomes),
            "counts": self._counts[result.row].astype(int).tolist(),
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


def _as_text(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
