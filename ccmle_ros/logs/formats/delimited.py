"""Delimited text as people save it: each delimiter is tried, and the layout that fits is taken."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, dropwhile, islice, pairwise
from typing import NamedTuple

from ccmle_ros.inputs.drops import Drops
from ccmle_ros.logs.log import LogOptions
from ccmle_ros.logs.tables.columns import UNIT_OF, Column, names_outcomes, recognised
from ccmle_ros.logs.tables.numbers import looks_numeric, read_degrees
from ccmle_ros.logs.tables.table import MAX_COLUMNS, Row, Table
from ccmle_ros.logs.tables.times import STAMP
from ccmle_ros.logs.words import FREE_TEXT

DELIMITERS = ("\t", ";", ",", "|", " ")
COMMENT = ("#", "%", "//")
TUM = ["timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw"]
NO_HEADER = "no header was found; name the columns, as in --header time,lat,lon"


class Layout(NamedTuple):
    """One way to split the text. The greatest `fit` is the best."""

    fit: tuple[float, ...]
    delimiter: str
    header: Row  # empty if there is none
    start: int  # the first row after it
    width: int  # of most rows


def read_delimited(text: str, options: LogOptions) -> Table:
    """Split text into a header and rows."""
    given = {"tab": "\t", "\\t": "\t"}.get(options.delimiter, options.delimiter)
    if len(given) > 1 or given in ('"', "\n", "\r"):
        raise ValueError("--delimiter must be one character, or 'tab'")
    if hint := re.match(r'"?sep=([^"])"?\n', text, re.IGNORECASE):
        given, text = given or hint[1], text[hint.end() :]
    layouts = [_layout(text[:500_000], mark, options) for mark in given or DELIMITERS]
    _, delimiter, header, start, usual = max(layouts, key=lambda layout: layout.fit)
    if not header:
        lone = "the first row looks like data; name the column with --header outcome"
        raise ValueError(lone if usual == 1 else NO_HEADER)
    if len(header) > MAX_COLUMNS:
        raise ValueError(f"a table is limited to {MAX_COLUMNS:,} columns")
    rows: Iterator[Row] = islice(_rows(text, delimiter), start, None)
    if delimiter == " " and usual != len(header) and not options.header:
        if aligned := _aligned(text, header):
            header, rows = aligned[0], iter(aligned[1:])
        elif usual > len(header):
            raise ValueError("the rows have more fields than the header; name them with --header")
    headings, first = header, list(islice(rows, 1))
    if first and _holds_units(first[0]):
        units = zip(header, first.pop() + [""] * len(header), strict=False)
        headings = [f"{name} ({unit.strip('#()[]')})" if unit else name for name, unit in units]
    columns = [Column.of(index, heading) for index, heading in enumerate(headings)]
    table = Table("CSV", columns, [], Drops(), unterminated=not text.endswith("\n"))
    _fill(table, chain(first, rows), header, delimiter)
    return table


def _layout(text: str, delimiter: str, options: LogOptions) -> Layout:
    """A delimiter fits if it gives the header and the rows one width, with numbers in the cells."""
    rows = list(islice(_rows(text, delimiter), 1000))
    body = [row for row in rows if not row[0].startswith(COMMENT)][:200] or rows
    widths = Counter(map(_width, body))
    width, agreeing = max(widths.items(), key=lambda item: item[::-1], default=(0, 0))
    header, start = _header(rows, width, delimiter, options)
    if header and len(header) == width - 1 and _has_row_names(header, rows[start:], text):
        header = ["", *header]
    whole = Counter(map(len, body)).most_common(1)[0][0] if body else 0
    matches = width > 1 and (width <= len(header) <= whole + 1 or (not header and agreeing > 1))
    known = min(recognised(header, options), 3)
    cells = [cell for row in body[-20:] for cell in row[:50]]
    numbers = sum(math.isfinite(read_degrees(cell)) for cell in cells) / max(len(cells), 1)
    # Names have spaces in them too, so spaces need the word of the header, or numbers alone.
    if width < 2 or (delimiter == " " and known < 2 and numbers < 0.9 and not options.header):
        return Layout((0, 0, 0, -(delimiter == " ")), delimiter, header, start, width)
    steady = agreeing / len(body)
    # A mark that parts the header and the rows alike is a delimiter, whatever the spaces do.
    marked = delimiter != " " and len(header) == width and steady > 0.8
    fit = (
        2 * marked + (matches and known > 0) + (matches and steady > 0.8),
        known,
        steady + numbers,
        0,
    )
    return Layout(fit, delimiter, header, start, width)


def _header(rows: list[Row], width: int, delimiter: str, options: LogOptions) -> tuple[Row, int]:
    """Return the header and the place after it. Below any title, it is a wide row of words."""
    comments = next((p for p, row in enumerate(rows) if not row[0].startswith(COMMENT)), 0)
    if options.header:
        return [name.strip() for name in options.header.split(",")], comments
    wordy = {}
    for place, row in enumerate(rows[: comments + 50]):
        cells = _commented(row, width, delimiter) if row[0].startswith(COMMENT) else row
        words = _width(cells) >= min(width, 2) and not any(
            re.match(r"[-+]?\.?\d", c) for c in cells
        )
        # A comment may be a sentence that happens to have as many words.
        sure = place >= comments or delimiter != " " or any(map(_has_unit, cells))
        if words and (sure or recognised(cells, options) >= 2):
            wordy[place] = cells
    if width == 1:
        # With one column, a title looks like a header: both stand once, above the repeats.
        lone = [place for place in list(wordy)[:5] if names_outcomes(wordy[place][0], options)]
        titled = [place for place in list(wordy)[:5] if " " not in wordy[place][0]]
        place = next(iter(lone or titled or wordy), -1)
        once = lone or (wordy and sum(row[0] == rows[place][0] for row in rows) == 1)
        return (wordy[place], place + 1) if once else ([], 0)
    slack = 2 if delimiter == " " else 1  # a heading may stand over two words, or be left out
    wide = [p for p in wordy if _width(wordy[p]) >= width - slack and not _holds_units(wordy[p])]
    if not wide and _is_trajectory(rows[comments:]):
        return TUM, comments
    places = wide or [p for p in wordy if p >= comments and recognised(wordy[p], options)]
    if not places:
        return [], 0
    place = max(
        places,
        key=lambda p: (
            min(recognised(wordy[p], options) // 2, 2),
            _width(wordy[p]) >= width,
            p >= comments,
            -p,
        ),
    )
    return wordy[place], place + 1


def _commented(row: Row, width: int, delimiter: str) -> Row:
    """Return the headings in a comment, which need not be split as the rows are."""
    cells = [row[0].lstrip("#%/ "), *row[1:]]
    cells = cells[1:] if delimiter == " " and not cells[0] else cells
    line = " ".join(cells)
    line = re.sub(r"(?i)^(columns?|fields?|format)\s*:\s*", "", line)
    splits = (
        [cell.strip() for cell in line.split(",")],
        cells,
        re.findall(r"[^\s(\[][^(\[]*[(\[][^)\]]*[)\]]", line),  # each ends with its unit
        re.findall(r"[^\s(\[]+(?: ?[(\[][^)\]]*[)\]])?", line),
    )
    return next((split for split in splits if _width(split) == width), cells)


def _has_row_names(header: Row, rows: list[Row], text: str) -> bool:
    """R gives each row a number or a quoted name of its own, and the header no cell for it."""
    names = [row[0] for row in rows]
    if len(set(names)) < len(names) or not names:
        return False
    quoted = re.search(rf'(?m)^"{re.escape(names[0])}"', text) and f'"{header[0]}"' in text
    first = int(names[0]) if names[0].isdecimal() and STAMP.fullmatch("".join(rows[0][1:2])) else 1
    counted = names == [str(first + place) for place in range(len(names))]
    return bool(quoted or (counted and not re.search(r"(?i)id|step|index|trial|^[tn]$", header[0])))


def _is_trajectory(rows: list[Row]) -> bool:
    """Return whether each row is a time, a position and a unit quaternion, as TUM's are."""
    return bool(rows) and all(
        len(row) == len(TUM) and abs(math.hypot(*map(read_degrees, row[4:])) - 1) < 0.01
        for row in rows[: max(len(rows) - 1, 1)][:50]
    )


def _fill(table: Table, rows: Iterator[Row], header: Row, delimiter: str) -> None:
    width = max(1, _width(header))
    roomy = bool(re.search(FREE_TEXT, table.columns[width - 1].name))
    lengths = []
    for row in rows:
        if row[0].startswith("#") and _width(row) < max(width, 2):
            continue
        if delimiter == " " and row[0] == "#":
            continue
        if row[1:width] == header[1:width] and row[0].lstrip("#% ") == header[0]:
            table.skipped["repeated header"] += 1
            continue
        lengths.append(len(row))
        if len(row) == len(header):
            table.rows.append(row)
        elif roomy or _width(row) <= len(header):
            table.rows.append((row + [""] * len(header))[: len(header)])
        else:
            table.skipped["too many fields"] += 1
            table.rows.append(None)
    if table.unterminated and len(lengths) > 1 and lengths[-1] < min(lengths[-20:-1]):
        table.skipped["cut off"] += table.rows.pop() is not None
        table.unterminated = False


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """Yield the rows that are not empty. An unclosed quote spoils only its own line."""
    text = text.replace("\t", " ") if delimiter == " " else text
    lines = io.StringIO(text.replace("\x00", ""))
    while True:
        start = lines.tell()
        reader = csv.reader(
            iter(lines.readline, ""), delimiter=delimiter, skipinitialspace=True, strict=True
        )
        try:
            for row in reader:
                start = lines.tell()
                if cells := _trimmed(row[: _width(row)] if delimiter == " " else row):
                    yield cells
            return
        except csv.Error:
            lines.seek(start)
            if cells := _trimmed(
                [cell.strip(' "\n') for cell in lines.readline().split(delimiter)]
            ):
                yield cells


def _aligned(text: str, header: Row) -> list[Row]:
    """Return the header and the rows, cut where every line has a space, or none if that fails.

    A piece with no heading, or with nothing under it, belongs to its nearer neighbour.
    """
    below = dropwhile(lambda line: line.lstrip("#% ").split() != header, text.split("\n"))
    lines = [line.expandtabs() for line in below if line.strip()]
    lines[:1] = [re.sub("^ *[#%]+", lambda mark: " " * len(mark[0]), line) for line in lines[:1]]
    filled = Counter(at for line in lines[1:500] for at, letter in enumerate(line) if letter != " ")
    stray = len(lines[1:500]) / 10
    ink = (
        filled[at] > stray or lines[0][at : at + 1].strip()
        for at in range(max(map(len, lines[:500]), default=0))
    )
    spans = [
        list(piece.span()) for piece in re.finditer("x+", "".join(" x"[bool(one)] for one in ink))
    ]
    for span in spans.copy():
        place, heading = spans.index(span), lines[0][slice(*span)].strip()
        whole = heading and any(map(filled.get, range(*span)))
        before = span[0] - spans[place - 1][1] if place else math.inf
        after = spans[place + 1][0] - span[1] if place + 1 < len(spans) else math.inf
        if not whole and min(before, after) <= (1 if heading else 3):
            other = spans[place - 1 if before < after else place + 1]
            other[:] = min(other[0], span[0]), max(other[1], span[1])
            spans.remove(span)
    cuts = [0, *((one[1] + other[0]) // 2 for one, other in pairwise(spans)), None]
    rows = [[line[start:end].strip() for start, end in pairwise(cuts)] for line in lines]
    crowded = sum(len(cell.split()) > 1 for row in rows[:2] for cell in row)
    return rows if len(spans) > 1 and all(rows[0]) and crowded <= len(spans) / 2 + 1 else []


def _has_unit(cell: str) -> bool:
    return bool(re.match(r"\w.*[(\[].+[)\]]$", cell))


def _holds_units(row: Row) -> bool:
    words = [word for cell in row for word in re.findall(r"[^\W_]+|°", cell.lower())]
    known = sum(word in UNIT_OF for word in words) - sum(map(_has_unit, row))
    return not any(map(looks_numeric, row)) and known >= max(2, len(words) / 2)


def _trimmed(row: Row) -> Row:
    cells = [cell.strip().strip("\ufeff\u200b") for cell in row]
    return cells if any(cells) else []


def _width(row: Row) -> int:
    """Return the number of cells, without the empty ones at the end."""
    width = len(row)
    while width and not row[width - 1]:
        width -= 1
    return width
