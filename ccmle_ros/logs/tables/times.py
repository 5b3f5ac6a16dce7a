"""Times as people write them, in seconds. What cannot be read is NaN."""

import math
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timezone
from itertools import pairwise
from statistics import median
from unicodedata import normalize

from ccmle_ros.inputs.checks import require
from ccmle_ros.logs.log import SECONDS, LogOptions
from ccmle_ros.logs.tables.numbers import looks_numeric, read_numbers
from ccmle_ros.logs.words import ZONES

DAY = 86400.0
SPREADSHEET_EPOCH = 25569  # days from 1899-12-30 to 1970-01-01
OFFSETS = {name: int(3600 * hours) for hours, names in ZONES.items() for name in names.split()}
REGION = re.compile(r"\[?([A-Z][a-z]+/[A-Za-z_/-]+)\]?$")  # such as Europe/Vienna
CLOCK = re.compile(
    r"(\d{1,3}):(\d\d?)(?::(\d\d?(?:[.,]\d+)?)(?::(\d{1,9}))?)?\s*(?:([AP])\.?M\.?)?\s*([A-Z]{1,4})?",
    re.I,
)
YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)(?!\d)")
STAMP = re.compile(r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d{4})([ T_-].*)?")
# A date and a time with marks of any kind, as in file names: 2024-3-14--09-58-30-45.
MARKED = re.compile(
    r"(\d{4}\D\d\d?\D\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d{8})[-_ T/.]{1,3}"
    r"(\d\d?)([-_.:/ ]|)(\d\d?)\3(\d\d?)(?:(\.\d+)|(?:\3|_)(\d{1,9}))?Z?"
)
PACKED = re.compile(r"([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d+)?")
END_OF_DAY = re.compile(r"(?<=[T ])24(?=:00(:00(\.0+)?)?(?![\d:.]))")
COMPACT_DATE = re.compile(r"(19|20)\d\d(0\d|1[0-2])[0-3]\d(([01]\d|2[0-3])[0-5]\d[0-5]\d)?")


def read_times(
    cells: list[str], column: str, options: LogOptions, unit: str = ""
) -> tuple[list[float], str]:
    """Read a column of numbers, clock times or dates. `unit` is the header's, if it has one.

    Return the times, and their unit: with a `?` if only their size spoke for it.
    """
    filled = [cell for cell in cells if cell]
    sample = filled[:: len(filled) // 200 + 1]
    unit = unit if options.time_unit == "auto" else options.time_unit

    def mostly(matches: Sequence[object]) -> bool:
        return sum(map(bool, matches)) > len(matches) / 2

    if unit == "min s":
        cells = sample = ["0:{:0>2}:{:0>2}".format(*[*cell.split(), "", ""][:2]) for cell in cells]
    # 09-58-30 is a time of day if any middle part could be no day and no month.
    if re.search(r"(?m)^\d\d?[-.h](00|3[2-9]|[45]\d)[-.m]\d\ds?$", "\n".join(filled)):
        cells, sample = (
            [re.sub("[-.hm]", ":", c).rstrip("s") for c in some] for some in (cells, sample)
        )
    if mostly([CLOCK.fullmatch(cell) for cell in sample]):
        return unwrap_days([read_clock(cell) for cell in cells]), "time of day"
    if digits := unit in ("", "hhmmss") and (packing(filled, bool(unit)) or 6 * bool(unit)):
        return unwrap_days([read_clock(unpack(cell, digits)) for cell in cells]), "HHMMSS"
    dated = [YEAR_LAST.fullmatch(cell) or COMPACT_DATE.fullmatch(cell) for cell in sample]
    numbers = [looks_numeric(c) and len(re.findall(r"\D\d\d?\b", c)) < 3 for c in sample]
    if mostly(numbers) and (unit or not all(dated[:-1] or dated)):
        return _numeric(read_numbers(cells, column, options.decimal), column, unit)
    return read_dates(cells, column, options), "date"


def read_dates(cells: list[str], column: str, options: LogOptions) -> list[float]:
    """Read a column of dates, all with the day first or all with the month."""
    day_first = _day_first(cells, column, options)
    return list(map({cell: read_stamp(cell, day_first) for cell in set(cells)}.__getitem__, cells))


def unknown_zones(cells: list[str]) -> list[str]:
    """Return the names of zones in some times that we cannot place."""
    names = re.findall(
        r":\d\d(?:\.\d+)?(?: [AP]M)? ([A-Z]{3,5})\b", "\n".join(cells[:: len(cells) // 999 + 1])
    )
    return sorted(set(names) - OFFSETS.keys())


def packing(cells: list[str], dated: bool = False) -> int:
    """Return 6 if numbers are HHMMSS, 8 or 9 with hundredths or thousandths, or else 0.

    Counted seconds do not skip from 59 to 100. `dated`: a time of day is to be expected.
    """
    for digits in (6, 8, 9) if cells else ():
        if not all(PACKED.fullmatch(unpack(cell, digits)) for cell in cells):
            continue
        plain = [float(cell) / 10 ** (digits - 6) for cell in cells]
        if max(plain) < 10_000 and not (dated or all(len(cell) >= digits for cell in cells)):
            continue
        padded = any(re.match(rf"0\d{{{digits - 1}}}", cell) for cell in cells)
        clock = unwrap_days([read_clock(unpack(cell, digits)) for cell in cells])
        skips = len({t // 60 for t in clock}) > 3 and len({t % 60 // 1 for t in clock}) > 40
        if padded or skips or _raggedness(clock) < _raggedness(plain) / 2:
            return digits
        if dated and (digits == 6 or len(set(plain)) > 7):
            return digits
    return 0


def unpack(cell: str, digits: int) -> str:
    """Return a packed time as HH:MM:SS. A spreadsheet may have dropped the leading zeros."""
    whole, point, part = cell.partition(".")
    if not whole.isdecimal() or len(whole) > digits or (point and digits > 6):
        return ""
    whole = whole.zfill(digits)
    return f"{whole[:2]}:{whole[2:4]}:{whole[4:6]}.{whole[6:]}{part}".rstrip(".")


def six_digit_dates(cells: list[str], options: LogOptions) -> list[str] | None:
    """Return YYMMDD or DDMMYY as ISO dates, in the order that spans the least time, if one does."""
    forms = {"ymd": "%y%m%d", "dmy": "%d%m%y", "mdy": "%m%d%y"}
    readings = []
    for form in [forms[options.date_order]] if options.date_order in forms else forms.values():
        with suppress(ValueError):
            dates = {cell: datetime.strptime(cell.zfill(6), form) for cell in set(cells) - {""}}
            readings.append((max(dates.values()) - min(dates.values()), dates))
    readings.sort(key=lambda reading: reading[0])
    if not readings or any(r[0] == readings[0][0] and r[1] != readings[0][1] for r in readings):
        return None
    return [f"{readings[0][1][cell]:%Y-%m-%d}" if cell else "" for cell in cells]


def _raggedness(times: list[float]) -> float:
    """Return the share of gaps that are far from the usual one."""
    gaps = [b - a for a, b in pairwise(sorted(set(times)))] or [1.0]
    usual = median(gaps)
    return sum(abs(gap - usual) > usual / 2 for gap in gaps) / len(gaps)


def unwrap_days(times: list[float]) -> list[float]:
    """Add a day to times of day for each midnight passed, whichever way the rows run."""
    known = [t for t in times if math.isfinite(t)]
    if len(known) < 2 or max(known) > DAY:
        return times
    steps = [math.remainder(b - a, DAY) for a, b in pairwise(known)]
    if sum(abs(step) > DAY / 4 for step in steps) and known in (sorted(known), sorted(known)[::-1]):
        return times
    if min(sum(step > 0 for step in steps), sum(step < 0 for step in steps)) > len(steps) / 10:
        # In no order at all, the log begins after the longest stretch with no row.
        circle = sorted(known)
        _, start = max(((b - a) % DAY, b) for a, b in pairwise([*circle, circle[0]]))
        return [t + DAY * (t < start) for t in times]
    unwrapped, last = [], known[0]
    for t in times:
        if math.isfinite(t):
            t = last = t + DAY * round((last - t) / DAY)
        unwrapped.append(t)
    first_day = DAY * math.floor(min(t for t in unwrapped if math.isfinite(t)) / DAY)
    return [t - first_day for t in unwrapped]


def read_clock(cell: str) -> float:
    """Read a time of day."""
    match = CLOCK.fullmatch(cell)
    if not match or (match[6] or "Z").upper() not in OFFSETS:
        return math.nan
    hours, minutes, seconds, thousandths, half, zone = match.groups(default="")
    hour = int(hours) % 12 + 12 * (half.upper() == "P") if half else int(hours)
    return (
        hour * 3600
        - OFFSETS.get(zone.upper(), 0)
        + int(minutes) * 60
        + float(seconds.replace(",", ".") or 0)
        + _fraction(thousandths)
    )


def _fraction(digits: str) -> float:
    """After any mark but a point, a count of milliseconds is often not padded."""
    return int(digits or 0) / 10.0 ** max(len(digits), 3)


def _numeric(values: list[float], column: str, unit: str) -> tuple[list[float], str]:
    known = sorted(value for value in values if math.isfinite(value))
    if not known:
        return values, unit
    typical = median(known)
    serial = known[0] > 20_000 and known[-1] < 80_000  # a spreadsheet's days, 1954 to 2119
    if not unit and serial and "date" in column.lower():
        unit = "days"
    if not unit and serial and known[-1] - known[0] < 0.02 * (len(known) - 1):
        raise ValueError(
            f"column {column!r}: {typical:g} may be seconds or a spreadsheet's days; "
            "settle it with --time-unit s or --time-unit days"
        )
    # Stamps since 1970 tell their unit by their size.
    sizes = (("ns", 1e17), ("us", 1e14), ("ms", 1e11), ("s", 0))
    doubt = "" if unit else "?"
    unit = unit or next(name for name, least in sizes if abs(typical) >= least)
    offset = SPREADSHEET_EPOCH if unit == "days" and serial else 0
    times = [round((value - offset) * SECONDS[unit], 3 if offset else 9) for value in values]
    return believable(times), unit + doubt


def believable(times: list[float]) -> list[float]:
    """Return NaN for any time that no clock could show."""
    return [t if abs(t) < 1e15 else math.nan for t in times]


def _day_first(cells: list[str], column: str, options: LogOptions) -> bool:
    if options.date_order != "auto":
        return options.date_order == "dmy"
    dates = {match.groups(): match[0] for match in map(YEAR_LAST.match, cells) if match}
    day_first = any(int(first) > 12 or mark == "." for first, mark, _, _ in dates)
    month_first = any(int(second) > 12 for _, _, second, _ in dates)
    if day_first == month_first and any(int(a) != int(b) for a, _, b, _ in dates):
        raise ValueError(
            f"column {column!r}: {next(iter(dates.values()))} may have the day or the month "
            "first; settle it with --date-order dmy or --date-order mdy"
        )
    return day_first


def read_stamp(cell: str, day_first: bool = False) -> float:
    """Read a date, with or without a time. With no zone it is UTC, and 24:00 ends its day."""
    cell, late = END_OF_DAY.subn("00", normalize("NFKC", cell).strip())
    if late or not cell:
        return read_stamp(cell, day_first) + DAY if late else math.nan
    if (marked := MARKED.fullmatch(cell)) and (marked[3] != ":" or marked[7] or cell[4] in ":_"):
        day, hour, _, minute, second, decimals, count = marked.groups(default="")
        within = read_clock(f"{hour}:{minute}:{second}{decimals}") + _fraction(count)
        return read_stamp(re.sub("[:_ ]", "-", day), day_first) + within
    zone, cell = timezone.utc, re.sub(r"(GMT|UTC) ?(?=[-+]\d)", "", cell)  # POSIX reverses those
    if region := "/" in cell and REGION.search(cell):
        zone, cell = require("dateutil.tz", "logs").gettz(region[1]), cell[: region.start()].strip()
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        parser = require("dateutil.parser", "logs")
        options = {"dayfirst": day_first and bool(YEAR_LAST.match(cell))}
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of zone names that it does not know
                moment = parser.parse(
                    cell[:64], default=datetime(1, 1, 1), tzinfos=OFFSETS, **options
                )
                moment.utcoffset()  # which raises if it is impossible
        except (ValueError, OverflowError):
            return math.nan
        if moment.year < 1000:
            return math.nan
    return moment.replace(tzinfo=moment.tzinfo or zone).timestamp() if zone else math.nan
