"""Tables of positions, of states and actions, or of named outcomes."""

import math
import re
from collections import Counter
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from ccmle_ros.logs.columns import Column, find
from ccmle_ros.logs.log import SECONDS, Log, LogOptions, Step, in_order
from ccmle_ros.logs.numbers import looks_numeric, read_degrees, read_numbers
from ccmle_ros.logs.table import FREE_TEXT, Row, Table, split_table
from ccmle_ros.logs.times import CLOCK, read_times
from ccmle_ros.sensing.gps import Fix
from ccmle_ros.sensing.pose import Pose

ROLES = {
    "gps": ("lat", "lon"),
    "transitions": ("state", "action"),
    "grid": ("x", "y"),
    "outcomes": ("outcome",),
}
PLACEHOLDERS = {"", "-", "--", "?", "n/a", "na", "nan", "null", "#n/a"}
NO_FIX = {"no fix", "nofix", "no_fix", "none", "invalid", "void", "v", "false", "-1"}
DEGREES_IN = {"rad": 180 / math.pi, "e7": 1e-7}
METRES_IN = {"cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048}


class Record(NamedTuple):
    """A row with its time, and its place in the file."""

    time: float
    place: int
    cells: Row


def read_table(text: str, options: LogOptions) -> Log:
    """Read a CSV or TSV file."""
    table = split_table(text, options)
    if not any(table.rows):
        reasons = f" that fit it ({', '.join(+table.skipped)})" if +table.skipped else ""
        raise ValueError(f"the table has a header but no rows{reasons}")
    mode, used = _choose(table, options)
    if mode == "transitions" and (following := find("next", table.columns, options)):
        used.append(following)
    _drop_cut_off_cell(table, used)
    clock = _time_columns(table, options)
    records = _records(table, clock, options)
    log = Log(mode, f"table, columns {', '.join(c.heading for c in clock + used)}", table.skipped)
    log.timed = bool(clock)
    if not clock:
        log.notes.add("no column of times was found, so rows count as steps; see --time-column")
    cells = [[record.cells[column.index] for record in records] for column in used]
    times = [record.time for record in records]
    if mode == "gps":
        log.fixes = _fixes(table, records, used, options)
    elif mode == "grid":
        xs, ys = (
            [
                METRES_IN.get(c.unit, 1) * value
                for value in read_numbers(given, c.heading, options.decimal)
            ]
            for c, given in zip(used, cells, strict=True)
        )
        log.motion = [Pose(*values) for values in zip(times, xs, ys, strict=True)]
    else:
        _add_steps(log, records, cells)
    return log


def _choose(table: Table, options: LogOptions) -> tuple[str, list[Column]]:
    """Return the mode, and the columns of its roles."""
    if options.mode == "commands":
        raise ValueError("--mode commands needs a bag")
    headings = ", ".join(column.heading for column in table.columns[:20])
    told = [m for m, roles in ROLES.items() if any(getattr(options, f"{r}_column") for r in roles)]
    for mode in [options.mode] if options.mode != "auto" else told or ROLES:
        found = [find(role, table.columns, options) for role in ROLES[mode]]
        if mode == "outcomes" and not found[0]:
            found = [_only_named_column(table, options)]
        missing = [role for role, column in zip(ROLES[mode], found, strict=True) if not column]
        if not missing:
            return mode, [column for column in found if column]
        if told or options.mode != "auto" or (mode == "gps" and any(found)):
            raise ValueError(f"no {missing[0]} column among {headings}; use --{missing[0]}-column")
    raise ValueError(
        f"no positions, states or outcomes among {headings}; "
        "name them with --lat-column and --lon-column, --state-column and --action-column, "
        "or --outcome-column"
    )


def _only_named_column(table: Table, options: LogOptions) -> Column | None:
    if state := find("state", table.columns, options):
        return state
    rows = [row for row in table.rows[:500] if row]
    clock = _time_columns(table, options)
    named = []
    for column in table.columns:
        cells = [row[column.index] for row in rows if row[column.index].lower() not in PLACEHOLDERS]
        wordy = sum(not looks_numeric(cell) and not cell[0].isdigit() for cell in cells)
        if column not in clock and (wordy > len(rows) / 2 or len(table.columns) == 1):
            named.append(column)
    named = [column for column in named if not FREE_TEXT.search(column.name)] or named
    if len(named) > 1:
        headings = ", ".join(column.heading for column in named)
        raise ValueError(f"several columns could be the outcome ({headings}); use --outcome-column")
    return named[0] if named else None


def _drop_cut_off_cell(table: Table, used: list[Column]) -> None:
    """Drop a last row whose last cell is unlike all before it, in the way that a cut makes it."""
    last, earlier = table.rows[-1], [row[-1] for row in table.rows[:-1] if row and row[-1]]
    if not (table.unterminated and last and len(earlier) > 2 and table.columns[-1] in used):
        return
    if looks_numeric(earlier[-1]):
        cut = _decimals(last[-1]) < min(map(_decimals, earlier))
    else:
        cut = last[-1] not in earlier and any(cell.startswith(last[-1]) for cell in earlier)
    if cut:
        table.rows.pop()
        table.skipped["cut off"] += 1


def _decimals(cell: str) -> int:
    return len(match[1]) if (match := re.search(r"[.,](\d+)", cell)) else 0


def _time_columns(table: Table, options: LogOptions) -> list[Column]:
    """Return the column of times, or those of a date and a time of day, or none."""
    time, date = (find(role, table.columns, options) for role in ("time", "date"))
    if time and date and time != date:
        cells = [row[time.index] for row in table.rows[:20] if row]
        return [date, time] if any(map(CLOCK.fullmatch, cells)) else [time]
    if time or options.time_column:
        return [time] if time else []
    likely = [column for column in table.columns if re.search("time|date", column.name)]
    return [date] if date else likely if len(likely) == 1 else []


def _records(table: Table, clock: list[Column], options: LogOptions) -> list[Record]:
    """Return the rows in order of time, each once."""
    rows = [(place, row) for place, row in enumerate(table.rows) if row]
    if not clock:
        return [Record(float(place), place, row) for place, row in rows]
    cells = [" ".join(row[column.index] for column in clock).strip(" '") for _, row in rows]
    unit = clock[-1].unit if clock[-1].unit in SECONDS else ""
    times = read_times(cells, clock[-1].heading, options, unit)
    if not any(map(math.isfinite, times)):
        raise ValueError(
            f"column {clock[-1].heading!r}: cannot read a time such as {cells[0][:40]!r}; "
            "choose another with --time-column, or --time-column none"
        )
    records: dict[tuple[str, ...], Record] = {}
    repeats = 0
    for t, (place, row) in zip(times, rows, strict=True):
        if not math.isfinite(t):
            table.skipped["unreadable time"] += 1
        elif tuple(row) in records:
            repeats += 1
        else:
            records[tuple(row)] = Record(t, place, row)
    table.skipped["repeated"] += repeats
    return in_order(list(records.values()))


def _fixes(
    table: Table, records: list[Record], used: list[Column], options: LogOptions
) -> list[Fix]:
    status = find("status", table.columns, options)
    # A status of 0 is a fix in ROS, and none in the columns named after NMEA's quality.
    no_fix = NO_FIX | ({"0"} if status and status.name != "status" else set())
    fixes = []
    for t, _, cells in records:
        latitude, longitude = (
            read_degrees(cells[c.index]) * DEGREES_IN.get(c.unit, 1) for c in used
        )
        valid = all(cells[column.index].lower() not in PLACEHOLDERS for column in used)
        valid = valid and not (status and cells[status.index].lower() in no_fix)
        fixes.append(Fix(t, latitude, longitude, valid))
    return fixes


def _add_steps(log: Log, records: list[Record], columns: list[list[str]]) -> None:
    """Add a step for each row with its outcome in it, or else for each two rows in a row."""
    spellings: dict[str, str] = {}
    for cell, _ in Counter(cell for cells in columns for cell in cells).most_common():
        spellings.setdefault(cell.casefold(), "" if cell.lower() in PLACEHOLDERS else cell)
    names = [[spellings[cell.casefold()] for cell in cells] for cells in columns]
    if len(names) == 2:
        gaps = [b.time - a.time for a, b in pairwise(records)]
        stepped = bool(gaps) and median(gaps) == 1 and all(gap.is_integer() for gap in gaps)
        limit = 1 if stepped else 10 * median(gaps or [0]) or math.inf
        names.append(
            [state if gap <= limit else "" for state, gap in zip(names[0][1:], gaps, strict=True)]
        )
    for record, *row in zip(records, *names, strict=False):
        if all(row):
            log.steps.append(Step(record.time, *["", "", *row][-3:]))
        else:
            log.skipped["gap or missing name"] += 1
