"""A second table, of velocity commands, joined to a log of poses."""

import re
from dataclasses import replace

import numpy as np

from ccmle_ros.inputs.drops import Drops
from ccmle_ros.logs.log import Log, LogOptions, Stretch, in_order
from ccmle_ros.logs.tables.positions import numbers
from ccmle_ros.logs.tables.records import time_columns, timed_records
from ccmle_ros.logs.tables.table import Table
from ccmle_ros.sensing.driving import Command

PREFIX = "(cmd|command)?(vel|velocity)?(twist)?"
SPEED = re.compile(PREFIX + "(v|vx|speed|lin|linear|linearx|linx|linear(vel|velocity|speed)x?)")
TURN = re.compile(
    PREFIX + "(w|wz|omega|yawrate|turn|ang|angular|angularz|angz|angular(vel|velocity|speed)z?)"
)


def add_commands(log: Log, table: Table, options: LogOptions) -> None:
    """Put the commands among the poses, in order of time."""
    if log.mode != "grid" or len(log.stretches) != 1 or not log.timed:
        raise ValueError("--commands needs one track of poses, with times, x and y; see --track")
    used = [
        next((c for c in table.columns if form.fullmatch(c.name)), None) for form in (SPEED, TURN)
    ]
    clock = time_columns(table, replace(options, time_column=""))
    if not (used[0] and used[1] and clock):
        raise ValueError("--commands needs the columns time, linear_x and angular_z")
    records = in_order(timed_records(table, clock, options, Log("", "", Drops())))
    speeds, turns = (numbers(records, column, options) for column in used if column)
    turns = np.radians(turns) if used[1].unit == "deg" else turns
    poses = log.samples
    if records[0].time > poses[-1].time or records[-1].time < poses[0].time:
        raise ValueError("the commands and the poses cover different times; they need one clock")
    timeline = [(pose.time, pose) for pose in poses] + [
        (record.time, Command(speed, turn))
        for record, speed, turn in zip(records, speeds.tolist(), turns.tolist(), strict=True)
        if record.cells[used[0].index]
    ]
    timeline.sort(key=lambda entry: entry[0])
    log.mode, log.arrivals = "commands", [t for t, _ in timeline]
    log.stretches = [Stretch(log.stretches[0].track, [sample for _, sample in timeline])]
    log.columns += [used[0].heading, used[1].heading]
    log.skipped.update(table.skipped)
