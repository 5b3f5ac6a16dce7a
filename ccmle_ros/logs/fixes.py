"""Puts the fixes of a GPX or NMEA file in order."""

import math

from ccmle_ros.inputs.drops import Drops
from ccmle_ros.logs.log import Log, in_order
from ccmle_ros.sensing.gps import Fix


def fix_log(source: str, fixes: list[Fix], skipped: Drops) -> Log:
    """Return the fixes in order, without those that repeat or have no time."""
    stamped = [fix for fix in fixes if math.isfinite(fix.time)]
    distinct = list(dict.fromkeys(stamped))
    skipped["unreadable time"] += len(fixes) - len(stamped)
    skipped["repeated"] += len(stamped) - len(distinct)
    return Log("gps", source, skipped, fixes=in_order(distinct))
