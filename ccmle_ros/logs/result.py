"""A replayed log: its summary, and its table."""

import csv
import io
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timezone
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from ccmle_ros.inputs.clock import FIRST_STAMP
from ccmle_ros.inputs.drops import Drops
from ccmle_ros.logs.row_history import PREDICTORS, RowTrace
from ccmle_ros.monitors.events import Event


@dataclass
class Replay:
    """`traces` has the rows that were observed, and `order` the row of each observation."""

    skipped: Drops
    traces: dict[int, RowTrace]
    order: list[int]
    alarms: list[dict[str, Any]]
    events: list[Event]

    def busiest(self) -> list[int]:
        """Return the rows that were observed, the most observed first."""
        return sorted(self.traces, key=lambda index: (-len(self.traces[index].times), index))

    def summary(self) -> dict[str, Any]:
        """Return each row's last result. The most observed row also stands at the top level."""
        main, totals = _describe(self.traces[self.busiest()[0]]), Counter[str]()
        for trace in self.traces.values():
            counts = trace.counts.tolist()
            totals.update({trace.row.outcomes[j]: counts[j] for j in trace.columns if counts[j]})
        # The log's first observation is not scored.
        first = self.order[0]
        losses = np.vstack([trace.losses()[i == first :] for i, trace in self.traces.items()])
        brier = losses.mean(axis=0).tolist() if len(losses) else [None] * len(PREDICTORS)
        return _widened(main, list(totals)) | {
            "observations": len(self.order),
            "counts": [totals[name] for name in _with(main["outcomes"], list(totals))],
            "brier": dict(zip(PREDICTORS, brier, strict=True)),
            "alarms": self.alarms,
            "skipped": dict(sorted((+self.skipped).items())),
            "rows": Descriptions(list(self.traces.values())),
        }

    def write_csv(self, path: Path) -> None:
        """Write one line for each observation."""
        names = list(dict.fromkeys(n for trace in self.traces.values() for n in trace.row.outcomes))
        lines = {index: _lines(trace, names) for index, trace in self.traces.items()}
        with path.open("w", encoding="utf-8-sig", newline="") as file:
            writer = csv.writer(file)
            fixed = ["time", "row", "outcome", "uncertainty", "epsilon", "alarm"]
            writer.writerow([*fixed, *(f"p_{name}" for name in names)])
            file.writelines(next(lines[index]) for index in self.order)


class Descriptions(Sequence[Any]):
    """Each row's result, made when it is read: with many outcomes, all would fill the memory."""

    def __init__(self, traces: list[RowTrace]) -> None:
        self._traces = traces

    def __len__(self) -> int:
        return len(self._traces)

    def __getitem__(self, place: Any) -> Any:
        return _describe(self._traces[place])


def _describe(trace: RowTrace) -> dict[str, Any]:
    rhythm, places = trace.rhythm, trace.places
    forecast, *limits = trace.last[:, places].tolist()
    return {
        "row": trace.row.name,
        "outcomes": list(trace.row.outcomes),
        "counts": trace.counts.tolist(),
        "estimate": trace.estimates[-1, places].tolist(),
        "forecast": forecast,
        "band": limits[:2],
        "interval": limits[2:],
        "uncertainty": trace.uncertainties.item(-1),
        "uncertainty_is_bound": trace.bounded,
        "epsilon": trace.epsilons.item(-1),
        "auto": trace.auto,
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


def _with(names: list[str], others: list[str]) -> list[str]:
    """Return some names with any others, in alphabetical order if they were."""
    both = list(dict.fromkeys([*names, *others]))
    return sorted(both) if names == sorted(names) else both


def _widened(row: dict[str, Any], others: list[str]) -> dict[str, Any]:
    """Return a row with the other rows' outcomes too, at a chance of 0."""
    names, own = _with(row["outcomes"], others), {name: j for j, name in enumerate(row["outcomes"])}

    def wide(values: Any) -> Any:
        return np.insert(values, len(own), 0, axis=-1)[
            ..., [own.get(name, -1) for name in names]
        ].tolist()

    figures = {key: wide(row[key]) for key in ("estimate", "forecast", "band", "interval")}
    figures["changes"] = [
        one | {key: wide(one[key]) for key in ("before", "after")} for one in row["changes"]
    ]
    figures["rhythm"] = row["rhythm"] and row["rhythm"] | {"shares": wide(row["rhythm"]["shares"])}
    return row | figures | {"outcomes": names}


def moment(t: float) -> str:
    """Return a time for people: a date if it looks like a stamp since 1970."""
    if FIRST_STAMP < t < 1e10:
        return datetime.fromtimestamp(t, timezone.utc).strftime("%Y-%m-%d %H:%M:%S")
    return f"t = {t:.10g}"


def _lines(trace: RowTrace, names: list[str]) -> Iterator[str]:
    """Yield one row's lines, with a column for each of the names."""
    own = dict(zip(trace.row.outcomes, trace.places.tolist(), strict=True))
    # Each line has few distinct numbers, so those are spelt once and then picked.
    pick = itemgetter(-1, *(own.get(name, -1) for name in names))
    del own
    row, labels = _cell(trace.row.name), {j: _cell(trace.row.outcomes[j]) for j in trace.columns}
    figures = (
        trace.times,
        trace.outcomes,
        trace.uncertainties.round(6),
        trace.epsilons,
        trace.alarms,
    )
    for place, chances in enumerate(trace.estimates.round(6)):
        t, outcome, uncertainty, epsilon, alarm = (series.item(place) for series in figures)
        cells = ",".join(pick([*map(str, chances.tolist()), ""]))
        yield f"{t},{row},{labels[int(outcome)]},{uncertainty},{epsilon:.6g},{alarm}{cells}\r\n"


def _cell(name: str) -> str:
    """Quote a name, and keep a spreadsheet from running it as a formula."""
    safe = f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
    csv.writer(text := io.StringIO()).writerow([safe])
    return text.getvalue().removesuffix("\r\n")
