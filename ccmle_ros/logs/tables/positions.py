"""A table's coordinates as fixes or poses: their unit, their hemispheres, and their status."""

import math
import re
from itertools import repeat
from typing import Any

import numpy as np

from ccmle_ros.logs.log import ANGLES, Log, LogOptions
from ccmle_ros.logs.tables.columns import COORDINATES, Column, find, lower_case
from ccmle_ros.logs.tables.numbers import decimals, read_degrees, read_numbers
from ccmle_ros.logs.tables.table import Record, Table
from ccmle_ros.logs.words import HEMISPHERE, NAMES, NO_FIX, PLACEHOLDERS, SATELLITES, YAWS
from ccmle_ros.sensing.gps import Fix
from ccmle_ros.sensing.pose import Pose

HEMISPHERES = ({"n", "s", "north", "south"}, {"e", "w", "east", "west"})
DEGREES_IN = {"deg": 1.0, "rad": 180 / math.pi, "e7": 1e-7, "e6": 1e-6, "semicircles": 180 / 2**31}
METRES_IN = {"cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048}
LIMITS = np.array([90, 360])


def hemisphere_columns(table: Table) -> list[list[Column]]:
    """Return the columns that hold only N and S, and those that hold only E and W."""
    held = {
        column: {cell.lower() for cell in table.values(column, 200)} for column in table.columns
    }
    return [[c for c, cells in held.items() if cells and cells <= words] for words in HEMISPHERES]


def join_minutes(table: Table) -> None:
    """Put a coordinate's minutes and seconds with its whole degrees, if they have columns."""
    for first in [column for column in table.columns if column.name in COORDINATES]:
        after = [c for c in table.columns if c.name == first.name and c.index > first.index]
        parts = [c for units in (("min", "m"), ("s",)) for c in after if c.unit in units]
        if (
            parts
            and first.unit in ("", "deg", "days")
            and not any(map(decimals, table.values(first)))
        ):
            for row in filter(None, table.rows):
                row[first.index] = " ".join(row[c.index] for c in (first, *parts)).strip()
            table.columns = [c for c in table.columns if c not in parts]


def looks_like_degrees(cells: list[str]) -> bool:
    """Return whether these are finely written numbers that hardly change."""
    wholes = {re.split("[.,]", cell)[0] for cell in cells}
    fine = len(set(cells)) > 2 and min(map(decimals, cells)) >= 4
    return fine and len(wholes) <= 3 and not wholes & {"0", "-0"}


def read_fixes(
    table: Table, records: list[Record], used: list[Column], options: LogOptions, log: Log
) -> list[Any]:
    """Return a fix for each record."""
    degrees, valid = _degrees(records, used), _validity(table, records, options, log)
    for place, axis in np.argwhere(np.isnan(degrees)).tolist():
        valid[place] &= records[place].cells[used[axis].index].lower() not in PLACEHOLDERS
    unit = options.angle_unit
    if unit == "auto":
        unit = used[0].unit if used[0].unit in ANGLES else ""
        unit = unit if unit not in ("", "deg") else _angle_unit(degrees[valid], bool(unit))
        if unit == "e7" and not used[0].unit and used[1].words == ("position", "long"):
            unit = "semicircles"  # these are FIT's headings
    log.units["position"] = unit
    with np.errstate(invalid="ignore"):
        whole = np.trunc(degrees / 100)
        degrees = (
            whole + (degrees - 100 * whole) / 60 if unit == "ddmm" else degrees * DEGREES_IN[unit]
        )
    beside = list(map(_beside, used, hemisphere_columns(table)))
    for axis, word in enumerate(("south", "west")):
        heading = lower_case(used[axis].heading)
        said = {found[0] for found in re.findall(rf"(?<![a-z])({HEMISPHERE})(?![a-z])", heading)}
        # A column that is negative throughout has its sign already.
        if said == {word[0]} and not beside[axis] and (degrees[valid, axis] > 0).any():
            degrees[:, axis] *= -1
            log.notes.add(f"by its heading, {used[axis].heading!r} counts degrees {word}")
    if any(beside) and not all(beside) and not (degrees[:, beside.index(None)] < 0).any():
        raise ValueError(
            "one coordinate has a column of hemispheres and the other has none; add it"
        )
    for axis, column in enumerate(beside):
        if column:
            log.columns.append(column.heading)
            negative = np.array(
                [cells[column.index][:1].lower() in ("s", "w") for _, cells in records]
            )
            degrees[negative, axis] = -abs(degrees[negative, axis])
    altitudes = [None] * len(records)
    if options.layers and (column := find("altitude", table.columns, options)):
        log.columns.append(column.heading)
        altitudes = (METRES_IN.get(column.unit, 1) * numbers(records, column, options)).tolist()
    times = [record.time for record in records]
    return list(map(Fix, times, *degrees.T.tolist(), valid.tolist(), repeat(0.0), altitudes))


def read_poses(
    table: Table, records: list[Record], used: list[Column], options: LogOptions, log: Log
) -> list[Any]:
    """Return a pose for each record, or None for one with empty coordinates."""
    xs, ys = (METRES_IN.get(c.unit, 1) * numbers(records, c, options) for c in used)
    log.units["position"] = used[0].unit if used[0].unit in METRES_IN else "m"
    headed = options.commands or log.mode == "commands"
    yaws = _yaws(table, records, options, log) if headed else np.zeros(len(xs))
    return [
        Pose(t, *values) if any(cells[c.index] for c in used) else None
        for (t, cells), values in zip(
            records, np.column_stack([xs, ys, yaws]).tolist(), strict=True
        )
    ]


def numbers(records: list[Record], column: Column, options: LogOptions) -> Any:
    """Return a column as an array."""
    cells = [record.cells[column.index] for record in records]
    return np.array(read_numbers(cells, column.heading, options.decimal))


def are_degrees(records: list[Record], used: list[Column], options: LogOptions) -> bool:
    """Return whether x and y are degrees: as metres they would creep, far from the origin."""
    if used[0].unit or options.angle_unit != "auto":
        return used[0].unit in ANGLES or options.angle_unit != "auto"
    places = _degrees(records, used)
    known = np.isfinite(places).all(axis=1) & places.any(axis=1)
    places, times = places[known], np.array([record.time for record in records])[known]
    if len(places) < 3 or (abs(places) > LIMITS[::-1]).any():
        return False
    hops, gaps = np.hypot(*np.diff(places, axis=0).T), abs(np.diff(times))
    moved = (hops > 0) & (gaps > 0)
    extent, away = np.ptp(places, axis=0).max(), abs(places).min(axis=0).max()
    if not moved.any() or away < max(extent, 2) or extent < 4 * np.median(hops[moved]):
        return False
    creeps = np.median(hops[moved] / gaps[moved]) < 0.004  # as degrees, the speed of sound and more
    if creeps and extent >= 1 and np.median(hops[moved]) < 0.2:
        raise ValueError(
            "x and y may be degrees or metres; settle it with --lat-column and --lon-column, "
            "or with --x-column and --y-column"
        )
    return bool(creeps and extent < 1)


def _degrees(records: list[Record], used: list[Column]) -> Any:
    return np.transpose([[read_degrees(cells[c.index]) for _, cells in records] for c in used])


def _angle_unit(values: Any, stated: bool) -> str:
    sizes = abs(values[np.isfinite(values).all(axis=1) & values.any(axis=1)])
    if not len(sizes):
        return "deg"
    usual, most = np.median(sizes, axis=0), np.quantile(sizes, 0.9, axis=0)
    fine = (abs(sizes - sizes.round(4)) > 1e-9).any()  # 10⁻⁴ radians would be 640 m
    if not stated and fine and usual.max() > 0.05 and (most <= [math.pi / 2, math.pi]).all():
        raise ValueError(
            "the coordinates may be radians: as degrees they lie in the Gulf of Guinea; "
            "settle it with --angle-unit rad or --angle-unit deg"
        )
    if (usual <= LIMITS).all():
        return "deg"
    if (
        (usual <= 100 * LIMITS / [1, 2]).all()
        and (sizes % 100 < 60).mean() > 0.98
        and usual.max() > 360
    ):
        return "ddmm"
    if (sizes % 1 == 0).all() and (usual <= 2**31).all() and (usual > [9e7, 18e7]).any():
        return "e7" if usual[0] <= 9e8 else "semicircles"
    raise ValueError(
        f"{usual[0]:.10g}, {usual[1]:.10g} is no latitude and longitude in degrees; give their "
        "--angle-unit, or name other columns with --lat-column and --lon-column"
    )


def _beside(coordinate: Column, letters: list[Column]) -> Column | None:
    named = [c for c in letters if re.search(r"hemi|ref|^ns?$|^ew?$|^(ns|ew|lat|lon)", c.name)]
    return next(
        iter(
            named
            or [
                c
                for c in letters
                if c.index == coordinate.index + 1
                and not c.name.startswith(("wind", "head", "course"))
            ]
        ),
        None,
    )


def _validity(table: Table, records: list[Record], options: LogOptions, log: Log) -> Any:
    valid = np.ones(len(records), bool)
    columns = [c for c in table.columns if c.name in {*NAMES["status"].split(), *SATELLITES}]
    if options.status_column:
        columns = list(filter(None, [find("status", table.columns, options)]))
    for column in columns:
        cells = [record.cells[column.index].lower().removesuffix(".0") for record in records]
        bad = _no_fix(column.name, set(cells))
        if bad & set(cells):
            log.columns.append(column.heading)
            valid &= [cell not in bad for cell in cells]
    return valid


def _no_fix(name: str, seen: set[str]) -> set[str]:
    """Return the values that mean no fix, by the convention that a column seems to follow."""
    if name in SATELLITES:
        return {"0"} if seen - {"0", ""} else set()
    if "quality" in name:  # GGA's
        return NO_FIX | set("0678")
    # ArduPilot, MAVLink and GSA count 3 for a fix in three dimensions, and 1 for none.
    if "3" in seen or (name in ("status", "fixtype", "fixmode") and seen & set("456")):
        return NO_FIX | set("01")
    return NO_FIX if name == "status" else NO_FIX | {"0"}  # in ROS, a status of 0 is a fix


def heading_columns(table: Table) -> dict[str, Column]:
    """Return the column of the yaw, or else those of a quaternion by axis, or none."""
    for column in sorted(table.columns, key=lambda column: len(column.name)):
        if column.words[-1:] and column.words[-1] in YAWS:
            return {"yaw": column}
    parts = {
        c.name[-1]: c
        for c in table.columns
        if re.fullmatch(r"(q|qrs|quat|orientation|rotation)[xyzw]", c.name)
    }
    return parts if parts.keys() >= {"z", "w"} else {}


def _yaws(table: Table, records: list[Record], options: LogOptions, log: Log) -> Any:
    parts = heading_columns(table)
    if not parts:
        raise ValueError("with commands, the poses need a column named yaw or theta, or qz and qw")
    log.columns += [column.heading for column in parts.values()]
    values = {name: numbers(records, column, options) for name, column in parts.items()}
    if "yaw" in parts:
        yaws, unit = values["yaw"], parts["yaw"].unit
        steps = abs(np.diff(yaws[np.isfinite(yaws)]))
        return np.radians(yaws) if unit == "deg" or (not unit and (steps > 7).any()) else yaws
    x, y, z, w = (values.get(axis, 0) for axis in "xyzw")
    return np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
