"""A table's rows with their times, in runs that a restart of the clock keeps apart."""

import math
import re
from itertools import pairwise
from statistics import median

from ccmle_ros.inputs.clock import FIRST_STAMP
from ccmle_ros.logs.log import SECONDS, Log, LogOptions
from ccmle_ros.logs.tables import times
from ccmle_ros.logs.tables.columns import Column, find
from ccmle_ros.logs.tables.table import Record, Table


def time_columns(table: Table, options: LogOptions) -> list[Column]:
    """Return the column of times, or those of a date and a time of day, or none."""
    time, date = (find(role, table.columns, options) for role in ("time", "date"))
    if time and date and time != date:
        cells = table.values(time, 2000)
        packed = time.unit in ("", "hhmmss") and times.is_packed(cells, _looks_dated(table, date))
        return [date, time] if packed or any(map(times.CLOCK.fullmatch, cells[:20])) else [time]
    if time or options.time_column:
        return [time] if time else []
    likely = [column for column in table.columns if re.search("time|date", column.name)]
    return [date] if date else likely if len(likely) == 1 else []


def timed_records(table: Table, clock: list[Column], options: LogOptions, log: Log) -> list[Record]:
    """Return the rows that have a time, in the order of the file."""
    if not clock:
        return [Record(float(place), row) for place, row in enumerate(table.rows) if row]
    rows, column = [row for row in table.rows if row], clock[-1]
    cells = [row[column.index].strip(" '") for row in rows]
    unit = column.unit if column.unit in (*SECONDS, "hhmmss", "min s") else ""
    if len(clock) == 2:
        cells, unit = _with_dates([row[clock[0].index] for row in rows], cells, options, log), ""
    stamps, log.units["time"] = times.read_times(cells, column.heading, options, unit)
    records = [Record(*pair) for pair in zip(stamps, rows, strict=True) if math.isfinite(pair[0])]
    if not records:
        raise ValueError(
            f"column {column.heading!r}: cannot read a time such as {cells[0][:40]!r}; "
            "choose another with --time-column, or --time-column none"
        )
    table.skipped["unreadable time"] += len(rows) - len(records)
    return records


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


def _looks_dated(table: Table, date: Column) -> bool:
    return date.name != "day" and all(len(cell) >= 5 for cell in table.values(date, 20))


def _with_dates(dates: list[str], clocks: list[str], options: LogOptions, log: Log) -> list[str]:
    if not any(":" in cell for cell in clocks):
        clocks = list(map(times.unpack, clocks))
    if all(re.fullmatch(r"\d{5,6}|", cell) for cell in dates):
        known = times.six_digit_dates(dates, options)
        if known is None:
            if len(set(dates) - {""}) > 1:
                raise ValueError(f"{dates[0]} may be YYMMDD or DDMMYY; settle it with --date-order")
            log.notes.add(f"{dates[0]} may be YYMMDD or DDMMYY, so it is unused; see --date-order")
            return clocks
        dates = known
    # A workbook's date has a midnight of its own.
    return [
        f"{date.removesuffix(' 00:00:00')} {clock}"
        for date, clock in zip(dates, clocks, strict=True)
    ]
