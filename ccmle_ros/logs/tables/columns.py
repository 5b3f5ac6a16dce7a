"""What each column of a table holds, going by its name."""

import re
from dataclasses import dataclass
from unicodedata import normalize

from ccmle_ros.inputs.checks import unknown
from ccmle_ros.logs.log import LogOptions
from ccmle_ros.logs.words import DETAILS, FILLERS, HEMISPHERE, LAST_WORDS, NAMES, UNITS

COORDINATES = LAST_WORDS["lat"] | LAST_WORDS["lon"] | {"long"}
UNIT_OF = {word: unit for unit, words in UNITS.items() for word in words.split()}


@dataclass(frozen=True)
class Column:
    """A column's place and heading, with the name and the unit in that heading."""

    index: int
    heading: str
    name: str
    unit: str
    words: tuple[str, ...]

    @classmethod
    def of(cls, index: int, heading: str) -> "Column":
        """Read a heading such as `Latitude (deg)`, `time_ms`, `s'` or `/odom/pose/position/x`."""
        spaced = lower_case(normalize("NFKC", heading))
        spaced = re.sub(
            r"(?<=\w)['′’]$", " prime", re.sub(r"(?<=[\w\s][\s_])(n/s|e/w)$", "", spaced)
        )
        if spaced.startswith("/"):  # a topic's field: its last two parts say what it is
            spaced = " ".join(re.split("[/.]", spaced)[-2:])
        outside, *inside = re.split(r"[(\[/]", spaced, maxsplit=1)
        if spaced.startswith("date/time"):
            outside, inside = "datetime", []
        words = re.findall(r"[^\W_]+", outside)
        if {*words} & COORDINATES:  # its hemisphere is no part of its name
            words = [word for word in words if not re.fullmatch(HEMISPHERE, word)]
        units = re.findall(r"[^\W_]+|°", "".join(inside))
        if len(words) > 1 and words[-1] in UNIT_OF:
            units = [words.pop()]
        name = "".join([word for word in words if word not in FILLERS.split()] or words[-1:])
        # A format such as (hh:mm:ss) is no unit.
        unit = UNIT_OF.get(units[0], "") if ":" not in heading and units else ""
        return cls(index, heading, name, "min s" if units == ["min", "s"] else unit, tuple(words))


def lower_case(heading: str) -> str:
    """Return a heading in lower case, with a space wherever a capital began a word."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower()


def names_outcomes(cell: str, options: LogOptions) -> bool:
    """Return whether a cell is the heading that a lone column would have."""
    usual = f"{NAMES['outcome']} state".split()
    return Column.of(0, cell).name in usual or cell.casefold() == options.outcome_column.casefold()


def recognised(cells: list[str], options: LogOptions) -> int:
    """Return how many of a row's cells are headings that we know or were told of."""
    names = {
        name
        for role in NAMES.keys() - {*DETAILS, "east", "north", "zone"}
        for name in NAMES[role].split()
    }
    given = {getattr(options, f"{role}_column", "").casefold() for role in NAMES} - {""}
    return sum(
        len(cell) < 60 and (cell.casefold() in given or Column.of(0, cell).name in names)
        for cell in cells[:200]
    )


def named(name: str, columns: list[Column]) -> list[Column]:
    """Return the columns with a name."""
    return [column for column in columns if column.name == name]


def find(role: str, columns: list[Column], options: LogOptions) -> Column | None:
    """Return the column that a flag names, or else the one with the role's most usual name."""
    flag = f"--{role}-column"
    given = getattr(options, f"{role}_column", "")
    if given := _folded(given):
        found = [column for column in columns if _folded(column.heading) == given]
        found = found or [column for column in columns if column.name == given]
        if not found and not (given == "none" and role in ("time", "track", "status", "skill")):
            raise ValueError(f"{flag}: {unknown('column', given, [c.heading for c in columns])}")
        return found[0] if found else None
    candidates = [named(name, columns) for name in NAMES[role].split()]
    candidates.append(
        [column for column in columns if LAST_WORDS.get(role, set()) & set(column.words[-1:])]
    )
    for found in filter(None, candidates):
        if len(found) > 1 and hasattr(options, f"{role}_column"):
            headings = " and ".join(repr(column.heading) for column in found[:5])
            raise ValueError(f"columns {headings} could each be the {role}; choose with {flag}")
        return found[0]
    return None


def _folded(name: str) -> str:
    return normalize("NFC", name).casefold()
