"""Which reading of a table wins, under headings that the sample logs do not have."""

from collections import Counter

import numpy as np
import pytest

from ccmle_ros.logs.log import LogOptions
from ccmle_ros.logs.reader import read_log
from test.logs.reading import EXPECTED, FLIGHT, read

RANDOM = np.random.default_rng(0)
SKILLS, WON = RANDOM.choice(["dock", "pick"], 60).tolist(), (RANDOM.random(60) < 0.7).tolist()
RESULTS = ["SUCCEEDED" if won else "ABORTED" for won in WON]
NOISE = RANDOM.uniform(1, 30, (2, 60)).round(2).tolist()


@pytest.fixture
def table(tmp_path):
    def table(columns, **options):
        rows = [columns, *zip(*columns.values(), strict=True)]
        (tmp_path / "log.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        return read_log(tmp_path / "log.csv", LogOptions(**options))

    return table


def attempts(log):
    return log.mode, [(one.skill, one.result.upper()) for one in log.samples]


@pytest.mark.parametrize("skill", ["skill", "Task Type", "behavior_id", "mission", "actionName"])
@pytest.mark.parametrize("result", ["result", "state", "Status", "final_state", "verdict"])
def test_skills_and_results_go_by_any_heading(table, skill, result):
    log = table({"stamp": range(60), skill: SKILLS, result: RESULTS})
    assert attempts(log) == ("skills", list(zip(SKILLS, RESULTS, strict=True)))


@pytest.mark.parametrize(("x", "y"), [("x", "y"), ("X (m)", "Y (m)"), ("lat", "lon")])
def test_goals_that_leap_about_are_no_track(table, x, y):
    log = table({"time": range(60), "task": SKILLS, x: NOISE[0], y: NOISE[1], "status": RESULTS})
    assert attempts(log) == ("skills", list(zip(SKILLS, RESULTS, strict=True)))


@pytest.mark.parametrize("other", ["time", "Time (s)", "elapsed", "seconds", "seed", "run"])
def test_rows_with_no_clock_keep_their_order_or_say_so(table, other):
    values = [1, 2, 3] * 20 if other in ("seed", "run") else NOISE[0]
    log = table({other: values, "result": RESULTS})
    found = [step.outcome for step in sorted(log.samples, key=lambda step: step.time)]
    assert found == RESULTS


@pytest.mark.parametrize("action", ["action_taken", "chosen action", "cmd", "lastMove"])
def test_a_column_of_actions_is_found(table, action):
    states = ["wet" if won else "dry" for won in WON]
    log = table({"step": range(60), "state": states, action: SKILLS})
    assert Counter(step.action for step in log.samples) == Counter(SKILLS[:-1])


def test_what_looks_important_and_is_not_used_is_named(table):
    track = {"time": range(60), "lat": np.linspace(48, 48.01, 60), "lon": [16.1] * 60}
    log = table(track | {"mission_result": RESULTS, "skill": SKILLS})
    assert log.mode == "gps"
    assert all(name in " ".join(log.notes) for name in ("'mission_result'", "'skill'"))


def test_two_level_readings_are_refused_with_the_flags_of_each(table):
    columns = {"x": np.linspace(0, 30, 60), "y": [1] * 60, "result": ["a", "b", "b"] * 20}
    with pytest.raises(ValueError, match=r"--x-column 'x'.* or .*--outcome-column 'result'"):
        table(columns)
    assert table(columns, outcome_column="result").mode == "outcomes"


@pytest.mark.parametrize(
    ("zone", "hours"), [("CEST", 2), ("Europe/Vienna", 2), ("PDT", -7), ("UTC+2", 2), ("JST", 9)]
)
def test_a_zone_counts_by_its_name(table, zone, hours):
    stamps = [f"2024-07-01 12:{minute:02}:00 {zone}" for minute in range(60)]
    assert table({"time": stamps, "result": RESULTS}).samples[0].time == 1719835200 - 3600 * hours


def test_an_unknown_zone_is_named(table):
    stamps = [f"2024-07-01 12:{minute:02}:00 IST" for minute in range(60)]
    assert "zone IST is not known" in " ".join(table({"time": stamps, "result": RESULTS}).notes)


@pytest.mark.parametrize(
    "header", ["position_lat,position_long", "Lat (semicircles),Lon (semicircles)", "lat_sc,lon_sc"]
)
def test_semicircles(tmp_path, header):
    rows = (
        f"{t},{north * 2**31 / 180:.0f},{east * 2**31 / 180:.0f}\n" for t, north, east in FLIGHT
    )
    assert read(tmp_path / "log.csv", f"time,{header}\n{''.join(rows)}")[0] == EXPECTED


@pytest.mark.parametrize(
    "header",
    [
        "lat_deg,lat_min,lon_deg,lon_min",
        "Latitude Degrees,Latitude Minutes,Longitude Degrees,Longitude Minutes",
        "LatDeg,LatMin,LongDeg,LongMin",
    ],
)
def test_minutes_in_columns_of_their_own(tmp_path, header):
    rows = (
        f"{t},{int(north)},{-north % 1 * 60:.4f},{int(east)},{-east % 1 * 60:.4f}\n"
        for t, north, east in FLIGHT
    )
    assert read(tmp_path / "log.csv", f"time,{header}\n{''.join(rows)}")[0] == EXPECTED


@pytest.mark.parametrize("seconds", ["61.5", "６１．５", "1:01.5", '"61,5"'])
def test_a_duration_in_any_spelling(table, seconds):
    log = table({"stamp": range(60), "skill": SKILLS, "result": RESULTS, "took": [seconds] * 60})
    assert {attempt.seconds for attempt in log.samples} == {61.5}
