"""What a table is about: a drive, positions, states and actions, or named outcomes."""

import re
from collections import defaultdict
from typing import Any
from unicodedata import normalize

import numpy as np

from ccmle_ros.logs.log import Log, LogOptions, Segment
from ccmle_ros.logs.tables import drive, positions
from ccmle_ros.logs.tables.clock import find_clock
from ccmle_ros.logs.tables.columns import DETAILS, NAMES, Column, find
from ccmle_ros.logs.tables.numbers import looks_numeric
from ccmle_ros.logs.tables.results import (
    check_unused_results,
    next_column,
    outcome_column,
    result_column,
)
from ccmle_ros.logs.tables.steps import ENDS, TRUE, Names, in_sequence
from ccmle_ros.logs.tables.table import Record, Table
from ccmle_ros.logs.tables.tracks import runs, track_columns
from ccmle_ros.monitors.skills.rows import MAX_RESULTS, MAX_SKILLS

ROLES = {
    "gps": ("lat", "lon"),
    "transitions": ("state", "action"),
    "grid": ("x", "y"),
    "skills": ("skill", "outcome"),
    "outcomes": ("outcome",),
}


def interpret(table: Table, options: LogOptions) -> Log:
    """Name the columns, read them in their units, and part the tracks."""
    if not any(table.rows):
        reasons = (
            f" that fit it ({', '.join(+table.skipped)}); see --header" if +table.skipped else ""
        )
        raise ValueError(f"the table has a header but no rows{reasons}")
    timing = find_clock(table, options)
    clock = timing.columns
    if clock and drive.is_drive(table, options):
        return drive.read_drive(table, timing, options)
    mode, used = _choose(table, clock, options)
    if mode == "transitions" and (following := next_column(table, used, options)):
        used.append(following)
    check_unused_results(table, mode, used, bool(clock), options)
    _drop_cut_off_cell(table, used)
    log = Log(mode, table.format, table.skipped, timed=bool(clock), balloon=table.balloon)
    log.columns, log.notes = [column.heading for column in clock + used], table.notes
    if clock:
        log.units["time"] = timing.unit
    elif not options.time_column:
        log.notes.add("no column of times was found, so rows count as steps; see --time-column")
    records = timing.records(table)
    if mode in ("gps", "grid"):
        _add_positions(log, table, records, clock, used, options)
        return log
    if table.guessed_encoding:
        log.notes.add("the file is not Unicode; if names look wrong, give its --encoding")
    others = [column for column in table.columns if column not in clock + used]
    details = {role: find(role, others, options) for role in DETAILS if mode == "skills"}
    names = Names(table, records, used, {role: one for role, one in details.items() if one})
    tracks = track_columns(table, records, clock + used, None, options)
    log.columns += [
        c.heading for c in dict.fromkeys([*tracks, *details.values(), *names.flags]) if c
    ]
    read = names.attempts if mode == "skills" else names.steps
    for name, part in _parts(records, tracks):
        log.segments.append(Segment(name, read(in_sequence(part, log), log.skipped)))
    return log


def _add_positions(
    log: Log,
    table: Table,
    records: list[Record],
    clock: list[Column],
    used: list[Column],
    options: LogOptions,
) -> None:
    stated = options.x_column or options.mode != "auto" or options.commands
    if log.mode == "grid" and not stated and positions.are_degrees(records, used, options):
        log.mode, used = "gps", used[::-1]
        log.notes.add("x and y were taken for degrees; for metres, give --x-column and --y-column")
    read = positions.read_fixes if log.mode == "gps" else positions.read_poses
    samples = read(table, records, used, options, log)
    log.skipped["no position"] += samples.count(None)
    places = np.array(
        [s[1:3] if s and getattr(s, "valid", True) else [np.nan] * 2 for s in samples]
    )
    tracks = track_columns(table, records, clock + used, places, options)
    log.columns += [column.heading for column in tracks]
    sample_of = dict(zip(map(id, records), samples, strict=True))
    ends = [column.index for column in table.columns if column.name in ENDS]
    for name, part in _parts(records, tracks):
        episode: list[Any] = []
        for record in part:
            if sample := sample_of[id(record)]:
                episode.append(sample)
            if record is part[-1] or (ends and any(record.cells[i].lower() in TRUE for i in ends)):
                log.segments.append(Segment(name, episode))
                episode = []


def _parts(records: list[Record], tracks: list[Column]) -> list[tuple[str, list[Record]]]:
    """Return each run of each track. A column that never changes is no part of a name."""
    if not tracks:
        return [("", run) for run in runs(records)]
    tracks = [c for c in tracks if len({cells[c.index] for _, cells in records}) > 1] or tracks[:1]
    grouped = defaultdict(list)
    for record in records:
        name = " / ".join(record.cells[column.index] for column in tracks)
        grouped[normalize("NFKC", name)].append(record)
    return [(name, run) for name, group in grouped.items() for run in runs(group)]


def _choose(table: Table, clock: list[Column], options: LogOptions) -> tuple[str, list[Column]]:
    """Return the mode, and the columns of its roles."""
    if options.mode == "commands" and not options.commands:
        raise ValueError(
            "--mode commands needs the columns t, cmd_v, cmd_w, x, y and yaw, "
            "or a second table given with --commands"
        )
    asked = "grid" if options.commands else options.mode
    headings = ", ".join(column.heading[:40] for column in table.columns[:20])
    letters = set().union(*positions.hemisphere_columns(table))
    flagged = {role for role in NAMES if getattr(options, f"{role}_column", "")}
    flagged -= {"skill"} if options.skill_column == "none" else set()
    told = [mode for mode, roles in ROLES.items() if flagged & set(roles)]
    for mode in [asked] if asked != "auto" else told or ROLES:
        columns = [c for c in table.columns if mode != "gps" or c not in letters]
        found = [find(role, columns, options) for role in ROLES[mode]]
        if mode == "outcomes" and not found[0]:
            found = [outcome_column(table, clock, options)]
        if mode == "skills" and found[0] and not found[1]:
            found[1] = result_column(table, [*clock, found[0]], options)
        guessed = asked == "auto" and "skill" not in flagged
        if mode == "skills" and guessed and not _are_skills(table, *found):
            continue
        missing = [role for role, column in zip(ROLES[mode], found, strict=True) if not column]
        if not missing:
            used = [column for column in found if column]
            if mode == "outcomes" and not told and asked == "auto":
                _refuse_a_track(table, clock)
            return mode, used
        if told or asked != "auto" or (mode == "gps" and any(found)):
            raise ValueError(f"no {missing[0]} column among {headings}; use --{missing[0]}-column")
    raise ValueError(
        f"no positions, states or outcomes among {headings}; "
        "name them with --lat-column and --lon-column, --x-column and --y-column, "
        "--state-column and --action-column, or --outcome-column"
    )


def _are_skills(table: Table, skill: Column | None, result: Column | None) -> bool:
    """A column such as `task` may also be empty, or hold a number for each row."""
    if not (skill and result) or result.name in ENDS:
        return False
    skills, results = (
        len(set(table.values(column, len(table.rows)))) for column in (skill, result)
    )
    fits = skills <= min(MAX_SKILLS, len(table.rows) / 2) and results <= MAX_RESULTS
    if skills and not fits:
        table.notes.add(f"all values of {skill.heading!r} are learned as one; see --skill-column")
    return bool(skills) and fits


def _refuse_a_track(table: Table, clock: list[Column]) -> None:
    """Two columns of finely written numbers that hardly change are likely to be coordinates."""
    fine = []
    for column in table.columns:
        cells = table.values(column, 100)
        if column not in clock and len(set(cells)) > 2 and min(map(_decimals, cells)) >= 4:
            wholes = {re.split("[.,]", cell)[0] for cell in cells}
            fine += [column.heading] * (len(wholes) <= 3 and not wholes & {"0", "-0"})
    if len(fine) >= 2:
        raise ValueError(
            f"columns {fine[0]!r} and {fine[1]!r} look like coordinates; name them with "
            "--lat-column and --lon-column, or else give --outcome-column"
        )


def _drop_cut_off_cell(table: Table, used: list[Column]) -> None:
    """Drop a last row whose last cell is unlike all before it, in the way that a cut makes it."""
    last, earlier = table.rows[-1], [row[-1] for row in table.rows[:-1] if row and row[-1]]
    if not (table.unterminated and last and len(earlier) > 2 and table.columns[-1] in used):
        return
    if looks_numeric(earlier[-1]):
        cut = _decimals(last[-1]) < min(map(_decimals, earlier))
    else:
        cut = last[-1] not in earlier and any(cell.startswith(last[-1]) for cell in earlier)
    if cut:
        table.rows.pop()
        table.skipped["cut off"] += 1


def _decimals(cell: str) -> int:
    return len(match[1]) if (match := re.search(r"[.,](\d+)", cell)) else 0
