"""PX4's ULog, through pyulog."""

from pathlib import Path
from typing import Any

import numpy as np

from ccmle_ros.inputs.checks import require
from ccmle_ros.inputs.drops import Drops
from ccmle_ros.logs.log import Log, LogOptions, Segment, fix_log, library_errors
from ccmle_ros.sensing.gps import Fix
from ccmle_ros.sensing.pose import Pose

RECEIVERS, LOCAL = ["vehicle_gps_position", "sensor_gps"], "vehicle_local_position"


def read_ulog(path: Path, options: LogOptions) -> Log:
    """Read the first GPS receiver that had a fix, or else the local position."""
    topics = [options.topic] if options.topic else [*RECEIVERS, LOCAL]
    if options.mode in ("gps", "grid") and not options.topic:
        topics = RECEIVERS if options.mode == "gps" else [LOCAL]
    with library_errors("ULog"), path.open("rb") as file:
        ulog = require("pyulog", "logs").ULog(file, topics)
        for found in sorted(ulog.data_list, key=lambda one: (topics.index(one.name), one.multi_id)):
            log = _local(found.data) if "x" in found.data else _receiver(found.data)
            if log:
                log.columns = [found.name]
                if ulog.file_corruption:
                    log.notes.add("parts of the ULog are damaged, and were left out")
                return log
    raise ValueError(f"the ULog has no valid position in {', '.join(topics)}; see --topic")


def _receiver(data: dict[str, Any]) -> Log | None:
    times = data["timestamp"] * 1e-6
    valid = np.asarray(data.get("fix_type", np.full(len(times), 3))) >= 2
    if not valid.any():
        return None
    dated = valid & (data.get("time_utc_usec", 0 * times) > 0)
    if dated.any():
        times += np.median(data["time_utc_usec"][dated] * 1e-6 - times[dated])
    # Until PX4 1.14, a receiver's degrees were whole numbers of 10⁻⁷.
    place: Any = [data.get(f"{name}_deg", data.get(name[:3])) for name in ("latitude", "longitude")]
    place = [values * (1e-7 if values.dtype.kind == "i" else 1) for values in place]
    fixes = map(Fix, times.tolist(), place[0].tolist(), place[1].tolist(), valid.tolist())
    return fix_log("ULog", [Segment("", list(fixes))], Drops())


def _local(data: dict[str, Any]) -> Log | None:
    """PX4's x is north, and its y east. A reset of the filter is a break."""
    valid = np.asarray(data.get("xy_valid", np.ones(len(data["x"]))), bool)
    log = Log("grid", "ULog", Drops({"no fix": int((~valid).sum())}), units={"position": "m"})
    poses = np.column_stack([data["timestamp"] * 1e-6, data["y"], data["x"]])[valid]
    resets = np.diff(data.get("xy_reset_counter", 0 * valid)[valid]).nonzero()[0] + 1
    for part in np.split(poses, resets):
        log.segments.append(Segment("", [Pose(*row) for row in part.tolist()]))
    return log if valid.any() else None
