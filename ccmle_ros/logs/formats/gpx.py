"""GPX. Each `<trkseg>` and each `<rte>` is a segment of its own."""

from ccmle_ros.inputs.drops import Drops
from ccmle_ros.logs.formats.xml_text import ended_elements
from ccmle_ros.logs.log import Log, Segment, fix_log
from ccmle_ros.logs.tables.numbers import height, read_degrees
from ccmle_ros.logs.tables.times import read_stamp
from ccmle_ros.sensing.gps import Fix

POINTS = {"trkseg": "trkpt", "trk": "trkpt", "rte": "rtept"}


def read_gpx(text: str) -> Log:
    """Read the track points, or else the route points, or else the waypoints."""
    skipped = Drops()
    found: dict[str, list[Segment]] = {
        kind: [Segment("", [])] for kind in ("trkpt", "rtept", "wpt")
    }
    named = dict.fromkeys(found, 0)  # how many segments have their track's name
    for element in ended_elements(text, skipped):
        if element.tag in found:
            latitude, longitude = (read_degrees(element.get(key, "")) for key in ("lat", "lon"))
            valid = element.findtext("fix", "").strip() != "none"
            time = read_stamp(element.findtext("time", ""))
            fix = Fix(time, latitude, longitude, valid, altitude=height(element.findtext("ele")))
            found[element.tag][-1].samples.append(fix)
            element.clear()
        elif kind := POINTS.get(element.tag):
            segments = found[kind]
            if element.tag != "trkseg":
                name = element.findtext("name", "").strip() or str(len({s.track for s in segments}))
                segments[named[kind] :] = [
                    Segment(name, s.samples) for s in segments[named[kind] :]
                ]
                named[kind] = len(segments)
            segments.append(Segment("", []))
    chosen = next((kind for kind in found.values() if any(one.samples for one in kind)), [])
    return fix_log("GPX", chosen, skipped)
