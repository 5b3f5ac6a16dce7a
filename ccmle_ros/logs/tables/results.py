"""Which column holds what happened, where its name alone does not say."""

import re
from itertools import pairwise
from statistics import median

from ccmle_ros.logs.log import LogOptions
from ccmle_ros.logs.tables.columns import FREE_TEXT, NAMES, WORDS, Column, find
from ccmle_ros.logs.tables.numbers import looks_numeric
from ccmle_ros.logs.tables.steps import ENDS, STARTS, TRUE
from ccmle_ros.logs.tables.table import Table
from ccmle_ros.logs.tables.tracks import SURE
from ccmle_ros.monitors.skills.rows import MAX_RESULTS

FALSE = {"0", "0.0", "false", "no", "f", "n"}


def outcome_column(table: Table, clock: list[Column], options: LogOptions) -> Column | None:
    """Return the one column of names or of yes and no, if nothing in the table says more."""
    if state := find("state", table.columns, options):
        return state
    ends = [column for column in table.columns if column.name in ENDS | STARTS]
    if ends and _has_episodes(table, ends) and not options.skill_column:
        raise ValueError(
            f"{ends[0].heading!r} speaks of episodes, but no column is named as the state; "
            "use --state-column and --action-column, or --outcome-column"
        )
    if len(results := [column for column in table.columns if _is_result(table, column)]) == 1:
        return results[0]
    named, flags = [], []
    for column in table.columns:
        cells = table.values(column, 500)
        if column not in clock and _is_flag(table, column):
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
        cells = set(table.values(column, 2000)) if column.name in WORDS["outcome"] else set()
        if column not in used and len(cells & states) > len(cells) / 2 > 1:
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
    flags = ("lat_column", "x_column", "state_column", "outcome_column")
    if options.mode != "auto" or any(getattr(options, flag) for flag in flags):
        return
    guessed = mode == "outcomes" and not _is_result(table, used[0])
    for column in [column for column in table.columns if column not in used]:
        if _is_result(table, column) or (guessed and _is_flag(table, column)):
            text = f"column {column.heading!r} looks like a result; learn it with --outcome-column"
            if mode == "transitions" and len(used) == 2 and not _has_episodes(table, used):
                raise ValueError(f"{text}, or the next row with --state-column {used[0].heading!r}")
            if mode == "grid" and not timed:
                raise ValueError(f"{text}, or the moves with --x-column {used[0].heading!r}")
            table.notes.add(text)


def _has_episodes(table: Table, besides: list[Column]) -> bool:
    """Return whether any other column is one that a log of episodes would have."""
    names = {column.name for column in table.columns if column not in besides}
    usual = ENDS | {"r", "reward", "rewards", "episode", "ep", *NAMES["action"].split()}
    return bool(names & usual)


def _is_result(table: Table, column: Column) -> bool:
    named = WORDS["outcome"] & {*column.words}
    return bool(named) and 1 < len(set(table.values(column))) <= MAX_RESULTS


def _is_flag(table: Table, column: Column) -> bool:
    values = {cell.lower() for cell in table.values(column, 500)}
    return values <= TRUE | FALSE and bool(values & TRUE and values & FALSE)
