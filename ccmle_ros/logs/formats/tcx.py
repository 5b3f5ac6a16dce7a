"""Garmin's Training Center XML. Each activity or course is a track."""

from ccmle_ros.inputs.drops import Drops
from ccmle_ros.logs.formats.xml_text import ended_elements
from ccmle_ros.logs.log import Log, Segment, fix_log
from ccmle_ros.logs.tables.numbers import read_degrees
from ccmle_ros.logs.tables.times import read_stamp
from ccmle_ros.sensing.gps import Fix


def read_tcx(text: str) -> Log:
    """Read the track points. A lap is no break, and a point with only a pulse is no fix."""
    skipped, segments = Drops(), [Segment("1", [])]
    for element in ended_elements(text, skipped):
        if element.tag == "trackpoint":
            place = [element.findtext(f"position/{n}itudedegrees", "") for n in ("lat", "long")]
            if all(place):
                time = read_stamp(element.findtext("time", ""))
                segments[-1].samples.append(
                    Fix(time, read_degrees(place[0]), read_degrees(place[1]))
                )
            skipped["no fix"] += not all(place)
            element.clear()
        elif element.tag in ("activity", "course"):
            segments.append(Segment(str(len(segments) + 1), []))
    if not any(segment.samples for segment in segments):
        raise ValueError("the TCX file has no track point with a position")
    return fix_log("TCX", segments, skipped)
