"""ArduPilot's DataFlash logs, binary or text, through pymavlink."""

import os
from collections import defaultdict
from pathlib import Path

from ccmle_ros.inputs.checks import require
from ccmle_ros.inputs.drops import Drops
from ccmle_ros.logs.log import Log, LogOptions, Segment, fix_log, library_errors
from ccmle_ros.logs.unpacking import head_of
from ccmle_ros.sensing.gps import Fix

GPS_EPOCH = 315_964_800 - 18  # 6 January 1980, less the leap seconds since
WEEK = 604_800


def read_dataflash(path: Path, options: LogOptions) -> Log:
    """Read the first GPS receiver that had a fix. A status under 2 is none."""
    os.environ.setdefault("PYMAVLINK_FAST_INDEX", "0")  # that one prints each damaged byte
    library = require("pymavlink.DFReader", "logs")
    receivers, skipped = defaultdict(list), Drops()
    with library_errors("DataFlash log"):
        kind = (
            library.DFReader_text if head_of(path).startswith(b"FMT") else library.DFReader_binary
        )
        reader = kind(str(path))
        while message := reader.recv_match(type="GPS"):
            fields = message.to_dict()
            if fields["Status"] < 2:
                skipped["no fix"] += 1
                continue
            # Firmware before 2015 names the week and its milliseconds otherwise.
            week = fields.get("GWk", fields.get("Week", 0))
            t = fields.get("GMS", fields.get("TimeMS", 0)) / 1000 + GPS_EPOCH + week * WEEK
            t = t if week else fields.get("TimeUS", 1000 * fields.get("T", 0)) * 1e-6
            fix = Fix(t, fields["Lat"], fields["Lng"], altitude=fields.get("Alt"))
            receivers[fields.get("I", 0)].append(fix)
    if not receivers:
        raise ValueError("the DataFlash log has no GPS message with a fix")
    fixes = receivers.pop(min(receivers))
    skipped["second receiver"] = sum(map(len, receivers.values()))
    log = fix_log("DataFlash", [Segment("", fixes)], skipped)
    log.columns = ["GPS"]
    return log
