"""A replayed log: its summary, and its table."""

import csv
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timezone
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from ccmle_ros.inputs.clock import FIRST_STAMP
from ccmle_ros.inputs.drops import Drops
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.logs.row_history import PREDICTORS, Trace


@dataclass
class Replay:
    """`traces` has the rows that were observed, and `order` the row of each observation."""

    estimator: Estimator
    skipped: Drops
    traces: dict[int, Trace]
    order: list[int]
    alarms: list[dict[str, Any]]

    def busiest(self) -> list[int]:
        """Return the rows that were observed, the most observed first."""
        return sorted(self.traces, key=lambda index: (-len(self.traces[index].times), index))

    def summary(self) -> dict[str, Any]:
        """Return each row's last result. The most observed row also stands at the top level."""
        rows = {index: self._describe(index) for index in self.traces}
        main = rows[self.busiest()[0]]
        totals: Counter[str] = Counter()
        for row in rows.values():
            totals.update(dict(zip(row["outcomes"], row["counts"], strict=True)))
        # The log's first observation is not scored.
        first = self.order[0]
        losses = np.vstack([trace.losses()[i == first :] for i, trace in self.traces.items()])
        brier = losses.mean(axis=0).tolist() if len(losses) else [None] * len(PREDICTORS)
        return main | {
            "observations": len(self.order),
            "counts": [totals[name] for name in main["outcomes"]],
            "brier": dict(zip(PREDICTORS, brier, strict=True)),
            "alarms": self.alarms,
            "skipped": dict(sorted((+self.skipped).items())),
            "rows": list(rows.values()),
        }

    def write_csv(self, path: Path) -> None:
        """Write one line for each observation."""
        names = list(dict.fromkeys(n for trace in self.traces.values() for n in trace.row.outcomes))
        lines = {index: _lines(trace, names) for index, trace in self.traces.items()}
        with path.open("w", encoding="utf-8-sig", newline="") as file:
            writer = csv.writer(file)
            fixed = ["time", "row", "outcome", "uncertainty", "epsilon", "alarm"]
            writer.writerow([*fixed, *(f"p_{name}" for name in names)])
            writer.writerows(next(lines[index]) for index in self.order)

    def _describe(self, index: int) -> dict[str, Any]:
        row, trace = self.estimator.row_at(index), self.traces[index]
        rhythm = trace.rhythm
        return {
            "row": trace.row.name,
            "outcomes": list(trace.row.outcomes),
            "counts": trace.counts.tolist(),
            "estimate": trace.estimates[-1].tolist(),
            "forecast": row.forecast().tolist(),
            "band": [side.tolist() for side in row.band()],
            "interval": [side.tolist() for side in row.interval(0.95, row.last_time)],
            "uncertainty": trace.uncertainties.item(-1),
            "uncertainty_is_bound": trace.bounded,
            "epsilon": trace.epsilons.item(-1),
            "auto": bool(self.estimator.auto[index]),
            "changes": [
                {"time": time, "before": before.tolist(), "after": after.tolist()}
                for time, before, after in trace.changes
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


def _lines(trace: Trace, names: list[str]) -> Iterator[tuple[Any, ...]]:
    """Return one row's lines, with a column for each of the names."""
    chances = dict(zip(trace.row.outcomes, trace.estimates.round(6).T.tolist(), strict=True))
    labels = [_as_text(name) for name in trace.row.outcomes]
    epsilons = {epsilon: f"{epsilon:.6g}" for epsilon in set(trace.epsilons.tolist())}
    return zip(
        trace.times.tolist(),
        repeat(_as_text(trace.row.name)),
        map(labels.__getitem__, trace.outcomes.tolist()),
        trace.uncertainties.round(6).tolist(),
        map(epsilons.__getitem__, trace.epsilons.tolist()),
        trace.alarms.tolist(),
        *(chances.get(name, repeat("")) for name in names),
    )


def _as_text(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
