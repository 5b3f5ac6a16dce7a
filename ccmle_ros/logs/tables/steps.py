"""A table's names as steps: states and actions, or lone outcomes."""

import math
import re
from collections import Counter
from functools import lru_cache
from itertools import pairwise
from statistics import median
from typing import Any
from unicodedata import decomposition, normalize

from ccmle_ros.inputs.drops import Drops
from ccmle_ros.logs.log import SECONDS, Log, Step, in_order
from ccmle_ros.logs.tables.columns import Column
from ccmle_ros.logs.tables.table import Record, Table
from ccmle_ros.logs.tables.times import read_clock
from ccmle_ros.logs.words import ENDS, PLACEHOLDERS, STARTS, TRUE
from ccmle_ros.monitors.skills.attempts import Attempt, duration, label


def in_sequence(records: list[Record], log: Log) -> list[Record]:
    """Return records by time. Equal ones are repeats only if the clock tells all others apart."""
    distinct = list({(t, *cells): Record(t, cells) for t, cells in records}.values())
    half = len(records) // 2
    doubled = records[:half] == records[half:] and records[0].time < records[-1].time
    coarse = len({t for t, _ in distinct}) < max(len(distinct), 2)
    kept = records[:half] if doubled else records if coarse else distinct
    log.skipped["repeated"] += len(records) - len(kept)
    return in_order(kept, log.notes)


class Names:
    """Spellings that differ only in letter case or width, or a trailing . or .0, are one name."""

    def __init__(
        self, table: Table, records: list[Record], used: list[Column], details: dict[str, Column]
    ) -> None:
        self._used, self._details = used, details
        self.flags = [column for column in table.columns if column.name in ENDS | STARTS]
        counts = Counter(_plain(cells[column.index]) for _, cells in records for column in used)
        self._spellings: dict[str, str] = {}
        for name, _ in counts.most_common():
            self._spellings.setdefault(_key(name), "" if name.lower() in PLACEHOLDERS else name)

    def steps(self, records: list[Record], skipped: Drops) -> list[Step]:
        """Return a step for each row with its outcome in it, or else for each two in a row."""
        rows = [self._names(record) for record in records]
        if len(self._used) == 2:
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
            if len(row) != 2 and all(row):
                steps.append(Step(record.time, *["", "", *row][-3:]))
            elif len(row) != 2:
                skipped["gap or missing name"] += 1
        return steps

    def attempts(self, records: list[Record], skipped: Drops) -> list[Attempt]:
        """Return an attempt for each row that names a skill and a result."""
        attempts = []
        for record in records:
            skill, result = self._names(record)
            if skill and result:
                attempts.append(Attempt(record.time, skill, result, **self._details_of(record)))
            else:
                skipped["gap or missing name"] += 1
        return attempts

    def _names(self, record: Record) -> list[str]:
        return [self._spellings[_key(record.cells[column.index])] for column in self._used]

    def _details_of(self, record: Record) -> dict[str, Any]:
        cells = {role: record.cells[column.index] for role, column in self._details.items()}
        cell = normalize("NFKC", cells.pop("duration", "")).replace(",", ".")
        seconds = duration(
            read_clock("0:" * (cell.count(":") == 1) + cell) if ":" in cell else cell
        )
        unit = SECONDS.get(self._details["duration"].unit, 1.0) if seconds else 1.0
        texts = {
            role: label(cell) for role, cell in cells.items() if cell.lower() not in PLACEHOLDERS
        }
        return texts | {"seconds": seconds and seconds * unit}

    def _says(self, record: Record, names: set[str]) -> bool:
        return any(record.cells[c.index].lower() in TRUE for c in self.flags if c.name in names)


@lru_cache(maxsize=4096)
def _plain(cell: str) -> str:
    return re.sub(r"^(-?\d+)\.0$", r"\1", normalize("NFC", cell))


@lru_cache(maxsize=4096)
def _key(cell: str) -> str:
    """NFKC would also make x² and x2 one name."""
    usual = (
        normalize("NFKC", letter)
        if decomposition(letter).startswith(("<wide", "<narrow"))
        else letter
        for letter in cell
    )
    return re.sub(r"(?<=[^.。])[.。]$", "", _plain("".join(usual))).casefold()
