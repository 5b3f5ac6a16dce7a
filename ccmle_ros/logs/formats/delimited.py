"""Delimited text as people save it: finds the delimiter, the header and the rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, dropwhile, islice, pairwise

from ccmle_ros.inputs.drops import Drops
from ccmle_ros.logs.log import LogOptions
from ccmle_ros.logs.tables.columns import FREE_TEXT, UNIT_OF, Column, names_outcomes, recognised
from ccmle_ros.logs.tables.numbers import looks_numeric
from ccmle_ros.logs.tables.table import MAX_COLUMNS, Row, Table

DELIMITERS = ("\t", ";", ",", "|", " ")


def read_delimited(text: str, options: LogOptions) -> Table:
    """Split text into a header and rows."""
    delimiter = {"tab": "\t", "\\t": "\t"}.get(options.delimiter, options.delimiter)
    if len(delimiter) > 1:
        raise ValueError("--delimiter must be one character, or 'tab'")
    if hint := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        delimiter, text = delimiter or hint[1], text[hint.end() :]
    heads = {
        mark: list(islice(_rows(text[:500_000], mark), 200)) for mark in delimiter or DELIMITERS
    }
    delimiter = max(heads, key=lambda mark: _plausibility(heads[mark], mark, options))
    rows = _rows(text, delimiter)
    if options.header:
        header = [name.strip() for name in options.header.split(",")]
    else:
        header = next(
            islice(rows, _header_place(heads[delimiter], _slack(delimiter), options), None)
        )
        if delimiter == " " and not header[0].strip("#%"):
            del header[0]
        header[0] = header[0].lstrip("#% ")
        if delimiter == " " and _usual_width(heads[delimiter])[0] > len(header):
            rows = _aligned_rows(text, header)
    if len(header) > MAX_COLUMNS:
        raise ValueError(f"a table is limited to {MAX_COLUMNS:,} columns")
    headings, first = header, list(islice(rows, 1))
    if first and _holds_units(first[0]):
        units = zip(header, first.pop() + [""] * len(header), strict=False)
        headings = [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in units]
    rows = chain(first, rows)
    columns = [Column.of(index, heading) for index, heading in enumerate(headings)]
    table = Table("CSV", columns, [], Drops(), unterminated=not text.endswith("\n"))
    width = max(1, _width(header))
    roomy = bool(FREE_TEXT.search(columns[width - 1].name))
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
    return table


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """Yield the rows that are not empty. An unclosed quote spoils only its own line."""
    lines = io.StringIO(text.replace("\x00", ""))
    while True:
        start = lines.tell()
        reader = csv.reader(
            iter(lines.readline, ""), delimiter=delimiter, skipinitialspace=True, strict=True
        )
        try:
            for row in reader:
                start = lines.tell()
                if cells := _trimmed(row):
                    yield cells
            return
        except csv.Error:
            lines.seek(start)
            if cells := _trimmed(
                [cell.strip(' "\n') for cell in lines.readline().split(delimiter)]
            ):
                yield cells


def _aligned_rows(text: str, header: Row) -> Iterator[Row]:
    """Where a heading stands over several words, cut each line where the headings end."""
    lines = dropwhile(lambda line: line.lstrip("#% ").split() != header, text.split("\n"))
    ends = [word.end() for word in re.finditer(r"[^\s#%]\S*", next(lines, ""))]
    body = [line for line in lines if line.strip()]
    split = sum(len(line[end - 1 : end + 1].strip()) == 2 for line in body for end in ends[:-1])
    if len(ends) != len(header) or split > len(body) / 10:
        raise ValueError("the rows have more fields than the header; name them all with --header")
    for line in body:
        yield [line[start:end].strip() for start, end in pairwise([0, *ends[:-1], len(line)])]


def _holds_units(row: Row) -> bool:
    words = [word for cell in row for word in re.findall(r"[^\W_]+|°", cell.lower())]
    known = sum(word in UNIT_OF for word in words)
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


def _usual_width(rows: list[Row]) -> tuple[int, int]:
    """Return the commonest width, and how many rows have it."""
    counts = Counter(map(_width, rows))
    return max(counts.items(), key=lambda item: item[::-1], default=(0, 0))


def _slack(delimiter: str) -> int:
    """Return by how many fields a header may fall short: a heading can stand over two words."""
    return 2 if delimiter == " " else 0


def _plausibility(rows: list[Row], delimiter: str, options: LogOptions) -> tuple[int, float]:
    width, agreeing = _usual_width(rows)
    slack = _slack(delimiter)
    known = max(
        (recognised(row, options) for row in rows[:50] if len(row) >= width - slack), default=0
    )
    # Names have spaces in them too, so spaces need the word of the header.
    if width < 2 or (delimiter == " " and known < 2 and not options.header):
        return 0, -1.0 if delimiter == " " else 0.0
    return known, agreeing / len(rows)


def _header_place(rows: list[Row], slack: int, options: LogOptions) -> int:
    """Return the header's place: below any title, it is the first wide row of words."""
    width, _ = _usual_width(rows)
    wordy = [
        place
        for place, row in enumerate(rows[:50])
        if _width(row) >= min(width, 2) and not any(re.match(r"[-+]?\d", cell) for cell in row)
    ]
    if not wordy or all(map(looks_numeric, rows[wordy[0]])):
        raise ValueError("no header was found; name the columns, as in --header time,lat,lon")
    if width == 1:
        # With one column, a title looks like a header: both stand once, above the repeats.
        counts = Counter(row[0] for row in rows)
        lone = [place for place in wordy[:5] if names_outcomes(rows[place][0], options)]
        titled = [place for place in wordy[:5] if " " not in rows[place][0]]
        place = (lone or titled or wordy)[0]
        if not lone and counts[rows[place][0]] > 1:
            raise ValueError("the first row looks like data; name the column with --header outcome")
        return place
    wordy = [place for place in wordy if not _holds_units(rows[place])] or wordy
    return max(
        wordy,
        key=lambda p: (
            _width(rows[p]) >= width - slack,
            min(recognised(rows[p], options) // 2, 2),
            -p,
        ),
    )
