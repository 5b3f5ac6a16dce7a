"""A time that is spread over several columns: the sum of a day, a time of day, or their parts."""

import calendar
import math
import re
from collections.abc import Callable
from datetime import date
from functools import partial
from itertools import pairwise

from ccmle_ros.logs.log import LogOptions
from ccmle_ros.logs.tables import times
from ccmle_ros.logs.tables.columns import Column
from ccmle_ros.logs.tables.numbers import read_degrees
from ccmle_ros.logs.tables.table import Table
from ccmle_ros.logs.words import NAMES, PARTS

LIMITS = {"year": 2200, "month": 12, "day": 367, "hour": 24, "minute": 60, "second": math.inf}
MONTHS = {name.lower(): number for number, name in enumerate(calendar.month_abbr) if name}
DATE = re.compile(r"\d{1,4}([-/.])(\d\d?|[A-Za-z]{3})\1\d{1,4}( 00:00:00)?")

Reading = tuple[list[float], str]  # as `read_times` returns
Joined = tuple[list[Column], Callable[[], Reading]]


def holds(table: Table, column: Column, pattern: re.Pattern[str]) -> bool:
    """Return whether most of a column's first cells are of a form."""
    cells = table.values(column, 200) or table.values(column)[:20]
    return sum(bool(pattern.fullmatch(cell)) for cell in cells) > len(cells) / 2


def joined(table: Table, options: LogOptions) -> list[Joined]:
    """Return each set of columns that makes a time, the finest last, and what reads it."""
    parts = _parts(table)
    dates = [
        column
        for column in table.columns
        if holds(table, column, DATE)
        or (re.search("dat(e|um)$", column.name) and holds(table, column, re.compile(r"\d{5,8}")))
    ]
    # A day alone is a count of days. Without it, a month says nothing.
    days = [parts[name] for name in ("year", "month", "day") if name in parts] * ("day" in parts)
    fine = {name: parts[name] for name in PARTS if name in parts and PARTS[name][1]}
    found: list[Joined] = []
    for column in table.columns:
        if (dates or days) and column not in dates and _is_time_of_day(table, column, bool(dates)):
            before = sorted(dates, key=lambda one: abs(one.index + 0.9 - column.index))[:1] or days
            found.append(
                ([*before, column], partial(_sum, table, before, parts, {}, column, options))
            )
        elif dates and column not in dates and _restarts_daily(table, column, dates[0]):
            read = partial(_sum, table, dates[:1], parts, {"second": column}, None, options)
            found.append(([dates[0], column], read))
    before = days if len(days) > 1 or not dates else dates[:1]
    before = before if "hour" in fine or not fine else []
    if len(before) + len(fine) > 1:
        read = partial(_sum, table, before, parts, fine, None, options)
        found.append(([*before, *fine.values()], read))
    return found


def _is_time_of_day(table: Table, column: Column, dated: bool) -> bool:
    timely = column.name in NAMES["time"].split() or re.search("time$|hh?mm", column.name)
    if timely and column.unit in ("", "hhmmss") and column.name != "step":
        return holds(table, column, times.CLOCK) or bool(
            times.packing(table.values(column, 2000), dated)
        )
    return holds(table, column, times.CLOCK) and column.name not in ("duration", "pace")


def _restarts_daily(table: Table, column: Column, day: Column) -> bool:
    """Return whether a column counts seconds since midnight, and a midnight passes."""
    if column.name not in NAMES["time"].split() or column.name == "step":
        return False
    rows = zip(map(read_degrees, table.cells(column)), table.cells(day), strict=True)
    falls = [(a, one != other) for (a, one), (b, other) in pairwise(rows) if b < a]
    return bool(falls) and all(
        times.DAY / 2 < last <= times.DAY and turned for last, turned in falls
    )


def _parts(table: Table) -> dict[str, Column]:
    """Return the columns that are parts by their names and their values."""
    found: dict[str, Column] = {}
    for column in table.columns[:200]:
        words = column.words + ((column.unit,) if column.heading[-1:].isalpha() else ())
        last = next(filter(None, reversed(words)), "")
        for name, (pattern, seconds) in PARTS.items():
            if name not in found and any(re.fullmatch(pattern, w) for w in (last, column.name)):
                values = [_number(cell) for cell in table.values(column, 2000)]
                limit = LIMITS.get(name) or 1 / seconds
                # `m` is a month only after a year, and `d` a day only after a month.
                before = {"month": "year", "day": "month"}.get(name) if len(last) < 2 else None
                early = (name == "month" and "hour" in found) or (before and before not in found)
                if sum(0 <= value <= limit for value in values) > 0.9 * len(values) and not early:
                    found[name] = column
                    break
    # Each part of a time of day needs its neighbour: `h` may be a height, and `min` a minimum.
    chain = ["hour", "minute", "second"]
    if "hour" in found and len(found["hour"].name) == 1 and not found.keys() >= set(chain):
        del found["hour"]
    if "minute" in found and "hour" not in found:
        del found["minute"]
    fractions = [name for name in found if 0 < PARTS[name][1] < 1]
    whole = "second" in found and all("." not in c for c in table.values(found["second"], 200))
    beside = [
        name for name in fractions if whole and found[name].index == found["second"].index + 1
    ]
    alone = "minute" not in found and not (beside and "hour" not in found)
    for name in [*set(fractions) - set(beside), *["second", *beside] * alone]:
        found.pop(name, None)
    return found


def _number(cell: str) -> float:
    return MONTHS.get(cell[:3].lower()) or read_degrees(cell)


def _sum(
    table: Table,
    before: list[Column],
    parts: dict[str, Column],
    fine: dict[str, Column],
    clock: Column | None,
    options: LogOptions,
) -> Reading:
    if clock:
        cells = table.cells(clock)
        digits = times.packing([cell for cell in cells if cell], dated=True)
        within = [
            times.read_clock(times.unpack(cell, digits) if digits else cell) for cell in cells
        ]
    else:
        columns = [
            [PARTS[n][1] * _number(cell) for cell in table.cells(c)] for n, c in fine.items()
        ]
        within = list(map(sum, zip(*columns, strict=True))) or [0.0] * len(table.rows)
    within = times.believable(within)
    days = _midnights(table, before, parts, options) if before else None
    if days is None:
        return (
            (times.unwrap_days(within), "time of day") if clock or "hour" in fine else (within, "s")
        )
    return times.believable([day + rest for day, rest in zip(days, within, strict=True)]), "date"


def _midnights(
    table: Table, columns: list[Column], parts: dict[str, Column], options: LogOptions
) -> list[float] | None:
    """Return when each row's day began, or None if that cannot be told and does not matter."""
    if columns[-1] == parts.get("day"):
        given = {name: table.cells(parts[name]) for name in parts if parts[name] in columns}
        absent = {"year": ["1970"] * len(table.rows), "month": ["1"] * len(table.rows)}
        year, month, day = (map(_number, (absent | given)[n]) for n in ("year", "month", "day"))
        midnights = list(map(_midnight, year, month, day))
        # With no month, a day that falls back has passed into the next.
        wrapped = len(columns) == 1 and any(b < a for a, b in pairwise(midnights))
        return None if wrapped else midnights
    cells = table.cells(columns[0])
    if all(re.fullmatch(r"\d{5,6}|0?", cell) for cell in cells):
        known = times.six_digit_dates([cell.strip("0") and cell for cell in cells], options)
        if known is None:
            doubt = f"{max(cells)} may be YYMMDD or DDMMYY"
            if len(set(cells) - {""}) > 1:
                raise ValueError(f"{doubt}; settle it with --date-order")
            table.notes.add(f"{doubt}, so it is unused; see --date-order")
            return None
        cells = known
    return times.read_dates(cells, columns[0].heading, options)


def _midnight(year: float, month: float, day: float) -> float:
    try:
        first = date(int(year) + (1900 + 100 * (year < 70)) * (year < 100), int(month), 1)
    except (ValueError, OverflowError):
        return math.nan
    return ((first - date(1970, 1, 1)).days + day - 1) * times.DAY
