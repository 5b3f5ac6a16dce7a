"""IGC, the gliders' format, through aerofiles."""

from datetime import datetime, timezone

from ccmle_ros.inputs.checks import require
from ccmle_ros.inputs.drops import Drops
from ccmle_ros.logs.log import Log, Segment, fix_log
from ccmle_ros.logs.tables.times import unwrap_days
from ccmle_ros.sensing.gps import Fix


def read_igc(text: str) -> Log:
    """Read the B records. One marked V has no fix in three dimensions."""
    skipped, records, midnight = Drops(), [], 0.0
    wanted = [line for line in text.split("\n") if line.startswith(("B", "HFDTE"))]
    # The full reader starts a new day whenever one record is out of order.
    for kind, record, error in require("aerofiles.igc.reader", "logs").LowLevelReader(wanted):
        if kind == "B" and error:
            skipped["unreadable"] += 1
        elif kind == "B":
            records.append(record)
        elif not error and (date := record.get("utc_date")):
            midnight = datetime(date.year, date.month, date.day, tzinfo=timezone.utc).timestamp()
    clocks = [record["time"] for record in records]
    times = unwrap_days([3600.0 * t.hour + 60 * t.minute + t.second for t in clocks])
    fixes = [
        Fix(
            midnight + t,
            record["lat"],
            record["lon"],
            record["validity"] == "A",
            0.0,
            record["gps_alt"],
        )
        for t, record in zip(times, records, strict=True)
    ]
    return fix_log("IGC", [Segment("", fixes)], skipped)
