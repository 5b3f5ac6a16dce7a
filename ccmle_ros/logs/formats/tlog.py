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
    heard: dict[int, dict[str, list[Fix]]] = defaultdict(lambda: {kind: [] for kind in POSITIONS})
    with library_errors("MAVLink tlog"), closing(library.mavlogfile(str(path))) as reader:
        while reader.f.peek(1):
            if (message := reader.recv_msg()) and message.get_type() in POSITIONS:
                place = message.lat * 1e-7, message.lon * 1e-7
                valid = getattr(message, "fix_type", 3) >= 2
                fix = Fix(reader.timestamp, *place, valid, altitude=message.alt / 1000)
                heard[message.get_srcSystem()][message.get_type()].append(fix)
    used = {
        vehicle: max(
            kinds.items(), key=lambda item: (any(fix.valid for fix in item[1]), bool(item[1]))
        )
        for vehicle, kinds in heard.items()
    }
    log = fix_log("tlog", [Segment(str(name), fixes) for name, (_, fixes) in used.items()], Drops())
    if not any(fix.valid for fix in log.samples):
        raise ValueError("the MAVLink tlog has no position with a fix")
    log.columns = list(dict.fromkeys(kind for kind, _ in used.values()))
    return log
