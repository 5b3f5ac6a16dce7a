"""Numbers and coordinates as people write them. What cannot be read is NaN."""

import math
import re
from contextlib import suppress

GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # full-width ASCII
UNIT = re.compile(r"(?<=\d)\s*(m|s|deg)$")
DEGREES = re.compile(
    r"([NSEW]?)\s*([-+]?)(\d+(?:\.\d*)?)\s*(?:°|º|DEG)?"
    r"(?:[\s:]*(\d+(?:\.\d*)?)\s*['′’]?)?(?:[\s:]*(\d+(?:\.\d*)?)\s*(?:\"|″|”|'')?)?\s*([NSEW]?)"
)


def read_numbers(cells: list[str], column: str, decimal: str) -> list[float]:
    """Read a column, finding its decimal mark unless `decimal` is "point" or "comma"."""
    if decimal != "comma":
        with suppress(ValueError):
            return list(map(float, cells))
    cleaned = [_clean(cell) for cell in cells]
    comma = decimal == "comma" if decimal != "auto" else _has_decimal_commas(cleaned, column)
    return [
        _float(cell.replace(".", "").replace(",", ".") if comma else cell.replace(",", ""))
        for cell in cleaned
    ]


def looks_numeric(cell: str) -> bool:
    """Return whether a cell is a number under some decimal mark."""
    return "_" not in cell and math.isfinite(_float(_clean(cell).replace(",", "").replace(".", "")))


def decimals(cell: str) -> int:
    """Return how many digits follow a decimal mark."""
    return len(match[1]) if (match := re.search(r"[.,](\d+)", cell)) else 0


def read_degrees(cell: str) -> float:
    """Read 48.5, 48,5, 48.5 N, S 48.5 or 48°30'00"N. No coordinate has thousands."""
    if not math.isnan(plain := _float(cell)):
        return plain
    text = cell.translate(NARROW).strip().lstrip("'").replace("−", "-").replace(",", ".").upper()
    plain = _float(text)
    match = DEGREES.fullmatch(text) if math.isnan(plain) and len(text) < 40 else None
    if not match:
        return plain
    before, sign, degrees, minutes, seconds, after = match.groups(default="0")
    value = float(degrees) + float(minutes) / 60 + float(seconds) / 3600
    return -value if sign == "-" or (before or after) in ("S", "W") else value


def height(cell: str | None) -> float | None:
    """Read an altitude, which may be missing."""
    return value if cell and math.isfinite(value := _float(cell)) else None


def _clean(cell: str) -> str:
    return re.sub(r"[\s'’]", "", UNIT.sub("", cell.translate(NARROW))).replace("−", "-")


def _float(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _has_decimal_commas(cells: list[str], column: str) -> bool:
    votes, doubtful = 0, None
    for cell in cells:
        marks = re.findall(r"[.,]", cell)
        if GROUPED.fullmatch(cell):
            doubtful = cell if "," in cell else doubtful
        elif marks and looks_numeric(cell):
            # The last mark is the decimal one, unless it repeats.
            votes += 1 if (marks[-1] == ",") == (marks.count(marks[-1]) == 1) else -1
    if doubtful and not votes:
        raise ValueError(
            f"column {column!r}: {doubtful} may have a decimal comma or a thousands comma; "
            "settle it with --decimal comma or --decimal point"
        )
    return votes > 0
