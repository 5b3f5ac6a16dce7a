import zipfile
from datetime import timezone

import numpy as np
import pytest

from test.logs.reading import EXPECTED, FLIGHT, read
from test.logs.writing import gpx, sentence

GPX = (
    '<?xml version="1.0" encoding="UTF-16"?><gpx xmlns="http://www.topografix.com/GPX/1/1">'
    '<wpt lat="1" lon="2"/><trk><trkseg>'
    + "".join(
        f'<trkpt lat="{a}" lon="{b}"><time>{t.isoformat()}Z</time></trkpt>' for t, a, b in FLIGHT
    )
    + "</trkseg></trk></gpx>"
)


def nmea(kinds):
    lines = []
    for t, latitude, longitude in FLIGHT:
        south = f"{int(-latitude):02}{-latitude % 1 * 60:07.4f},S"
        place = f"{south},{int(-longitude):03}{-longitude % 1 * 60:07.4f},W"
        bodies = {
            "GGA": f"GNGGA,{t:%H%M%S}.00,{place},1,08,0.9,545.4,M,46.9,M,,",
            "RMC": f"GPRMC,{t:%H%M%S}.00,A,{place},0.1,84.4,{t:%d%m%y},,",
            "GLL": f"GPGLL,{place},{t:%H%M%S},A",
        }
        lines += [sentence(bodies[kind]) for kind in kinds]
    return "".join(lines)


def test_gpx_is_read_whole_or_cut_off(tmp_path):
    assert read(tmp_path / "log", GPX.encode("utf-16")) == (EXPECTED, {})
    assert read(tmp_path / "log", GPX[:-40]) == (EXPECTED[:-1], {"cut off": 1})
    with pytest.raises(ValueError, match="entity"):
        read(tmp_path / "log", '<!DOCTYPE a [<!ENTITY b "c">]><gpx></gpx>')


@pytest.mark.parametrize("kinds", [["GGA"], ["RMC"], ["GLL"], ["GGA", "RMC", "GLL"]])
def test_nmea_is_read_across_midnight(tmp_path, kinds):
    assert read(tmp_path / "log", nmea(kinds)) == (EXPECTED, {})


def test_bad_nmea_sentences_are_counted(tmp_path):
    extra = sentence("GPRMC,000900,V,,,,,,,010424,,") + "$GPGLL,1,N,1,E,000900,A*00\n$GPGGA,0010"
    assert read(tmp_path / "log", nmea(["RMC"]) + extra) == (
        EXPECTED,
        {"no fix": 1, "bad checksum": 1, "cut off": 1},
    )


@pytest.mark.parametrize(
    "body",
    [
        *(f"GPGGA,000900,3330.0,S,07000.0,W,{quality},08,0.9,5,M,4,M,," for quality in "678"),
        *(f"GPRMC,000900,A,3330.0,S,07000.0,W,0,0,010424,,,{mode}" for mode in "NEMS"),
        *(f"GNGNS,000900,3330.0,S,07000.0,W,{modes},08,0.9,5,4,," for modes in ("NN", "EN")),
    ],
)
def test_a_position_that_was_not_measured_is_no_fix(tmp_path, body):
    assert read(tmp_path / "log", nmea(["RMC"]) + sentence(body)) == (EXPECTED, {"no fix": 1})


def test_a_new_segment_is_a_break(tmp_path):
    assert read(tmp_path / "log", gpx(FLIGHT[:6], FLIGHT[6:]))[0] == EXPECTED[:5] + EXPECTED[6:]


def write_bag(path, storage, topics=("/fix",)):
    rosbag2 = pytest.importorskip("rosbags.rosbag2")
    from rosbags import rosbag1, typesys

    ros1 = storage == "ros1"
    store = typesys.get_typestore(typesys.Stores.ROS1_NOETIC if ros1 else typesys.Stores.ROS2_JAZZY)
    types, kind = store.types, "sensor_msgs/msg/NavSatFix"
    writer = (
        rosbag1.Writer(path)
        if ros1
        else rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
    )
    with writer:
        for topic in topics:
            connection = writer.add_connection(topic, kind, typestore=store)
            for t, latitude, longitude in FLIGHT:
                seconds = int(t.replace(tzinfo=timezone.utc).timestamp())
                stamp = types["builtin_interfaces/msg/Time"](seconds, 0)
                header = types["std_msgs/msg/Header"](*[0] * ros1, stamp, "gps")
                status = types["sensor_msgs/msg/NavSatStatus"](0, 1)
                fix = types[kind](header, status, latitude, longitude, 0, np.zeros(9), 0)
                data = (store.serialize_ros1 if ros1 else store.serialize_cdr)(fix, kind)
                writer.write(connection, seconds * 10**9, data)


@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP"])
def test_a_ros2_bag_is_read_with_or_without_its_metadata(tmp_path, storage):
    write_bag(tmp_path / "bag", storage)
    assert read(tmp_path / "bag") == (EXPECTED, {})
    assert read(tmp_path / "bag", time_column="none")[0] == [(m, t / 60) for m, t in EXPECTED]
    (tmp_path / "bag" / "metadata.yaml").unlink()
    assert read(tmp_path / "bag") == (EXPECTED, {})
    (part,) = (tmp_path / "bag").iterdir()
    assert read(part) == (EXPECTED, {})
    with pytest.raises(ValueError, match="cannot be read"):
        read(part, part.read_bytes()[:300])


def test_a_ros1_bag_with_two_receivers_asks_for_the_topic(tmp_path):
    write_bag(tmp_path / "old.bag", "ros1", ["/front/fix", "/rear/fix"])
    with pytest.raises(ValueError, match="--topic: /front/fix, /rear/fix"):
        read(tmp_path / "old.bag")
    assert read(tmp_path / "old.bag", topic="rear/fix") == (EXPECTED, {})


def test_a_workbook_with_too_many_cells_is_refused_before_it_is_opened(tmp_path, monkeypatch):
    monkeypatch.setattr("ccmle_ros.logs.formats.xlsx.MAX_CELLS", 1000)
    with zipfile.ZipFile(tmp_path / "log", "w") as archive:  # which openpyxl could not open
        archive.writestr("xl/workbook.xml", "")
        archive.writestr("xl/worksheets/sheet1.xml", "<c><v>1</v></c>" * 1001)
    with pytest.raises(ValueError, match="over 1,000 cells"):
        read(tmp_path / "log")
