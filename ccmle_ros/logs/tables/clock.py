"""A table's clock. Each column that might be one is read, likeliest first, and tested."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.clock import FIRST_STAMP
from ccmle_ros.logs.log import SECONDS, LogOptions
from ccmle_ros.logs.tables import time_parts, times
from ccmle_ros.logs.tables.columns import UNIT_OF, Column, find, named
from ccmle_ros.logs.tables.numbers import read_degrees
from ccmle_ros.logs.tables.table import Record, Table
from ccmle_ros.logs.words import DOUBTFUL_TIMES, LIKELY_TIME, NAMES, TRACK

USUAL = f"{NAMES['time']} {NAMES['date']}".split()
EVIDENT = re.compile(rf"{times.STAMP.pattern}|\d\d?:\d\d:\d\d(\.\d+)?")
NOT_TIME = re.compile(r"°|℃|deg|[(\[]\s*[CKF]\s*[)\]]")


class Clock(NamedTuple):
    """The seconds of each row of a table, NaN where unreadable. With no columns, rows count."""

    columns: list[Column]
    stamps: list[float]
    unit: str = ""

    def records(self, table: Table) -> list[Record]:
        """Return the rows that have a time, in the order of the file."""
        rows = [Record(t, row) for t, row in zip(self.stamps, table.rows, strict=False) if row]
        records = [record for record in rows if math.isfinite(record.time)]
        table.skipped["unreadable time"] += len(rows) - len(records)
        return records


def find_clock(table: Table, options: LogOptions) -> Clock:
    """Return the likeliest clock that fits the data, unless a finer one fits too."""
    counted = Clock([], list(map(float, range(len(table.rows)))))
    if options.time_column:
        told = _told(table, options)
        return _readable(told, table) if told else counted
    best, unfit = None, []
    for rivals in _candidates(table, options):
        clocks = [read() for read in rivals]
        fitting = [clock for clock in clocks if _fits(clock, table)]
        unfit += [clock for clock in clocks if clock not in fitting]
        if fitting and (best is None or _ticks(fitting[0]) > 2 * _ticks(best)):
            best = _agreed(fitting) or best
        if best and np.nanmax(np.mod(best.stamps, times.DAY)) > 0 and _ticks(best) > 1:
            return best
    if best is None and unfit and unfit[0].columns[-1].name in NAMES["time"].split():
        heading = _readable(unfit[0], table).columns[-1].heading
        table.notes.add(f"column {heading!r} does not run like a clock; --time-column overrides")
    return best or counted


def _told(table: Table, options: LogOptions) -> Clock | None:
    """A column that is one part of a time brings the others with it."""
    column = find("time", table.columns, options)
    if column is None:
        return None
    for columns, read in time_parts.joined(table, options):
        if column == columns[-1] or (column in columns and len(columns) > 2):
            return Clock(columns, *read())
    return _read(table, column, options)


def _candidates(table: Table, options: LogOptions) -> Iterator[Sequence[Callable[[], Clock]]]:
    """Yield groups of readings that are equally likely."""

    def alone(columns: list[Column]) -> list[Callable[[], Clock]]:
        usable = [c for c in columns if not NOT_TIME.search(c.heading) and table.values(c)]
        return [partial(_read, table, column, options) for column in usable]

    def together(pair: time_parts.Joined) -> Clock:
        return Clock(pair[0], *pair[1]())

    joined = time_parts.joined(table, options)
    sure = [name for name in USUAL if name not in DOUBTFUL_TIMES]
    used = {columns[-1] for columns, _ in joined}
    for name in sure:
        yield from ([partial(together, pair)] for pair in joined if pair[0][-1].name == name)
        yield alone([column for column in named(name, table.columns) if column not in used])
    yield from ([partial(together, pair)] for pair in joined if pair[0][-1].name not in sure)
    others = [column for column in table.columns if column.name not in sure and column not in used]
    dated = [column for column in others if time_parts.holds(table, column, EVIDENT)]
    yield from (alone([column]) for column in dated)
    yield from (alone(named(name, others)) for name in DOUBTFUL_TIMES)
    yield alone([c for c in others if re.search(LIKELY_TIME, c.name) and c not in dated])


def _read(table: Table, column: Column, options: LogOptions) -> Clock:
    unit = column.unit if column.unit in (*SECONDS, "hhmmss", "min s") else ""
    cells = table.cells(column)
    if (zone := find("zone", table.columns, options)) and time_parts.holds(table, column, EVIDENT):
        cells = [
            f"{one} {name}".strip() for one, name in zip(cells, table.cells(zone), strict=True)
        ]
    if unknown := times.unknown_zones(cells):
        table.notes.add(f"the time zone {unknown[0]} is not known, and is taken for UTC")
    if column.name == "day" and all(re.fullmatch(r"\d{0,4}(\.\d+)?", cell) for cell in cells):
        unit = unit or "days"
    elif column.name in ("millis", "micros"):
        unit = unit or UNIT_OF[column.name]
    return Clock([column], *times.read_times(cells, column.heading, options, unit))


def _readable(clock: Clock, table: Table) -> Clock:
    if not np.isfinite(clock.stamps).any():
        column = clock.columns[-1]
        cell = next(iter(table.values(column)), "")
        raise ValueError(
            f"column {column.heading!r}: cannot read a time such as {cell[:40]!r}; "
            "choose another with --time-column, or --time-column none"
        )
    return clock


def _ticks(clock: Clock) -> int:
    return len(set(filter(math.isfinite, clock.stamps)))


def _agreed(clocks: list[Clock]) -> Clock | None:
    """Return the first, if the others give the same gaps. Else a flag must choose."""
    first = clocks[0]
    with np.errstate(invalid="ignore"):
        gaps = [np.nan_to_num(np.diff(clock.stamps)) for clock in clocks]
    if all(abs(other - gaps[0]).sum() <= 0.2 * abs(gaps[0]).sum() for other in gaps):
        return first
    if first.columns[0].name not in USUAL:
        return None
    headings = " and ".join(repr(clock.columns[-1].heading) for clock in clocks[:5])
    raise ValueError(f"columns {headings} could each be the time; choose with --time-column")


def _fits(clock: Clock, table: Table) -> bool:
    """Dates under a clock's name may come in any order. Anything else must run forward."""
    known = np.flatnonzero(np.isfinite(clock.stamps))
    if not len(known):
        return False
    stamps, name = np.array(clock.stamps)[known], clock.columns[-1].name
    trusted = name in USUAL and name not in DOUBTFUL_TIMES
    evident = np.median(stamps) >= FIRST_STAMP or clock.unit.rstrip("?") not in SECONDS
    dated = evident and clock.unit != "time of day"  # which may also be how long something took
    if (dated and trusted) or (evident and len(clock.columns) > 1):
        return True
    if len(known) < sum(map(bool, table.rows)) / 2 and not trusted:
        return False
    if _runs_forward(stamps):
        return True
    rows = [table.rows[place] or [] for place in known.tolist()]
    tracks = [column.index for column in table.columns if re.fullmatch(TRACK, column.name)]
    labels = np.unique([str([row[i] for i in tracks]) for row in rows], return_inverse=True)[1]
    # A column such as `trial` may give each row a track of its own.
    grouped = stamps[np.argsort(labels, kind="stable")] if labels.max() < len(rows) / 2 else stamps
    return (
        _runs_forward(grouped)
        or ((trusted or evident) and _runs_forward(stamps[::-1]))
        or (trusted and _is_even(stamps))
        or _untangles(stamps, rows, table.columns)
    )


def _runs_forward(stamps: Vector) -> bool:
    """Allow for episodes that count from 0 or 1, for jitter, and for sources that take turns."""
    gaps, least = np.diff(stamps), stamps.min()
    rises, falls = (gaps > 0).sum(), gaps < 0
    if falls.any() and 0 <= least <= 1:
        falls &= stamps[1:] > least + np.median(abs(gaps)) / 2
    if falls.sum() <= max(rises / 9, rises > 1):
        return True
    lags = range(2, min(len(stamps) // 4, 12) + 1)
    return any((stamps[lag:] > stamps[:-lag]).mean() >= 0.9 for lag in lags)


def _is_even(stamps: Vector) -> bool:
    """Return whether these are the ticks of a steady clock, in some order."""
    gaps = np.diff(np.sort(stamps))
    return bool((abs(gaps - np.median(gaps)) < np.median(gaps) / 10).mean() > 0.8)


def _untangles(stamps: Vector, rows: list[list[str]], columns: list[Column]) -> bool:
    """Return whether sorting by these makes a coordinate far smoother."""
    for name in f"{NAMES['lat']} {NAMES['lon']} x y".split():
        for column in named(name, columns):
            values = np.array([read_degrees(row[column.index]) for row in rows])
            values[~(abs(values) < 1e12)] = math.nan
            before, after = (np.nansum(abs(np.diff(v))) for v in (values, values[stamps.argsort()]))
            if after < before / 2:
                return True
    return False
