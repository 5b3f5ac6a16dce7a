"""Any track gives the same moves in every format and spelling, and damage never crashes."""

import gzip
import io
import zipfile
from datetime import timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ccmle_ros.logs import unpacking
from test.logs.reading import FLIGHT, START, read
from test.logs.writing import WRITERS

pytest.importorskip("aerofiles")


@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=6)
@given(
    st.lists(st.integers(0, 3), min_size=8, max_size=25),
    st.sampled_from([-54.2, -33.5, 12.1, 47.9]),
    st.sampled_from([-122.4, -70.2, 8.2, 151.0]),
    st.integers(7, 40),
)
def test_the_moves_are_the_same(tmp_path_factory, writer, moves, latitude, longitude, gap):
    points = [(START, latitude, longitude)]
    for move in moves:
        t, latitude, longitude = points[-1]
        north, east = [(1, 0), (0, 1), (-1, 0), (0, -1)][move]
        place = round(latitude + north / 1000, 4), round(longitude + east / 1000, 4)
        points.append((t + timedelta(seconds=gap), *place))
    found = read(tmp_path_factory.getbasetemp() / "log", WRITERS[writer](points))
    assert found == ([(move, gap * place) for place, move in enumerate(moves)], {})


@settings(max_examples=300)
@given(
    st.sampled_from(sorted(WRITERS)),
    st.floats(0, 1),
    st.sampled_from([0, 1, 9, 9999]),
    st.binary(max_size=4),
)
def test_damage_is_refused_in_one_line_or_left_out(tmp_path_factory, writer, where, cut, junk):
    content = WRITERS[writer](FLIGHT)
    content = content.encode() if isinstance(content, str) else content
    start = int(where * len(content))
    try:
        moves, _ = read(
            tmp_path_factory.getbasetemp() / "log", content[:start] + junk + content[start + cut :]
        )
    except ValueError as error:
        assert "\n" not in str(error)
    else:
        assert len(moves) <= len(FLIGHT)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("[" * 100_000, "nested"),
        ('{"a":' * 50 + "1" + "}" * 50, "nested"),
        ("<kml>" + "<a>" * 100_000, "nested"),
        ("<html><body>Not found</body></html>", "XML or HTML"),
        ("t,lat,N/S,lon\n0,40.1,S,70.1\n9,40.2,S,70.1\n", "the other has none"),
        (bytes(range(256)) * 9, "binary"),
        ("".join(f"X{n}Q{n * n}\n" for n in range(99)).replace("X0Q0", "head"), "--lat-column"),
        (
            "a,b,tag\n" + "".join(f"48.{n}0001,11.{n}0001,{'PQ'[n % 2]}\n" for n in range(9)),
            "look like coordinates",
        ),
    ],
    ids=range(8),
)
def test_what_is_not_understood_is_refused(tmp_path, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path / "log", content)


def test_a_file_that_unpacks_too_far_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_BYTES", 2**20)
    monkeypatch.setattr("ccmle_ros.logs.reader.MAX_BYTES", 2**20)
    with zipfile.ZipFile(zipped := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", bytes(2**23))
    for content in (gzip.compress(bytes(2**23)), zipped.getvalue()):
        with pytest.raises(ValueError, match="unpacks to over 1 MiB"):
            read(tmp_path / "log", content)
