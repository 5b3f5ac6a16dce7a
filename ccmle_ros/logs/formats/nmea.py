"""NMEA 0183: the RMC, GGA, GNS and GLL sentences of any talker."""

import math
import re
from collections.abc import Iterator
from datetime import datetime, timezone
from functools import reduce
from itertools import groupby
from operator import xor

from ccmle_ros.inputs.drops import Dropped, Drops
from ccmle_ros.logs.log import Log, Segment, fix_log
from ccmle_ros.logs.tables.numbers import height
from ccmle_ros.logs.tables.times import DAY, unwrap_days
from ccmle_ros.sensing.gps import Fix

SENTENCE = re.compile(
    r"\$([A-OQ-Z][A-Z](RMC|GGA|GNS|GLL),[^*$\n]*)(?:\*([0-9A-F]{2}))?", re.IGNORECASE
)
# The fields of the time, the status and the latitude, and how many a whole sentence has.
LAYOUTS = {"RMC": (1, 2, 3, 10), "GGA": (1, 6, 2, 10), "GNS": (1, 6, 2, 10), "GLL": (5, 6, 1, 7)}
MODE_FIELD = {"RMC": 12, "GNS": 6, "GLL": 7}
# Dead reckoning, manual input and simulation are no fixes: by GGA's quality, or by a mode.
MADE_UP = set("678EMS")


def read_nmea(text: str) -> Log:
    """Read one fix for each time, however many sentences report it."""
    skipped = Drops()
    fixes: list[Fix] = []
    midnights: dict[int, float] = {}  # for the fixes that have a date
    kinds: set[str] = set()  # of the sentences that reported the last fix
    for match, made_up in _sentences(text):
        try:
            fix, midnight = _read(match)
            if made_up:
                raise Dropped("no fix")
        except Dropped as dropped:
            skipped.add(dropped)
            continue
        if not fixes or fix.time != fixes[-1].time or match[2] in kinds:
            fixes.append(fix)
            kinds.clear()
        elif fix.altitude is not None:
            fixes[-1] = fixes[-1]._replace(altitude=fix.altitude)
        kinds.add(match[2])
        if midnight is not None:
            midnights[len(fixes) - 1] = midnight

    times = unwrap_days([fix.time for fix in fixes])
    # A fix with no date takes that of the last one with a date, and any midnight since.
    dated = min(midnights, default=None)
    stamped = []
    for index, fix in enumerate(fixes):
        dated = index if index in midnights else dated
        t = times[index]
        if dated is not None:
            days = round((t - fix.time - times[dated] + fixes[dated].time) / DAY)
            t = midnights[dated] + days * DAY + fix.time
        stamped.append(fix._replace(time=t))
    return fix_log("NMEA", [Segment("", stamped)], skipped)


def _sentences(text: str) -> Iterator[tuple[re.Match[str], bool]]:
    """Yield each sentence, and whether any of its moment says that the position is made up."""
    for _, group in groupby(SENTENCE.finditer(text), lambda match: _stamp_and_mode(match)[0]):
        moment = list(group)
        modes = [set(_stamp_and_mode(match)[1]) - {"N"} for match in moment]
        made_up = any(mode and mode <= MADE_UP for mode in modes)
        yield from ((match, made_up) for match in moment)


def _stamp_and_mode(match: re.Match[str]) -> tuple[str, str]:
    """GNS has a letter of mode for each system of satellites."""
    kind, fields = match[2].upper(), match[1].strip().upper().split(",") + [""] * 13
    return fields[LAYOUTS[kind][0]], fields[MODE_FIELD.get(kind, LAYOUTS[kind][1])]


def _read(match: re.Match[str]) -> tuple[Fix, float | None]:
    """Return a fix with its time of day, and the start of that day if the sentence says."""
    body, kind, checksum = match.groups()
    if checksum and reduce(xor, map(ord, body)) != int(checksum, 16):
        raise Dropped("bad checksum")
    fields = body.strip().upper().split(",")
    clock, status, position, length = LAYOUTS[kind.upper()]
    if len(fields) < length:
        raise Dropped("cut off")
    if (
        fields[status] in ("V", "0", "")
        or not fields[position]
        or set(_stamp_and_mode(match)[1]) == {"N"}
    ):
        raise Dropped("no fix")
    try:
        stamp = fields[clock]
        t = int(stamp[:2]) * 3600 + int(stamp[2:4]) * 60 + float(stamp[4:])
        latitude, longitude = (_degrees(*fields[i : i + 2]) for i in (position, position + 2))
        midnight = None
        if kind.upper() == "RMC" and fields[9]:
            midnight = (
                datetime.strptime(fields[9], "%d%m%y").replace(tzinfo=timezone.utc).timestamp()
            )
        if not math.isfinite(t):
            raise ValueError(stamp)
    except (ValueError, KeyError):
        raise Dropped("unreadable") from None
    altitude = height(fields[9]) if kind.upper() in ("GGA", "GNS") else None
    return Fix(t, latitude, longitude, altitude=altitude), midnight


def _degrees(value: str, hemisphere: str) -> float:
    degrees, minutes = divmod(float(value), 100)
    return (degrees + minutes / 60) * {"N": 1, "E": 1, "S": -1, "W": -1}[hemisphere]
