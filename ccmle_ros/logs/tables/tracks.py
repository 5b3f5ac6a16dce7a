"""The columns that tell a table's vehicles, animals or episodes apart."""

import re
from typing import Any

import numpy as np

from ccmle_ros.logs.log import LogOptions
from ccmle_ros.logs.tables.columns import Column, find
from ccmle_ros.logs.tables.table import Record, Table

NOUNS = "vehicle|animal|individual|episode|trial|robot|agent|bus|car|taxi|drone|bird|sonde|device"
NOUNS += "|trip|flight|trajectory|traj|rollout|session|subject|participant|seed|ep|run|buoy"
SURE = re.compile(
    rf"({NOUNS})(id|idx|index|no|nr|num|number|name|ref|localidentifier)?"
    r"|(track|tag|unit|user|env|object|segment|trackseg)(id|fid|no|number|localidentifier)"
    r"|serial|(payload)?callsign|mmsi|icao(24)?|imei"
)
# Such a column may hold a heading or a row's number, so the positions must bear it out.
MAYBE = re.compile(r"track|tag|name|.*id")
MAX_TRIED = 60


def track_columns(
    table: Table, records: list[Record], used: list[Column], places: Any, options: LogOptions
) -> list[Column]:
    """Return them. `places` has x and y for each record, NaN where unknown, or is None."""
    if options.track_column:
        return list(filter(None, [find("track", table.columns, options)]))
    others = [column for column in table.columns if column not in used]
    sure = [column for column in others if SURE.fullmatch(column.name)]
    if sure or places is None:
        return sure
    known = np.flatnonzero(np.isfinite(places).all(axis=1) & places.any(axis=1))
    order = sorted(known.tolist(), key=lambda place: records[place].time)[:20_000]
    found = []
    for column in others[:MAX_TRIED] if len(order) > 3 else ():
        labels = np.unique(
            [records[place].cells[column.index] for place in order], return_inverse=True
        )[1]
        if 0 < labels.max() < len(order) / 3:
            gain = _gain(places[order], labels, bool(MAYBE.fullmatch(column.name)))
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
