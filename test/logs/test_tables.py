import gzip
import math
from datetime import timezone

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccmle_ros.logs.formats.delimited import read_delimited
from ccmle_ros.logs.log import LogOptions
from ccmle_ros.logs.reader import read_log
from ccmle_ros.logs.tables.meaning import interpret
from ccmle_ros.logs.tables.numbers import read_degrees
from test.logs.reading import EXPECTED, FLIGHT, read


def table(header="time,lat,lon", time="%Y-%m-%d %H:%M:%S", mark=",", order=slice(None)):
    stamp = time if callable(time) else lambda moment: moment.strftime(time)
    rows = np.array([mark.join([stamp(t), str(lat), str(lon)]) for t, lat, lon in FLIGHT])
    return "\n".join([header, *rows[order]]) + "\n"


def read_table(text, options):
    return interpret(read_delimited(text, options), options)


def epoch(moment):
    return int(moment.replace(tzinfo=timezone.utc).timestamp())


SHUFFLED = np.random.default_rng(0).permutation(len(FLIGHT))
SAVED = {
    "clean": table(),
    "bom": table().encode("utf-8-sig"),
    "utf-16 with tabs": table("time\tlat\tlon", mark="\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": table("Zeit,Breite (°),Länge (°)").encode("cp1252"),
    "gzip": gzip.compress(table().encode()),
    "decimal commas": table("time;lat;lon", mark=";").replace(".", ","),
    "separator hint": "sep=;\n" + table("time;lat;lon", mark=";"),
    "spaces": table("t lat lon", lambda t: str(epoch(t)), " "),
    "title and empty rows": "Flight 7, by Ann\n\n,,\n" + table().replace("\n", "\n\n,,\n"),
    "commented header": "# exported\n# " + table(),
    "case and units": table("TIME (UTC),Latitude [deg],GPS_LONGITUDE_deg"),
    "rostopic": table("%time,field.latitude,field.longitude", lambda t: f"{epoch(t)}000000000"),
    "milliseconds": table("time_ms,lat,lon", lambda t: str(epoch(t) % 10**5 * 1000)),
    "iso with a zone": table(time="%Y-%m-%dT%H:%M:%S.000Z"),
    "day first": table(time="%d/%m/%Y %H:%M:%S"),
    "month first": table(time="%m/%d/%y %I:%M:%S %p"),
    "dots": table(time="%d.%m.%Y %H:%M:%S"),
    "month names": table(time="%d %b %Y %H:%M:%S"),
    "two columns": table("date,time,lat,lon", "%Y-%m-%d,%H:%M:%S"),
    "spreadsheet days": table("date,lat,lon", lambda t: f"{epoch(t) / 86400 + 25569:.9f}"),
    "midnight": table(time="%H:%M:%S"),
    "midnight reversed": table(time="%H:%M:%S", order=slice(None, None, -1)),
    "midnight unsorted": table(time="%H:%M:%S", order=SHUFFLED),
    "unsorted": table(order=SHUFFLED),
    "zero bytes from a power cut": table().replace("\n", "\n" + "\x00" * 40, 3),
    "no last line end": table().rstrip(),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_file_as_people_save_it_reads_as_the_clean_one(tmp_path, content):
    assert read(tmp_path / "log", content) == (EXPECTED, {})


@pytest.mark.parametrize(
    ("extra", "skipped"),
    [
        (table().partition("\n")[2], {"repeated": 13}),
        ("time,lat,lon\n", {"repeated header": 1}),
        ("2024-04-01 00:01:00,0,0\n2024-04-01 00:02:00,N/A,\n", {"zero position": 1, "no fix": 1}),
        ("2024-04-01 00:01:00,999,999\n", {"out of range": 1}),
        ('"soon,-33.5,-70.2\n', {"unreadable time": 1}),
        ("2024-04-01 00:09:00,-33.50", {"cut off": 1}),
        ("2024-04-01 00:09:00,-33.5001,-70.2", {"cut off": 1}),
    ],
)
def test_bad_rows_are_counted_by_reason(tmp_path, extra, skipped):
    assert read(tmp_path / "log", table() + extra) == (EXPECTED, skipped)


@pytest.mark.parametrize(
    ("content", "flag", "options"),
    [
        (
            table(time="01/02/2024 00:%M:%S")
            .replace("00:5", "23:5")
            .replace("01/02/2024 00", "02/02/2024 00"),
            "--date-order",
            {"date_order": "dmy"},
        ),
        (table().partition("\n")[2], "--header", {"header": "time,lat,lon"}),
        (table("time,lat,across"), "--lon-column", {"lon_column": "Across"}),
        (
            table(time=lambda t: f"{epoch(t) / 86400 + 25569:.9f}"),
            "--time-unit",
            {"time_unit": "days"},
        ),
        (table(time=lambda t: f'"{epoch(t) % 10**5:,}"'), "--decimal", {"decimal": "point"}),
    ],
    ids=lambda value: value if str(value).startswith("--") else "",
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(tmp_path, content, flag, options):
    with pytest.raises(ValueError, match=flag):
        read(tmp_path / "log", content)
    assert read(tmp_path / "log", **options) == (EXPECTED, {})


@pytest.mark.parametrize(
    "cell", ["-33.5", "－３３．５", "−33,5", "33.5 S", "S33.5°", "33°30'00\"S", "33 30.0 s"]
)
def test_a_coordinate_is_read_in_its_usual_spellings(cell):
    assert read_degrees(cell) == -33.5
    assert math.isnan(read_degrees(cell + "x"))


def test_states_and_actions_become_transitions_but_not_across_a_gap():
    log = read_table(
        "step,State,Action\n0,on,go\n1,OFF,go\n2,on,stay\n5,on,go\n6,OFF,\n", LogOptions()
    )
    assert log.samples == [(0, "on", "go", "OFF"), (1, "OFF", "go", "on"), (5, "on", "go", "OFF")]
    assert +log.skipped == {"gap or missing name": 1}


def test_the_one_column_of_names_is_the_outcome():
    text = "day,mm,sky\n2024-01-02,0,sun\n2024-01-01,3,rain\n2024-01-03,0,Sun\n2024-01-04,0,sun\n"
    assert [step.outcome for step in read_table(text, LogOptions()).samples] == ["rain"] + [
        "sun"
    ] * 3
    steps = read_table("My diary\nsky\nlight rain\nsun\nsun\n", LogOptions()).samples
    assert [(step.time, step.outcome) for step in steps] == [
        (0, "light rain"),
        (1, "sun"),
        (2, "sun"),
    ]
    with pytest.raises(ValueError, match="--outcome-column"):
        read_table("sky,wind\nsun,calm\n", LogOptions())


def test_planar_positions_become_moves_between_cells(tmp_path):
    text = "t,x (cm),y (cm)\n0,0,0\n1,100,10\n2,110,-95\n3,120,-99\n"
    assert read(tmp_path / "log", text)[0] == [(1, 0), (2, 1)]


@given(
    st.integers(0, 400), st.integers(0, 30), st.binary(max_size=6), st.sampled_from(sorted(SAVED))
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(
    tmp_path_factory, start, cut, junk, kind
):
    content = SAVED[kind].encode() if isinstance(SAVED[kind], str) else SAVED[kind]
    path = tmp_path_factory.getbasetemp() / "damaged"
    try:
        moves, _ = read(path, content[:start] + junk + content[start + cut :])
    except ValueError as error:
        assert "\n" not in str(error)
    else:
        assert len(moves) <= len(FLIGHT)


@pytest.mark.parametrize(
    ("content", "options", "names", "warned"),
    [
        ("time,sky\n0,дождь\n1,снег\n".encode("cp1251"), {"encoding": "cp1251"}, "дождь снег", 0),
        ("time,sky\n0,grêle\n1,éclair\n".encode("cp1252"), {}, "grêle éclair", 1),
        ("time,sky,note\n0,grêle,a\n1,éclair,é".encode() + b"\xff\n", {}, "grêle éclair", 0),
    ],
)
def test_names_keep_their_letters_and_a_guessed_code_page_is_mentioned(
    tmp_path, content, options, names, warned
):
    (tmp_path / "log").write_bytes(content)
    log = read_log(tmp_path / "log", LogOptions(**options))
    assert [step.outcome for step in log.samples] == names.split()
    assert sum("--encoding" in note for note in log.notes) == warned
