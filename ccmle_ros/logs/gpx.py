"""GPX tracks."""

from xml.etree import ElementTree

from ccmle_ros.inputs.drops import Drops
from ccmle_ros.logs.fixes import fix_log
from ccmle_ros.logs.log import Log, LogOptions
from ccmle_ros.logs.numbers import read_degrees
from ccmle_ros.logs.times import read_times
from ccmle_ros.sensing.gps import Fix


def read_gpx(text: str) -> Log:
    """Read the track points, or else the route points, or else the waypoints."""
    if "<!ENTITY" in text:
        raise ValueError("GPX with entity definitions is not read")
    skipped = Drops()
    points: dict[str, list[dict[str, str]]] = {"trkpt": [], "rtept": [], "wpt": []}
    parser: ElementTree.XMLPullParser[ElementTree.Element] = ElementTree.XMLPullParser()
    try:
        parser.feed(text.lstrip())
        for *_, element in parser.read_events():
            if isinstance(element, ElementTree.Element) and _name(element) in points:
                children = {_name(child): (child.text or "").strip() for child in element}
                points[_name(element)].append(children | element.attrib)
                element.clear()
    except ElementTree.ParseError as error:
        raise ValueError(f"not valid XML: {error}") from None
    try:
        parser.close()
    except ElementTree.ParseError:
        skipped["cut off"] += 1

    chosen = next((found for found in points.values() if found), [])
    timed = any(point.get("time") for point in chosen)
    times = [float(index) for index in range(len(chosen))]
    if timed:
        times = read_times([point.get("time", "") for point in chosen], "time", LogOptions())
    fixes = [
        Fix(
            t,
            read_degrees(point.get("lat", "")),
            read_degrees(point.get("lon", "")),
            valid=point.get("fix") != "none",
        )
        for t, point in zip(times, chosen, strict=True)
    ]
    log = fix_log("GPX", fixes, skipped)
    log.timed = timed
    return log


def _name(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2].lower()
