"""A table as a log: its clock, the reading that wins, and its tracks."""

from collections import defaultdict
from itertools import chain
from typing import Any
from unicodedata import normalize

import numpy as np

from ccmle_ros.logs.log import Log, LogOptions, Segment
from ccmle_ros.logs.tables import drive, positions, readings
from ccmle_ros.logs.tables.clock import Clock, find_clock
from ccmle_ros.logs.tables.columns import Column, find
from ccmle_ros.logs.tables.numbers import decimals, looks_numeric
from ccmle_ros.logs.tables.steps import Names, in_sequence
from ccmle_ros.logs.tables.table import Record, Table
from ccmle_ros.logs.tables.tracks import runs, track_columns
from ccmle_ros.logs.words import DETAILS, ENDS, TRUE


def interpret(table: Table, options: LogOptions) -> Log:
    """Name the columns, read them in their units, and part the tracks."""
    if not any(table.rows):
        reasons = f" that fit it ({', '.join(+table.skipped)}); see --header"
        raise ValueError(f"the table has a header but no rows{reasons * bool(+table.skipped)}")
    positions.join_minutes(table)
    timing = find_clock(table, options)
    mode, used, findings, _ = readings.choose(table, timing.columns, options)
    if mode == "commands":
        log = drive.read_drive(table, timing, used, options)
    else:
        log = _read(table, timing, mode, used, options)
    used = [column for column in table.columns if column.heading in log.columns]
    guessed = findings == ("some names",) and not options.outcome_column
    readings.name_the_unused(table, used, guessed, log.timed or bool(options.time_column))
    return log


def _read(table: Table, timing: Clock, mode: str, used: list[Column], options: LogOptions) -> Log:
    _drop_cut_off_cell(table, used)
    clock = timing.columns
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
    for name, part in _parts(records, tracks, log):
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
    found = (s[1:3] if s and getattr(s, "valid", True) else (np.nan, np.nan) for s in samples)
    places = np.fromiter(chain.from_iterable(found), float).reshape(-1, 2)
    tracks = track_columns(table, records, clock + used, places, options)
    log.columns += [column.heading for column in tracks]
    sample_of = dict(zip(map(id, records), samples, strict=True))
    ends = [column.index for column in table.columns if column.name in ENDS]
    for name, part in _parts(records, tracks, log):
        episode: list[Any] = []
        for record in part:
            if sample := sample_of[id(record)]:
                episode.append(sample)
            if record is part[-1] or (ends and any(record.cells[i].lower() in TRUE for i in ends)):
                log.segments.append(Segment(name, episode))
                episode = []


def _parts(records: list[Record], tracks: list[Column], log: Log) -> list[tuple[str, list[Record]]]:
    """Return each run of each track. A column that never changes is no part of a name."""
    if not tracks:
        return [("", run) for run in runs(records)]
    tracks = [c for c in tracks if len({cells[c.index] for _, cells in records}) > 1] or tracks[:1]
    grouped = defaultdict(list)
    for record in records:
        name = " / ".join(record.cells[column.index] for column in tracks)
        grouped[normalize("NFKC", name)].append(record)
    log.regrouped = [record for group in grouped.values() for record in group] != records
    return [(name, run) for name, group in grouped.items() for run in runs(group)]


def _drop_cut_off_cell(table: Table, used: list[Column]) -> None:
    """Drop a last row whose last cell is unlike all before it, in the way that a cut makes it."""
    last, earlier = table.rows[-1], [row[-1] for row in table.rows[:-1] if row and row[-1]]
    if not (table.unterminated and last and len(earlier) > 2 and table.columns[-1] in used):
        return
    if looks_numeric(earlier[-1]):
        cut = decimals(last[-1]) < min(map(decimals, earlier))
    else:
        cut = last[-1] not in earlier and any(cell.startswith(last[-1]) for cell in earlier)
    if cut:
        table.rows.pop()
        table.skipped["cut off"] += 1
