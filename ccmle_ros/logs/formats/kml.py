"""KML: `gx:Track`, points with time stamps, or plain lines."""

import re
from typing import Any

from ccmle_ros.inputs.drops import Drops
from ccmle_ros.logs.formats.xml_text import ended_elements
from ccmle_ros.logs.log import Log, Segment, fix_log
from ccmle_ros.logs.tables.numbers import height, read_degrees
from ccmle_ros.logs.tables.times import read_stamp
from ccmle_ros.sensing.gps import Fix


def read_kml(text: str) -> Log:
    """Read the tracks, or else the points that have times, or else the lines."""
    skipped = Drops()
    tracks: list[Segment] = []
    lines: list[Segment] = []
    points = [Segment("", [])]  # those of one folder are one track
    for element in ended_elements(text, skipped):
        if element.tag == "folder":
            points[-1:] = Segment(_name(element), points[-1].samples), Segment("", [])
        if element.tag != "placemark":
            continue
        for track in element.iter("track"):
            stamps, places = (
                [e.text or "" for e in track.findall(tag)] for tag in ("when", "coord")
            )
            if stamps and len(stamps) != len(places):
                raise ValueError(f"a KML track has {len(stamps)} times for {len(places)} places")
            tracks.append(
                Segment(_name(element), list(map(_fix, places, stamps or [""] * len(places))))
            )
        for line in element.iter("linestring"):
            places = re.sub(r"\s*,\s*", ",", line.findtext("coordinates", "")).split()
            lines.append(Segment(_name(element), [_fix(place, "") for place in places]))
        stamp = element.findtext("timestamp/when") or element.findtext("timespan/begin")
        if stamp and (place := element.findtext("point/coordinates")):
            points[-1].samples.append(_fix(place, stamp))
        element.clear()
    # A few stamped points beside a line only mark its launch and landing.
    longest = max((len(line.samples) for line in lines), default=0)
    stamped = sum(len(folder.samples) for folder in points) > max(longest / 2, 1)
    if not (tracks or stamped or lines):
        raise ValueError("the KML has no track, no line, and no points with time stamps")
    return fix_log("KML", tracks or (points if stamped else lines), skipped)


def _name(element: Any) -> str:
    return str(element.findtext("name", "").strip())


def _fix(place: str, stamp: str) -> Fix:
    east, north, up, *_ = *place.replace(",", " ").split(), "", "", ""
    valid = bool(place.strip())
    return Fix(read_stamp(stamp), read_degrees(north), read_degrees(east), valid, 0.0, height(up))
