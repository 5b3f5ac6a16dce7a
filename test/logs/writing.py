"""One track, written in every format and spelling. A point is (datetime, latitude, longitude)."""

import io
import json
import math
import struct
import zipfile
from datetime import timezone
from functools import reduce
from importlib import import_module
from operator import xor


def seconds(moment):
    return int(moment.replace(tzinfo=timezone.utc).timestamp())


def minutes(degrees, width=2, digits=5):
    whole, rest = divmod(round(abs(degrees) * 60, digits), 60)
    return f"{int(whole):0{width}}{rest:0{digits + 3}.{digits}f}"


def ns(latitude):
    return "NS"[latitude < 0]


def ew(longitude):
    return "EW"[longitude < 0]


def csv(header, line):
    return lambda points: "\n".join([header, *(line(*point) for point in points), ""])


def timed(headings, form):
    return csv(f"{headings},lat,lon", lambda t, a, b: f"{t:{form}},{a},{b}")


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n"


def gns(points):
    place = "{},{},{},{}".format
    return "".join(
        sentence(f"GNGNS,{t:%H%M%S},{place(minutes(a), ns(a), minutes(b, 3), ew(b))},AN,9,1,5,4,,")
        for t, a, b in points
    )


def igc(points):
    fixes = [
        f"B{t:%H%M%S}{minutes(a, 2, 3)}{ns(a)}{minutes(b, 3, 3)}{ew(b)}A0120001230"
        for t, a, b in points
    ]
    return "\r\n".join(["AXXX001", f"HFDTE{points[0][0]:%d%m%y}", *fixes, ""]).replace(".", "")


def gpx(*segments):
    point = '<trkpt lat="{1}" lon="{2}"><time>{0:%FT%TZ}</time></trkpt>'.format
    parts = ["<trkseg>" + "".join(point(*p) for p in points) + "</trkseg>" for points in segments]
    return f"<gpx><trk>{''.join(parts)}</trk></gpx>"


def kml_track(points):
    parts = [f"<when>{t:%FT%TZ}</when>" for t, _, _ in points]
    parts += [f"<gx:coord>{b} {a} 0</gx:coord>" for _, a, b in points]
    return f'<kml xmlns:gx="g"><Placemark><gx:Track>{"".join(parts)}</gx:Track></Placemark></kml>'


def kml_points(points):
    mark = "<Placemark><TimeStamp><when>{:%FT%TZ}</when></TimeStamp><Point><coordinates>"
    marks = [mark.format(t) + f"{b},{a},0</coordinates></Point></Placemark>" for t, a, b in points]
    return f"<kml><Folder>{''.join(marks)}</Folder></kml>"


def kmz(points):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", kml_track(points))
    return data.getvalue()


def records(points):
    return [{"serial": "S1", "datetime": f"{t:%FT%TZ}", "lat": a, "lon": b} for t, a, b in points]


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def geojson_points(points):
    features = [feature("Point", [b, a], time=str(t)) for t, a, b in points]
    return json.dumps({"type": "FeatureCollection", "features": features})


def geojson_line(points):
    times = [1000 * seconds(t) for t, _, _ in points]
    return json.dumps(feature("LineString", [[b, a] for _, a, b in points], times=times))


def xlsx(points):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Notes on the flight"])
    sheet = book.create_sheet("log")
    sheet.append(["Date", "Time", "Latitude", "Longitude"])
    for t, a, b in points:
        sheet.append([t.date(), t.time(), a, b])
    book.save(data := io.BytesIO())
    return data.getvalue()


def ulog(points):
    def message(kind, body):
        return struct.pack("<H", len(body)) + kind + body

    layout = b"sensor_gps:uint64_t timestamp;int32_t lat;int32_t lon;uint8_t fix_type;"
    parts = [b"ULog\x01\x12\x35\x01" + bytes(8), message(b"F", layout)]
    parts.append(message(b"A", bytes(3) + b"sensor_gps"))
    for t, a, b in points:
        since = seconds(t) - seconds(points[0][0]) + 20
        parts.append(
            message(
                b"D", struct.pack("<HQiiB", 0, since * 10**6, round(a * 1e7), round(b * 1e7), 3)
            )
        )
    return b"".join(parts)


def dataflash(points):
    def described(kind, size, name, layout, columns):
        return b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", kind, size, name, layout, columns)

    parts = [
        described(128, 89, b"FMT", b"BBnNZ", b"Type,Length,Name,Format,Columns"),
        described(130, 26, b"GPS", b"QBIHLL", b"TimeUS,Status,GMS,GWk,Lat,Lng"),
    ]
    for place, (t, a, b) in enumerate(points, 1):
        week, rest = divmod(seconds(t) - 315_964_800 + 18, 604_800)
        values = place * 10**6, 3, rest * 1000, week, round(a * 1e7), round(b * 1e7)
        parts.append(b"\xa3\x95\x82" + struct.pack("<QBIHii", *values))
    return b"".join(parts)


def tcx(points):
    point = (
        "<Lap><Track><Trackpoint><Time>{:%FT%TZ}</Time><Position><LatitudeDegrees>{}"
        "</LatitudeDegrees><LongitudeDegrees>{}</LongitudeDegrees></Position></Trackpoint>"
        "</Track></Lap>"
    )
    laps = "".join(point.format(*one) for one in points)
    return f"<TrainingCenterDatabase><Activity>{laps}</Activity></TrainingCenterDatabase>"


def tlog(version):
    def write(points):
        link = import_module(f"pymavlink.dialects.{version}.ardupilotmega").MAVLink(None, 1)
        return b"".join(
            struct.pack(">Q", seconds(t) * 10**6) + message.pack(link)
            for t, a, b in points
            for message in (
                link.heartbeat_encode(2, 3, 0, 0, 4),
                link.gps_raw_int_encode(0, 3, round(a * 1e7), round(b * 1e7), 0, 0, 0, 0, 0, 9),
            )
        )

    return write


def avionics(points):
    line = "{:%Y-%m-%d, %H:%M:%S},  +00:00,       , {:12}, {:12},  3D,      ".format
    titles = [
        '#airframe_info, log_version="1.00", airframe_name="Trainer", mode=NORMAL,',
        "#yyy-mm-dd, hh:mm:ss,   hh:mm,  ident,      degrees,      degrees, enum,   mt",
        "  Lcl Date, Lcl Time, UTCOfst, AtvWpt,     Latitude,    Longitude, GPSfix, HAL",
    ]
    return "\n".join([*titles, *(line(*point) for point in points), ""])


def zstd(points):
    import zstandard

    return zstandard.compress(gpx(points).encode())


WRITERS = {
    "hemisphere columns": csv(
        "time,lat,N/S,lon,E/W", lambda t, a, b: f"{t},{abs(a)},{ns(a)},{abs(b)},{ew(b)}"
    ),
    "ddmm": csv(
        "UTC,Lat,Lat_Dir,Lon,Lon_Dir",
        lambda t, a, b: f"{t:%H%M%S}.00,{minutes(a)},{ns(a)},{minutes(b, 3)},{ew(b)}",
    ),
    "e7": csv(
        "time_usec,lat,lon", lambda t, a, b: f"{seconds(t)}000000,{a * 1e7:.0f},{b * 1e7:.0f}"
    ),
    "radians": csv(
        "time,lat (rad),lon (rad)", lambda t, a, b: f"{t},{math.radians(a)},{math.radians(b)}"
    ),
    "a row of units": csv(
        "time,lat,lon\ns,rad,rad",
        lambda t, a, b: f"{seconds(t)},{math.radians(a)},{math.radians(b)}",
    ),
    "packed date": csv(
        "DATE,TIME,LATITUDE,LONGITUDE", lambda t, a, b: f"{t:%Y%m%d,%H%M%S},{a},{b}"
    ),
    "nanoseconds since boot": csv(
        "timestamp,lat,lon", lambda t, a, b: f"{(seconds(t) - 1711929000) * 10**9},{a},{b}"
    ),
    "hash header": csv("# a note\n# t lat lon", lambda t, a, b: f"{seconds(t)} {a} {b}"),
    "PlotJuggler": csv(
        "__time,/fix/header/stamp,/fix/latitude,/fix/longitude,/imu/orientation/x",
        lambda t, a, b: f"{seconds(t)},{seconds(t)},{a},{b},0",
    ),
    "prefixed": csv("BaseDateTime,vehicle_lat,vehicle_lon", lambda t, a, b: f"{t},{a},{b}"),
    "avionics": avionics,
    "time in six parts": timed("yr,mon,Day,hr,min,sec", "%y,%b,%d,%H,%M,%S"),
    "a buoy's parts": csv(
        "#YY MM DD hh mm ss LAT LON\n#yr mo dy hr mn s deg deg",
        lambda t, a, b: f"{t:%Y %m %d %H %M %S} {a} {b}",
    ),
    "day of the year": timed("Year,DOY,Time", "%Y,%j,%H:%M:%S"),
    "day of the month": timed("Day,Clock", "%d,%H:%M:%S"),
    "a date and parts": timed("Date,GPS Hour,GPS Minute,GPS Second", "%F,%H,%M,%S"),
    "parts by their initials": timed("Y,M,D,H,Min,S", "%Y,%m,%d,%H,%M,%S"),
    "seconds of the day": csv(
        "Date,Seconds,lat,lon", lambda t, a, b: f"{t:%F},{seconds(t) % 86400},{a},{b}"
    ),
    "a dotted time": timed("time", "%Y.%m.%d.%H.%M.%S"),
    "a dashed time of day": timed("time", "%H-%M-%S"),
    "parts of a day": timed("h,m,s", "%H,%M,%S"),
    "a ROS stamp": csv(
        "stamp.sec,stamp.nanosec,lat,lon",
        lambda t, a, b: f"{seconds(t)},500000000,{a},{b}",
    ),
    "HHMMSSmmm": timed("date,time", "%F,%H%M%S250"),
    "a file name's time": timed("time", "%Y_%m_%d_%H_%M_%S"),
    "a compact time": timed("time", "%Y%m%d_%H%M%S"),
    "a camera's time": timed("time", "%Y:%m:%d %H:%M:%S"),
    "milliseconds after a colon": timed("time", "%F %H:%M:%S:120"),
    "T for temperature": csv(
        "T,Aufnahme,lat,lon", lambda t, a, b: f"{seconds(t) * 37 % 11 + 9.5},{t},{a},{b}"
    ),
    "a day beside a stamp": csv(
        "Day,Recorded At Time,lat,lon", lambda t, a, b: f"{t.day},{t},{a},{b}"
    ),
    "hemispheres in headings": lambda points: csv(
        f"time,lat_{ns(points[0][1])},Longitude (deg {ew(points[0][2])})",
        lambda t, a, b: f"{t},{abs(a)},{abs(b)}",
    )(points),
    "R's table": lambda points: (
        '"time" "lat" "lon"\n'
        + "".join(f'"{n}" "{t}" {a} {b}\n' for n, (t, a, b) in enumerate(points, 1))
    ),
    "headings with units in a comment": csv(
        "# Survey of the lake\n# Data format:\n# Time [s]    latitude [deg]    longitude[deg]",
        lambda t, a, b: f"{seconds(t)} \t {a} \t {b} ",
    ),
    "headings with commas in a comment": csv(
        "% Columns: time, lat, lon", lambda t, a, b: f"{seconds(t)}  {a}  {b}"
    ),
    "TCX": tcx,
    "tlog 1": tlog("v10"),
    "tlog 2": tlog("v20"),
    "GNS": gns,
    "IGC": igc,
    "GPX": gpx,
    "zstd": zstd,
    "KML track": kml_track,
    "KML points": kml_points,
    "KMZ": kmz,
    "JSON": lambda points: json.dumps(records(points), indent=1),
    "JSON lines": lambda points: "\n".join(map(json.dumps, records(points))),
    "JSON in a wrapper": lambda points: json.dumps({"count": 1, "data": records(points)}),
    "SondeHub by key": lambda points: json.dumps(
        {"S1": {r["datetime"]: r for r in records(points)}}
    ),
    "GeoJSON points": geojson_points,
    "GeoJSON line": geojson_line,
    "xlsx": xlsx,
    "ULog": ulog,
    "DataFlash": dataflash,
}
