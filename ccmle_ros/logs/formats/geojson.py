"""GeoJSON's features: lines, with or without times, or points with their properties."""

import math
import re
from typing import Any

from ccmle_ros.inputs.drops import Drops
from ccmle_ros.logs.log import Log, LogOptions, Segment, fix_log
from ccmle_ros.logs.tables.times import read_times
from ccmle_ros.sensing.gps import Fix

TIMES = ("coordTimes", "times", "time", "timestamps", "datetimes")


def read_lines(features: list[Any], skipped: Drops) -> Log | None:
    """Return the lines, unless the points tell more: they have the times that lines may lack."""
    segments = []
    for number, feature in enumerate(features, 1):
        geometry = feature.get("geometry", feature) or {}
        if geometry.get("type") not in ("LineString", "MultiLineString"):
            continue
        known = feature.get("properties") or {}
        known |= known.get("coordinateProperties") or {}
        lines = geometry["coordinates"]
        stamps: Any = next((known[key] for key in TIMES if isinstance(known.get(key), list)), [])
        if geometry["type"] == "LineString":
            lines, stamps = [lines], stamps and [stamps]
        name = str(known.get("name", known.get("id", feature.get("id", number))))
        for place, line in enumerate(lines):
            times = [math.nan] * len(line)
            if stamps:
                times, _ = read_times(list(map(str, stamps[place])), "times", LogOptions())
            if len(times) != len(line):
                raise ValueError(f"a GeoJSON line has {len(times)} times for {len(line)} places")
            fixes = [Fix(t, float(at[1]), float(at[0])) for t, at in zip(times, line, strict=True)]
            segments.append(Segment(name, fixes))
    log = fix_log("GeoJSON", segments, skipped)
    return log if log.timed or len(log.samples) > 2 * len(point_records(features)) else None


def point_records(features: list[Any]) -> list[dict[str, Any]]:
    """Return a record for each point."""
    return [
        {
            key: value
            for key, value in (feature.get("properties") or {}).items()
            if not re.search("lat|lon|lng", key.lower())
        }
        | dict(zip(("longitude (deg)", "latitude (deg)"), geometry["coordinates"], strict=False))
        for feature in features
        if (geometry := feature.get("geometry") or {}).get("type") == "Point"
    ]
