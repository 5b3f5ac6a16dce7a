"""A wheeled robot's drive: poses, commands, wheels and gyro, in one table or in two."""

import math
import re
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ccmle_ros.inputs.checks import unknown
from ccmle_ros.logs.log import Log, LogOptions, Segment, in_order
from ccmle_ros.logs.tables import positions
from ccmle_ros.logs.tables.clock import Clock, find_clock
from ccmle_ros.logs.tables.columns import Column, lower_case
from ccmle_ros.logs.tables.table import Record, Table
from ccmle_ros.logs.tables.tracks import runs, track_columns
from ccmle_ros.logs.words import AXES, PLACEHOLDERS, SOURCES, VELOCITY_FILLERS
from ccmle_ros.sensing.odometry import GyroReading, Path, WheelReading
from ccmle_ros.sensing.pose import Pose
from ccmle_ros.sensing.velocity import Command

TO_SI = {"cm": 0.01, "mm": 0.001, "ft": 0.3048, "km": 1 / 3.6, "deg": math.pi / 180}

Velocity = dict[str, Column]  # by axis


def velocity_columns(table: Table, source: str, implied: bool = False) -> Velocity:
    """Return the columns of a source. If it is `implied`, their headings need not name it."""
    found: Velocity = {}
    for column in table.columns:
        spaced = lower_case(re.sub(r"[(\[].*", "", column.heading))
        name = re.sub(r"[\W_]+(m|rad|deg)[\W_]*p?s$|[\W_]", "", spaced)
        rest, named = re.subn(SOURCES[source], "", name)
        axis = re.sub(VELOCITY_FILLERS, "", rest).replace("arspeed", "ar")
        bare = rest in ("", "x") and "vel" not in name  # a position, or no axis at all
        for key, pattern in AXES.items() if (named or implied) and not bare else ():
            if re.fullmatch(pattern, axis) and (source == "gyro" or rest != "z"):
                found.setdefault(key, column)
    return found if ("turn" if source == "gyro" else "speed") in found else {}


def is_drive(table: Table, place: list[Column]) -> bool:
    """Return whether a table has two of commands, wheels and poses. `place` has any x and y."""
    sources = sum(bool(velocity_columns(table, source)) for source in ("commands", "wheels"))
    if sources and place and not positions.heading_columns(table):
        table.notes.add("the velocities are not used, since the poses have no column of yaw")
        return False
    return sources + bool(place) > 1


def read_drive(table: Table, clock: Clock, place: list[Column], options: LogOptions) -> Log:
    """Read one table, which is blank where a source has no sample."""
    log = Log("commands", table.format, table.skipped, notes=table.notes)
    log.columns, log.units["time"] = [c.heading for c in clock.columns + place], clock.unit
    records = _one_robot(table, clock.records(table), clock.columns + place, options)
    records = [record for run in runs(records) for record in in_order(run, log.notes)]
    poses = positions.read_poses(table, records, place, options, log) if place else []
    commands, wheels, gyro = (
        _velocities(records, velocity_columns(table, source), options, log) for source in SOURCES
    )
    if not any(commands):
        log.commanded = False
        log.notes.add("there are no commands, so the wheels stand for them")
        commands = [one and Command(*np.nan_to_num(one).tolist()) for one in wheels]
    if not place:
        log.notes.add("there are no poses, so only the base is checked")
        poses = _dead_reckoned(records, wheels)
    timeline: list[tuple[float, Any]] = []
    for (t, _), pose, command, driven, turning in zip(
        records, poses, commands, wheels, gyro, strict=True
    ):
        readings = driven and WheelReading(t, driven), turning and GyroReading(t, turning.turn)
        timeline += [(t, reading) for reading in (*readings, pose, command) if reading]
    _fill(log, timeline)
    return log


def add_commands(log: Log, table: Table, options: LogOptions) -> None:
    """Put the commands of a second table among the poses, in order of time."""
    if log.mode != "grid" or len(log.segments) != 1 or not log.timed:
        raise ValueError("--commands needs one track of poses, with times, x and y; see --track")
    columns = velocity_columns(table, "commands") or velocity_columns(table, "commands", True)
    clock = find_clock(table, replace(options, time_column=""))
    if not ("turn" in columns and clock.columns):
        raise ValueError("--commands needs the columns time, linear_x and angular_z")
    records = in_order(clock.records(table), log.notes)
    poses = log.samples
    if records[0].time > poses[-1].time or records[-1].time < poses[0].time:
        raise ValueError("the commands and the poses cover different times; they need one clock")
    commands = zip(records, _velocities(records, columns, options, log), strict=True)
    timeline = [(pose.time, pose) for pose in poses]
    timeline += [(record.time, command) for record, command in commands if command]
    _fill(log, sorted(timeline, key=lambda entry: entry[0]))
    log.skipped.update(table.skipped)


def _fill(log: Log, timeline: list[tuple[float, Any]]) -> None:
    log.mode, log.arrivals = "commands", [t for t, _ in timeline]
    log.segments = [Segment("", [reading for _, reading in timeline])]


def _one_robot(
    table: Table, records: list[Record], used: list[Column], options: LogOptions
) -> list[Record]:
    """What is normal for one robot is not for another."""
    for column in track_columns(table, records, used, None, options):
        names = list(dict.fromkeys(cells[column.index] for _, cells in records))
        if options.track in names:
            return [record for record in records if record.cells[column.index] == options.track]
        if len(names) > 1 and (options.track or len(runs(records)) == 1):
            cause = (
                unknown("track", options.track, names) if options.track else ", ".join(names[:9])
            )
            raise ValueError(
                f"column {column.heading!r} names several drives; choose one with --track "
                f"({cause}), or give --track-column none"
            )
    return records


def _velocities(
    records: list[Record], columns: Velocity, options: LogOptions, log: Log
) -> list[Command | None]:
    """Return one for each record that has one. With no column for it, the turn is NaN."""
    log.columns += [column.heading for column in columns.values()]
    table = np.tile([0.0, math.nan, 0.0], (len(records), 1))
    filled = np.zeros(len(records), bool)
    for place, axis in enumerate(AXES):
        if column := columns.get(axis):
            given = np.array(
                [cells[column.index].lower() not in PLACEHOLDERS for _, cells in records]
            )
            unit = "deg" if re.search("deg|°", column.heading.lower()) else column.unit
            values = TO_SI.get(unit, 1) * positions.numbers(records, column, options)
            table[given, place], filled = values[given], filled | given
    return [
        Command(*row) if given else None for row, given in zip(table.tolist(), filled, strict=True)
    ]


def _dead_reckoned(records: list[Record], wheels: list[Command | None]) -> list[Pose | None]:
    path = Path()
    poses: list[Pose | None] = [None] * len(records)
    known = [(place, records[place].time, one) for place, one in enumerate(wheels) if one]
    if any(math.isnan(velocity.turn) for _, _, velocity in known[:1]):
        raise ValueError("with no poses, the wheels need a column of turning, such as odom_w")
    for (_, before, _), (place, t, velocity) in pairwise(known):
        path = path.then([(velocity, t - before)]) if math.isfinite(sum(velocity)) else path
        poses[place] = Pose(t, path.chord.real, path.chord.imag, path.turn, odometry=True)
    return poses
