"""A table's names as steps: states and actions, or lone outcomes."""

import math
import re
from collections import Counter
from functools import lru_cache
from itertools import pairwise
from statistics import median
from unicodedata import normalize

from ccmle_ros.inputs.drops import Drops
from ccmle_ros.logs.log import LogOptions, Step
from ccmle_ros.logs.tables.columns import FREE_TEXT, Column, find
from ccmle_ros.logs.tables.numbers import looks_numeric
from ccmle_ros.logs.tables.table import PLACEHOLDERS, Record, Table

ENDS = {"done", "dones", "terminated", "truncated", "terminal", "last", "episodeend", "timeout"}
STARTS = {"first", "reset", "episodestart", "newepisode"}
TRUE = {"1", "1.0", "true", "yes", "t", "y"}


def outcome_column(table: Table, clock: list[Column], options: LogOptions) -> Column | None:
    """Return the one column of names, if the table has one and nothing that says more."""
    if state := find("state", table.columns, options):
        return state
    named = []
    for column in table.columns:
        cells = table.values(column, 500)
        wordy = sum(not looks_numeric(cell) and not cell[0].isdigit() for cell in cells)
        many = wordy > min(len(table.rows), 500) / 2 or len(table.columns) == 1
        # Names repeat, differ, and are short. Lines of an unknown format do not.
        repeats = len(cells) < 10 or len(set(cells)) <= 0.7 * len(cells)
        varied = len(set(cells)) > 1 or len(table.columns) <= len(clock) + 1
        if (
            column not in clock
            and many
            and repeats
            and varied
            and median(map(len, cells or [""])) < 50
        ):
            named.append(column)
    named = [column for column in named if not FREE_TEXT.search(column.name)] or named
    if len(named) > 1:
        headings = ", ".join(column.heading for column in named[:10])
        raise ValueError(f"several columns could be the outcome ({headings}); use --outcome-column")
    return named[0] if named else None


def result_column(table: Table, used: list[Column], options: LogOptions) -> Column | None:
    """Return the column that says how each attempt at a skill ended."""
    if find("state", table.columns, options):
        return None
    usual = [
        column for column in table.columns if column.name in ("status", "success", "succeeded")
    ]
    return usual[0] if usual else outcome_column(table, used, options)


def next_column(table: Table, used: list[Column], options: LogOptions) -> Column | None:
    """Return the column of next states: by its name, or since it foretells the next row's state."""
    if named := find("next", table.columns, options):
        return named
    rows, state = [row for row in table.rows[:2000] if row], used[0].index
    moves = [(row, after[state]) for row, after in pairwise(rows) if row[state] != after[state]]
    states = {row[state] for row in rows}
    for column in table.columns:
        right = [row[column.index] for row, following in moves if row[column.index] == following]
        told = len(right) > max(0.6 * len(moves), 3) and len(set(right)) > len(states) / 2
        if told and column not in used and not re.search("rew|^r$", column.name):
            return column
    return None


class Names:
    """Spellings that differ only in letter case, Unicode form or a trailing .0 are one name."""

    def __init__(
        self, table: Table, records: list[Record], used: list[Column], skills: bool
    ) -> None:
        self._used, self._skills = used, skills
        self.flags = [column for column in table.columns if column.name in ENDS | STARTS]
        counts = Counter(_plain(cells[column.index]) for _, cells in records for column in used)
        self._spellings: dict[str, str] = {}
        for name, _ in counts.most_common():
            self._spellings.setdefault(
                name.casefold(), "" if name.lower() in PLACEHOLDERS else name
            )

    def steps(self, records: list[Record], skipped: Drops) -> list[Step]:
        """Return a step for each row with its outcome in it, or else for each two in a row."""
        rows = [
            [self._spellings[_plain(cells[column.index]).casefold()] for column in self._used]
            for _, cells in records
        ]
        if self._skills:
            rows = [["", *row] for row in rows]
        elif len(self._used) == 2:
            gaps = [b.time - a.time for a, b in pairwise(records)]
            stepped = bool(gaps) and median(gaps) == 1 and all(gap.is_integer() for gap in gaps)
            limit = 1 if stepped else 10 * median(gaps or [0]) or math.inf
            for place, gap in enumerate(gaps):
                if self._says(records[place], ENDS) or self._says(records[place + 1], STARTS):
                    skipped["end of an episode"] += 1
                else:
                    rows[place].append(rows[place + 1][0] if gap <= limit else "")
        steps = []
        for record, row in zip(records, rows, strict=True):
            if len(row) != 2 and all(row[self._skills :]):
                steps.append(Step(record.time, *["", "", *row][-3:]))
            elif len(row) != 2:
                skipped["gap or missing name"] += 1
        return steps

    def _says(self, record: Record, names: set[str]) -> bool:
        return any(record.cells[c.index].lower() in TRUE for c in self.flags if c.name in names)


@lru_cache(maxsize=4096)
def _plain(cell: str) -> str:
    return re.sub(r"^(-?\d+)\.0$", r"\1", normalize("NFC", cell))
