"""A table's names as steps: states and actions, or lone outcomes."""

import math
import re
from collections import Counter
from functools import lru_cache
from itertools import pairwise
from statistics import median
from unicodedata import decomposition, normalize

from ccmle_ros.inputs.drops import Drops
from ccmle_ros.logs.log import Log, LogOptions, Step, in_order
from ccmle_ros.logs.tables.columns import FREE_TEXT, NAMES, WORDS, Column, find
from ccmle_ros.logs.tables.numbers import looks_numeric
from ccmle_ros.logs.tables.table import PLACEHOLDERS, Record, Table
from ccmle_ros.logs.tables.tracks import SURE

ENDS = {"done", "dones", "terminated", "truncated", "terminal", "last", "episodeend", "timeout"}
STARTS = {"first", "reset", "episodestart", "newepisode"}
TRUE = {"1", "1.0", "true", "yes", "t", "y"}
FALSE = {"0", "0.0", "false", "no", "f", "n"}


def outcome_column(table: Table, clock: list[Column], options: LogOptions) -> Column | None:
    """Return the one column of names or of yes and no, if nothing in the table says more."""
    if state := find("state", table.columns, options):
        return state
    ends = [column for column in table.columns if column.name in ENDS | STARTS]
    actions = [column for column in table.columns if column.name in NAMES["action"].split()]
    if ends and actions and not options.skill_column:
        raise ValueError(
            f"{actions[0].heading!r} and {ends[0].heading!r} speak of episodes, but no column "
            "is named as the state; use --state-column, or --outcome-column"
        )
    named, flags = [], []
    for column in table.columns:
        cells = table.values(column, 500)
        values = {cell.lower() for cell in cells}
        if column not in clock and values <= TRUE | FALSE and values & TRUE and values & FALSE:
            flags.append(column)
            continue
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
    named += [column for column in flags if column not in ends]
    if not named and ends and len(table.columns) == len(clock) + 1:
        return ends[0]
    named = [column for column in named if not SURE.fullmatch(column.name)] or named
    if len(named) > 1:
        headings = ", ".join(column.heading for column in named[:10])
        raise ValueError(f"several columns could be the outcome ({headings}); use --outcome-column")
    return named[0] if named else None


def result_column(table: Table, used: list[Column], options: LogOptions) -> Column | None:
    """Return the column that says how each attempt at a skill ended."""
    if find("state", table.columns, options):
        return None
    usual = [column for column in table.columns if column.name == "status"]
    return usual[0] if usual else outcome_column(table, used, options)


def next_column(table: Table, used: list[Column], options: LogOptions) -> Column | None:
    """Return the column of next states: by its name, or since it foretells the next row's state."""
    if named := find("next", table.columns, options):
        return named
    rows, state = [row for row in table.rows[:2000] if row], used[0].index
    moves = [(row, after[state]) for row, after in pairwise(rows) if row[state] != after[state]]
    states = {row[state] for row in rows}
    for column in table.columns:
        cells = set(table.values(column, 2000))
        if _is_result(column) and column not in used and len(cells & states) > len(cells) / 2 > 1:
            return column
        right = [row[column.index] for row, following in moves if row[column.index] == following]
        told = len(right) > max(0.6 * len(moves), 3) and len(set(right)) > len(states) / 2
        if told and column not in used and not re.search("rew|^r$", column.name):
            return column
    return None


def check_unused_results(
    table: Table, mode: str, used: list[Column], timed: bool, options: LogOptions
) -> None:
    """Refuse to guess between a column of results and what was chosen, or at least mention it."""
    told = [name for name in ("lat", "x", "state", "outcome") if getattr(options, f"{name}_column")]
    for column in table.columns if options.mode == "auto" and not told else ():
        if _is_result(column) and column not in used and len(set(table.values(column))) > 1:
            episodes = any(re.match("rew|r$|ep", c.name) or c.name in ENDS for c in table.columns)
            text = f"column {column.heading!r} looks like a result; learn it with --outcome-column"
            if (mode == "transitions" and len(used) == 2 and not episodes) or (
                mode == "grid" and not timed
            ):
                flag = "--state-column" if mode == "transitions" else "--x-column"
                raise ValueError(f"{text}, or the next row with {flag} {used[0].heading!r}")
            table.notes.add(text)


def _is_result(column: Column) -> bool:
    return bool(WORDS["outcome"] & {*column.words[-1:]})


def in_sequence(records: list[Record], log: Log) -> list[Record]:
    """Return records by time. Equal ones are repeats only if the clock tells all others apart."""
    distinct = list({(t, *cells): Record(t, cells) for t, cells in records}.values())
    half = len(records) // 2
    doubled = records[:half] == records[half:] and records[0].time < records[-1].time
    coarse = len({t for t, _ in distinct}) < max(len(distinct), 2)
    kept = records[:half] if doubled else records if coarse else distinct
    log.skipped["repeated"] += len(records) - len(kept)
    if len(records) - len(kept) > max(len(records) / 10, 2):
        log.notes.add("many rows repeat, and count once; --time-column none counts each")
    rises = [b.time > a.time for a, b in pairwise(kept) if b.time != a.time]
    if min(sum(rises), len(rises) - sum(rises)) > max(len(kept) / 10, 2):
        log.notes.add("many rows were out of order, and were sorted by time")
    return in_order(kept)


class Names:
    """Spellings that differ only in letter case or width, or a trailing . or .0, are one name."""

    def __init__(
        self, table: Table, records: list[Record], used: list[Column], skills: bool
    ) -> None:
        self._used, self._skills = used, skills
        self.flags = [column for column in table.columns if column.name in ENDS | STARTS]
        counts = Counter(_plain(cells[column.index]) for _, cells in records for column in used)
        self._spellings: dict[str, str] = {}
        for name, _ in counts.most_common():
            self._spellings.setdefault(_key(name), "" if name.lower() in PLACEHOLDERS else name)

    def steps(self, records: list[Record], skipped: Drops) -> list[Step]:
        """Return a step for each row with its outcome in it, or else for each two in a row."""
        rows = [
            [self._spellings[_key(cells[column.index])] for column in self._used]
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
