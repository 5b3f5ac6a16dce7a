"""What each column of a table holds, going by its name."""

import re
from dataclasses import dataclass

from ccmle_ros.inputs.checks import unknown
from ccmle_ros.logs.log import LogOptions

# The usual names for each role, best first.
NAMES = {
    "time": "datetime timestamp time stamp t utc epoch unixtime elapsed seconds secs step zeit",
    "date": "date day datum",
    "lat": "latitude lat breite",
    "lon": "longitude lon lng long länge",
    "x": "x easting east",
    "y": "y northing north",
    "status": "fix status quality fixquality fixtype fixstatus",
    "state": "state s from",
    "action": "action a",
    "next": "nextstate next successor to",
    "outcome": "outcome result class label category event",
}
# Words that say nothing of the role, as in gps_lat or field.pose.position.x.
FILLERS = {"gps", "gnss", "field", "header", "pose", "position", "pos", "local", "wgs84", "utc"}
UNITS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec millis milliseconds",
    "us": "us µs μs usec micros microseconds",
    "ns": "ns nsec nanos nanoseconds",
    "min": "min mins minutes",
    "h": "h hr hours",
    "days": "d days",
    "deg": "deg degree degrees dd",
    "rad": "rad radians",
    "e7": "e7 dege7",
    "m": "m metres meters",
    "cm": "cm",
    "mm": "mm",
    "km": "km",
    "ft": "ft feet",
}
UNIT_OF = {word: unit for unit, words in UNITS.items() for word in words.split()}


@dataclass(frozen=True)
class Column:
    """A column's place and heading, with the name and the unit in that heading."""

    index: int
    heading: str
    name: str
    unit: str

    @classmethod
    def of(cls, index: int, heading: str) -> "Column":
        """Read a heading such as `Latitude (deg)`, `time_ms` or `GPS.Lng`."""
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower()
        outside, *inside = re.split(r"[(\[/]", spaced, maxsplit=1)
        if spaced.startswith("date/time"):
            outside, inside = "datetime", []
        words = re.findall(r"[^\W_]+", outside)
        units = re.findall(r"[^\W_]+", "".join(inside))
        if len(words) > 1 and words[-1] in UNIT_OF:
            units = [words.pop()]
        name = "".join([word for word in words if word not in FILLERS] or words[-1:])
        # A format such as (hh:mm:ss) is no unit.
        plain = ":" not in heading and units
        return cls(index, heading, name, UNIT_OF.get(units[0], "") if plain else "")


def recognised(cells: list[str], options: LogOptions) -> int:
    """Return how many of a row's cells are headings that we know or were told of."""
    names = {name for listed in NAMES.values() for name in listed.split()}
    given = {getattr(options, f"{role}_column", "").casefold() for role in NAMES} - {""}
    return sum(
        len(cell) < 60 and (cell.casefold() in given or Column.of(0, cell).name in names)
        for cell in cells[:200]
    )


def find(role: str, columns: list[Column], options: LogOptions) -> Column | None:
    """Return the column that a flag names, or else the one with the role's most usual name."""
    flag = f"--{role}-column"
    given = getattr(options, f"{role}_column", "").casefold()
    if given:
        found = [column for column in columns if column.heading.casefold() == given]
        found = found or [column for column in columns if column.name == given]
        if not found and (role, given) != ("time", "none"):
            raise ValueError(f"{flag}: {unknown('column', given, [c.heading for c in columns])}")
        return found[0] if found else None
    for name in NAMES[role].split():
        found = [column for column in columns if column.name == name]
        if len(found) > 1 and hasattr(options, f"{role}_column"):
            headings = " and ".join(repr(column.heading) for column in found)
            raise ValueError(f"columns {headings} could each be the {role}; choose with {flag}")
        if found:
            return found[0]
    return None
