"""Replays a drive's table, and scores what was concluded. The benchmark uses these too."""

import csv
import io
import tempfile
from pathlib import Path

import numpy as np

from ccmle_ros.logs.log import LogOptions
from ccmle_ros.logs.reader import read_log
from ccmle_ros.logs.transitions import sense

DRIVEN = ("cmd_v", "cmd_w", "odom_v", "odom_w")


def concluded(text, **options):
    """Return `traction` of `ccmle replay --json`, with the drive's length in `seconds`."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "drive.csv").write_text(text)
        log = read_log(Path(folder, "drive.csv"), LogOptions(**options))
    return sense(log, {}, None).monitored.summary()["traction"] | {"seconds": log.arrivals[-1]}


def rewritten(text, change):
    """Pass each row, as a dict of text, through `change`."""
    rows, out = list(csv.DictReader(io.StringIO(text))), io.StringIO()
    writer = csv.DictWriter(out, rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(map(change, rows))
    return out.getvalue()


def with_loss(text, loss):
    """Return a drive in which the robot makes less from half-way, and that time."""
    since = float(text.splitlines()[-1].partition(",")[0]) / 2

    def worn(row):
        scaled = [name for name in DRIVEN if row.get(name) and float(row["t"]) > since]
        return row | {name: float(row[name]) / (1 - loss) for name in scaled}

    return rewritten(text, worn), since


def joined(first, second):
    """Return one drive after another, and the time at which the second begins."""
    since = float(first.splitlines()[-1].partition(",")[0]) + 0.1
    later = rewritten(second, lambda row: row | {"t": float(row["t"]) + since})
    return first + later.partition("\n")[2], since


def delay(found, causes, since):
    starts = [one["start"] - since for one in found["events"] if one["cause"] in causes]
    return min((start for start in starts if start >= 0), default=np.inf)


def share_warned(found):
    """Return the share of the time under a warning other than `base`."""
    times = np.arange(0, found["seconds"], 0.1)
    warned = np.zeros(len(times), bool)
    for event in found["events"]:
        if event["cause"] != "base":
            warned |= (event["start"] <= times) & (times < (event["end"] or np.inf))
    return warned.mean()


def marked(found, box=None):
    """Return how many cells ever cost 10 or more, or how many of those lie within 1 m of a box."""
    west, south, east, north = box or (-np.inf, -np.inf, np.inf, np.inf)
    return sum(
        cost >= 10 and np.hypot(max(west - x, 0, x - east), max(south - y, 0, y - north)) <= 1
        for x, y, cost in found["floor"]
    )
