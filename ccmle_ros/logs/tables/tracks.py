"""What tells a table's vehicles, animals or episodes apart: columns, and restarts of a clock."""

import re
from itertools import pairwise
from statistics import median
from typing import Any

import numpy as np

from ccmle_ros.inputs.clock import FIRST_STAMP
from ccmle_ros.logs.log import LogOptions
from ccmle_ros.logs.tables.columns import Column, find
from ccmle_ros.logs.tables.table import Record, Table
from ccmle_ros.logs.words import MAYBE_TRACK, TRACK

MAX_TRIED = 60


def track_columns(
    table: Table, records: list[Record], used: list[Column], places: Any, options: LogOptions
) -> list[Column]:
    """Return them. `places` has x and y for each record, NaN where unknown, or is None."""
    if options.track_column:
        return list(filter(None, [find("track", table.columns, options)]))
    others = [column for column in table.columns if column not in used]
    sure = [column for column in others if re.fullmatch(TRACK, column.name)]
    if sure or places is None or not others:
        return sure
    known = np.flatnonzero(np.isfinite(places).all(axis=1) & places.any(axis=1))
    order = sorted(known.tolist(), key=lambda place: records[place].time)[:20_000]
    found = []
    for column in others[:MAX_TRIED] if len(order) > 3 else ():
        labels = np.unique(
            [records[place].cells[column.index] for place in order], return_inverse=True
        )[1]
        if 0 < labels.max() < len(order) / 3:
            gain = _gain(places[order], labels, bool(re.fullmatch(MAYBE_TRACK, column.name)))
            found.append((gain, -column.index, column))
    return [max(found)[2]] if found and max(found)[0] > 4 else []


def _gain(places: Any, labels: Any, named: bool) -> float:
    """Return how many times shorter the hops are when each label is a track of its own."""
    hops = np.hypot(*np.diff(places, axis=0).T)
    grouped = np.argsort(labels, kind="stable")
    within = np.hypot(*np.diff(places[grouped], axis=0).T)[np.diff(labels[grouped]) == 0]
    switches = np.diff(labels) != 0
    if named:
        return float(hops[switches].mean() / (within.mean() + 1e-12))
    # An unnamed column must change often, and be no coordinate in disguise.
    return float(hops.mean() / within.mean()) if switches.mean() > 0.3 and within.any() else 0.0


def runs(records: list[Record]) -> list[list[Record]]:
    """Split where a count of time goes back to its start, if it never goes back otherwise."""
    gaps = [b.time - a.time for a, b in pairwise(records)]
    resets = [place for place, gap in enumerate(gaps, 1) if gap < 0]
    first = min(record.time for record in records)
    if not resets or first >= FIRST_STAMP or 2 * len(resets) > len(gaps):
        return [records]
    usual = median(gap for gap in gaps if gap >= 0)
    parts = [records[a:b] for a, b in pairwise([0, *resets, len(records)])]
    # Each run then covers times that the one before covered. A file pasted twice is one run.
    restarts = all(
        b[0].time <= a[0].time + 2 * usual and b[-1].time >= a[0].time for a, b in pairwise(parts)
    )
    return parts if restarts and parts != [parts[0]] * 2 else [records]
