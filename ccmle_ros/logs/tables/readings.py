"""What a table may be about. Each reading that fits is scored by how much it explains."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from ccmle_ros.logs import words
from ccmle_ros.logs.log import LogOptions
from ccmle_ros.logs.tables import drive, positions
from ccmle_ros.logs.tables.columns import Column, find
from ccmle_ros.logs.tables.numbers import looks_numeric, read_degrees
from ccmle_ros.logs.tables.table import Table
from ccmle_ros.monitors.skills.attempts import Meaning, meaning
from ccmle_ros.monitors.skills.rows import MAX_RESULTS, MAX_SKILLS

ROLES = {
    "gps": ("lat", "lon"),
    "transitions": ("state", "action"),
    "grid": ("x", "y"),
    "skills": ("skill", "outcome"),
    "outcomes": ("outcome",),
}
# What each finding counts towards a reading. Positions that leap about are only places.
EXPLAINS = {
    "fixes": 9, "poses": 4, "poses with no clock": 2, "places": 1, "velocities": 2,
    "states and actions": 2, "next states": 2, "episodes": 2,
    "words of success and failure": 3, "a result by its heading": 2, "some names": 0,
}  # fmt: skip
LEAD = 1  # by which a reading must be ahead of the next
SAMPLE = 2000  # rows


class Reading(NamedTuple):
    """A mode, the columns of its roles, and what speaks for it. `doubt` rules it out if it wins."""

    mode: str
    columns: list[Column]
    findings: tuple[str, ...]
    doubt: str = ""

    @property
    def score(self) -> int:
        """How much of the table it explains."""
        return sum(EXPLAINS[finding] for finding in self.findings)

    def flags(self) -> str:
        """Return what asks for it."""
        pairs = zip(ROLES.get(self.mode, ()), self.columns, strict=False)
        flags = [f"--{role}-column {column.heading!r}" for role, column in pairs]
        return " ".join(flags) or f"--mode {self.mode}"


def choose(table: Table, clock: list[Column], options: LogOptions) -> Reading:
    """Return the reading that was asked for, or else the clear winner, or raise a ValueError."""
    flagged = {role for role in words.NAMES if getattr(options, f"{role}_column", "")}
    flagged -= {"skill"} if options.skill_column == "none" else set()
    asked = [mode for mode, roles in ROLES.items() if flagged & set(roles)]
    asked += ["commands"] * ("grid" in asked)
    if options.commands or options.mode != "auto":
        asked = ["grid" if options.commands else options.mode]
    found = [r for r in _readings(table, clock, options, asked) if not asked or r.mode in asked]
    found.sort(key=lambda one: -one.score)
    headings = ", ".join(column.heading[:40] for column in table.columns[:20])
    if not found and asked == ["commands"]:
        raise ValueError(
            "--mode commands needs the columns t, cmd_v, cmd_w, x, y and yaw, "
            "or a second table given with --commands"
        )
    halves = [role for role in ROLES["gps"] if not asked and find(role, table.columns, options)]
    if (asked and not found) or (len(halves) == 1 and not (found and found[0].score > 2)):
        roles = ROLES[asked[0] if asked else "gps"]
        missing = next((one for one in roles if not find(one, table.columns, options)), roles[0])
        raise ValueError(f"no {missing} column among {headings}; use --{missing}-column")
    if not found:
        raise ValueError(
            f"no positions, states or outcomes among {headings}; "
            "name them with --lat-column and --lon-column, --x-column and --y-column, "
            "--state-column and --action-column, or --outcome-column"
        )
    if not asked and len(found) > 1 and found[0].score < found[1].score + LEAD:
        either = " or ".join(f"{one.findings[0]} ({one.flags()})" for one in found[:2])
        raise ValueError(f"the table may be about {either}; give the flags of one")
    if found[0].doubt:
        raise ValueError(found[0].doubt)
    return found[0]


def name_the_unused(table: Table, used: list[Column], guessed: bool, timed: bool) -> None:
    """Warn of each column that looks as if it mattered."""
    for column in table.columns[:200]:
        looks = {
            "a result; learn it with --outcome-column": _is_result(table, column)
            or (guessed and _is_flag(table, column)),
            "an action or a skill; see --action-column and --skill-column": any(
                _is_like(table, column, role) for role in ("action", "skill")
            ),
            "a robot; see --track-column": _is_like(table, column, "robot"),
            "a clock; see --time-column": not timed and re.search(words.LIKELY_TIME, column.name),
        }
        if column not in used and (kind := next(filter(looks.get, looks), "")):
            table.notes.add(f"column {column.heading!r} looks like {kind}")


def _readings(
    table: Table, clock: list[Column], options: LogOptions, asked: list[str]
) -> Iterator[Reading]:
    def pair(mode: str, columns: list[Column]) -> list[Column]:
        wanted = not asked or mode in asked or (mode == "grid" and "commands" in asked)
        found = [find(role, columns, options) for role in ROLES[mode] if wanted]
        return [one for one in found if one] * all(found)

    letters = set().union(*positions.hemisphere_columns(table))
    if fixes := pair("gps", [column for column in table.columns if column not in letters]):
        yield Reading("gps", fixes, ("fixes" if _is_track(table, fixes) else "places",))
    seen: tuple[str, ...] = ()
    if poses := pair("grid", table.columns) if not fixes else []:
        kind = "poses" if clock else "poses with no clock"
        seen = (kind if _is_track(table, poses) else "places",)
        yield Reading("grid", poses, seen)
    if clock and not options.commands and drive.is_drive(table, poses):
        yield Reading("commands", poses, ("velocities", *(["poses"] if poses else ["places"])))
    if not asked or "transitions" in asked:
        yield from _transitions(table, options, seen)
    if not asked or {"skills", "outcomes"} & {*asked}:
        yield from _results(table, clock, options, asked, rivalled=bool(fixes or poses))


def _is_track(table: Table, columns: list[Column]) -> bool:
    """Return whether positions follow on from each other, even if several vehicles take turns."""
    rows = [row for row in table.rows[:SAMPLE] if row]
    places = np.array([complex(*(read_degrees(row[c.index]) for c in columns)) for row in rows])
    places = places[abs(places) < 1e12]
    if len(places) < 12:
        return True
    if len(set(places.tolist())) < (np.diff(places) != 0).sum() / 3:  # the same few again and again
        return False
    hops = [abs(places[lag:] - places[:-lag]) for lag in range(1, len(places) // 2)[:12]]
    spread = np.median(abs(places - np.roll(places, len(places) // 2)))
    return bool(min(map(np.median, hops)) <= spread / 2)


def _transitions(table: Table, options: LogOptions, poses: tuple[str, ...]) -> Iterator[Reading]:
    """Poses beside states and actions only say more of the state."""
    state = find("state", table.columns, options)
    others = [column for column in table.columns if column != state]
    action = state and _role(table, "action", others, options)
    if not (state and action):
        return
    following = _next_column(table, [state, action], options)
    findings = ["states and actions", *poses, *["next states"] * bool(following)]
    findings += ["episodes"] * any(column.name in words.EPISODIC for column in others)
    yield Reading("transitions", [state, action, *filter(None, [following])], tuple(findings))


def _next_column(table: Table, used: list[Column], options: LogOptions) -> Column | None:
    """Return the column of next states: by its name, or since it foretells the next row's state."""
    if named := find("next", table.columns, options):
        return named
    rows, state = [row for row in table.rows[:SAMPLE] if row], used[0].index
    moves = [(row, after[state]) for row, after in pairwise(rows) if row[state] != after[state]]
    states = {row[state] for row in rows}
    for column in (column for column in table.columns if column not in used):
        cells = set(table.values(column, SAMPLE))
        if column.name in words.LAST_WORDS["outcome"] and len(cells & states) > len(cells) / 2 > 1:
            return column
        right = [row[column.index] for row, following in moves if row[column.index] == following]
        told = len(right) > max(0.6 * len(moves), 3) and len(set(right)) > len(states) / 2
        if told and not re.search("rew|^r$", column.name):
            return column
    return None


def _results(
    table: Table, clock: list[Column], options: LogOptions, asked: list[str], rivalled: bool
) -> Iterator[Reading]:
    """Of the columns that may hold the result, those of the best kind are taken."""
    others = [column for column in table.columns[:200] if column not in clock]
    verdicts = [column for column in others if _holds_verdicts(table, column)]
    sure = [column for column in others if _is_result(table, column)]
    named = None if rivalled and not sure and not asked else find("outcome", others, options)
    if named and (options.outcome_column or named in sure or not verdicts):
        found = [named]
    else:
        found = verdicts or [*filter(None, [find("state", others, options)])]
        found = found or (sure if len(sure) == 1 else _unnamed(table, others))
    skill = _role(table, "skill", [one for one in others if [one] != found], options)
    if not (found := [one for one in found if one != skill]):
        return
    kind = "a result by its heading" if found[0] in sure else "some names"
    kind = "words of success and failure" if found[0] in verdicts else kind
    if found[0].name == "state" and not verdicts and "skills" not in asked:
        skill = None
    doubt = "" if options.outcome_column else _doubt(table, others, found, kind, options)
    told = "skills" in asked and not ("outcomes" in asked and not options.skill_column)
    if skill and asked != ["outcomes"] and (told or _are_skills(table, skill, found[0])):
        yield Reading("skills", [skill, found[0]], (kind,), doubt)
    elif not told:
        yield Reading("outcomes", found[:1], (kind,), doubt)


def _unnamed(table: Table, columns: list[Column]) -> list[Column]:
    """Return the columns of names or of yes and no, without those that are likely to be more."""
    found = [one for one in columns if _holds_names(table, one, alone=len(columns) == 1)]
    found = [one for one in found if not re.search(words.FREE_TEXT, one.name)] or found
    flags = [one for one in columns if _is_flag(table, one)]
    bounds = words.ENDS | words.STARTS if len(columns) > 1 else ()
    found = [one for one in found if one not in flags] + [f for f in flags if f.name not in bounds]
    if status := [one for one in columns if one.name == "status" and one in found]:
        return status
    return [one for one in found if not re.fullmatch(words.TRACK, one.name)] or found


def _doubt(
    table: Table, columns: list[Column], found: list[Column], kind: str, options: LogOptions
) -> str:
    """Say why a guess at the result would not be safe, if it would not."""
    if len(found) > 1:
        headings = ", ".join(column.heading for column in found[:10])
        return f"several columns could be the outcome ({headings}); use --outcome-column"
    if kind != "some names" or options.mode != "auto" or find("outcome", columns, options):
        return ""
    ends = [one for one in columns if one.name in words.ENDS | words.STARTS]
    episodic = [one for one in columns if one.name in {*words.EPISODIC, "action", "a"}]
    if ends and {*episodic} - {*ends} and not find("state", columns, options):
        return (
            f"{ends[0].heading!r} speaks of episodes, but no column is named as the state; "
            "use --state-column and --action-column, or --outcome-column"
        )
    fine = [one.heading for one in columns if positions.looks_like_degrees(table.values(one, 100))]
    if len(fine) > 1:
        return (
            f"columns {fine[0]!r} and {fine[1]!r} look like coordinates; name them with "
            "--lat-column and --lon-column, or else give --outcome-column"
        )
    return ""


def _role(table: Table, role: str, columns: list[Column], options: LogOptions) -> Column | None:
    """Return the column with a role's name, or else the only one that is like it."""
    if (named := find(role, columns, options)) or getattr(options, f"{role}_column"):
        return named
    alike = [one for one in columns if _is_like(table, one, role) and not _is_result(table, one)]
    return alike[0] if len(alike) == 1 else None


def _is_like(table: Table, column: Column, role: str) -> bool:
    if not {*column.words} & {*words.ANY_WORDS[role].split()}:
        return False
    cells = table.values(column, SAMPLE)
    measured = any(re.fullmatch(r"-?\d+[.,]\d*[1-9]\d*", cell) for cell in cells)
    return not measured and 1 < len(set(cells)) <= min(MAX_SKILLS, len(cells) / 2)


def _holds_names(table: Table, column: Column, alone: bool) -> bool:
    """Names repeat, differ, and are short. Lines of an unknown format do not."""
    cells = table.values(column, 500)
    wordy = sum(not looks_numeric(cell) and not cell[0].isdigit() for cell in cells)
    many = wordy > min(len(table.rows), 500) / 2 or len(table.columns) == 1
    repeats = len(cells) < 10 or len(set(cells)) <= 0.7 * len(cells)
    return many and repeats and len(set(cells)) > (not alone) and median(map(len, cells)) < 50


def _holds_verdicts(table: Table, column: Column) -> bool:
    """Return whether nearly every cell is a word for success or failure, and both occur."""
    cells = Counter(table.values(column, SAMPLE))
    if len(cells) > MAX_RESULTS or {cell.lower() for cell in cells} <= words.TRUE | words.FALSE:
        return False
    kinds = Counter(meaning(cell) for cell in cells.elements() if not looks_numeric(cell))
    ended = kinds[Meaning.SUCCESS] + kinds[Meaning.FAILURE] + kinds[Meaning.CANCELLATION]
    return bool(kinds[Meaning.SUCCESS] and kinds[Meaning.FAILURE]) and ended > 0.8 * cells.total()


def _is_flag(table: Table, column: Column) -> bool:
    cells = {cell.lower() for cell in table.values(column, SAMPLE)}
    return cells <= words.TRUE | words.FALSE and bool(cells & words.TRUE and cells & words.FALSE)


def _is_result(table: Table, column: Column) -> bool:
    named = words.LAST_WORDS["outcome"] & {*column.words}
    few = named and 1 < len(set(table.values(column))) <= MAX_RESULTS
    return bool(few) or _holds_verdicts(table, column)


def _are_skills(table: Table, skill: Column, result: Column) -> bool:
    """A column such as `task` may also be empty, or hold a number for each row."""
    skills, results = (len(set(table.values(column))) for column in (skill, result))
    fits = skills <= min(MAX_SKILLS, len(table.rows) / 2) and results <= MAX_RESULTS
    if skills and not fits:
        table.notes.add(f"all values of {skill.heading!r} are learned as one; see --skill-column")
    return bool(skills) and fits and result.name not in words.ENDS
