"""A ground station's MAVLink telemetry log, through pymavlink."""

from collections import defaultdict
from contextlib import closing
from pathlib import Path

from ccmle_ros.inputs.checks import require
from ccmle_ros.inputs.drops import Drops
from ccmle_ros.logs.log import Log, LogOptions, Segment, fix_log, library_errors
from ccmle_ros.sensing.gps import Fix

POSITIONS = ("GPS_RAW_INT", "GLOBAL_POSITION_INT")  # the receiver's, and the autopilot's


def read_tlog(path: Path, options: LogOptions) -> Log:
    """Read each vehicle as a track, at the times when the ground station heard it."""
    library = require("pymavlink.mavutil", "logs")
    found: dict[str, dict[int, list[Fix]]] = {kind: defaultdict(list) for kind in POSITIONS}
    with library_errors("MAVLink tlog"), closing(library.mavlogfile(str(path))) as reader:
        while reader.f.peek(1):
            message = reader.recv_msg()
            if message and (kind := message.get_type()) in found:
                place = message.lat * 1e-7, message.lon * 1e-7
                fix = Fix(reader.timestamp, *place, getattr(message, "fix_type", 3) >= 2)
                found[kind][message.get_srcSystem()].append(fix)
    for kind, vehicles in found.items():
        if any(fix.valid for fixes in vehicles.values() for fix in fixes):
            log = fix_log("tlog", [Segment(str(k), v) for k, v in vehicles.items()], Drops())
            log.columns = [kind]
            return log
    raise ValueError("the MAVLink tlog has no position with a fix")
