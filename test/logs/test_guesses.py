"""A guess about a log is tested against its data, and a refusal names a flag that works."""

import re
from datetime import timedelta

import numpy as np
import pytest

from ccmle_ros.logs.log import LogOptions
from ccmle_ros.logs.reader import read_log
from ccmle_ros.logs.transitions import sense
from test.logs.reading import EXPECTED, FLIGHT, MOVES, read
from test.logs.writing import WRITERS, csv, gpx

RANDOM = np.random.default_rng(0)
RESULTS = RANDOM.choice(["ok", "slip"], 40, p=[0.8, 0.2]).tolist()
NOISE = RANDOM.uniform(5, 25, 40).round(2).tolist()


def lines(header, rows):
    return "\n".join([header, *rows, ""])


def opened(tmp_path, content, **options):
    (tmp_path / "log").write_text(content)
    return read_log(tmp_path / "log", LogOptions(**options))


def flight(header, stamps):
    return lines(header, (f"{t},{a},{b}" for t, (_, a, b) in zip(stamps, FLIGHT, strict=False)))


@pytest.mark.parametrize("heading", ["T", "time", "step", "Day"])
def test_a_column_that_does_not_run_forward_is_no_clock(tmp_path, heading):
    assert read(tmp_path / "log", flight(f"{heading},lat,lon", NOISE))[0] == [
        (move, step) for step, move in enumerate(MOVES)
    ]
    rows = map("{},{}".format, NOISE, RESULTS)
    log = opened(tmp_path, lines(f"{heading},result", rows))
    assert [step.outcome for step in log.samples] == RESULTS
    assert any("--time-column" in note for note in log.notes)


@pytest.mark.parametrize("write", [gpx, csv("time,lat,lon", lambda t, a, b: f"{t},{a},{b}")])
def test_rows_in_true_order_keep_it_under_a_clock_that_jitters(tmp_path, write):
    jitter = [0, 70, -70, 0, 0, 90, -40, 0, 0, 65, -65, 0, 0]
    points = [(t + timedelta(seconds=by), *at) for by, (t, *at) in zip(jitter, FLIGHT, strict=True)]
    assert [move for move, _ in read(tmp_path / "log", write(points))[0]] == MOVES


def test_rows_that_arrived_late_are_sorted(tmp_path):
    late = [FLIGHT[place] for place in (0, 2, 1, 3, 4, 6, 5, 7, 8, 10, 9, 11, 12)]
    assert read(tmp_path / "log", gpx(late))[0] == EXPECTED


def test_fixes_that_share_a_coarse_stamp_are_spread_over_it(tmp_path):
    stamps = [f"2024-03-14 10:{place // 4:02}" for place in range(13)]
    assert read(tmp_path / "log", flight("time,lat,lon", stamps)) == (
        [(move, 15 * place) for place, move in enumerate(MOVES)],
        {},
    )


@pytest.mark.parametrize("stamp", ["2024-03-{:02}", "2024-03-14 10:{:02}", "{}"])
def test_trials_that_share_a_stamp_all_count(tmp_path, stamp):
    rows = [f"{stamp.format(1 + place // 8)},{result}" for place, result in enumerate(RESULTS)]
    for copies in (1, 2):
        log = opened(tmp_path, lines("time,result", rows * copies))
        assert [step.outcome for step in log.samples] == RESULTS


@pytest.mark.parametrize("heading", ["success", "Grasp Success", "success_flag", "passed"])
def test_a_column_of_results_is_not_passed_over(tmp_path, heading):
    rows = [f"{['mug', 'can', 'box'][n % 3]},{result == 'ok'}" for n, result in enumerate(RESULTS)]
    log = opened(tmp_path, lines(f"object,{heading}", rows))
    assert [step.outcome for step in log.samples] == [str(result == "ok") for result in RESULTS]


def test_any_large_loss_is_mentioned(tmp_path):
    log = opened(tmp_path, lines("time,result", (f"{n},{'ok' * (n % 2)}" for n in range(40))))
    sense(log, {}, None)
    assert any("20 rows were left out" in note for note in log.notes)


def test_a_flag_that_is_left_unused_is_mentioned(tmp_path):
    log = opened(tmp_path, lines("x1,category,grasped", TRIALS))
    assert any("'grasped' looks like a result" in note for note in log.notes)


def test_names_that_differ_in_width_or_a_full_stop_are_one(tmp_path):
    names = ["ok", "ok", "ｏｋ", "OK.", "成功", "成功。", "x2", "x²", "...", "1.5"]
    log = opened(tmp_path, lines("result", names))
    assert [step.outcome for step in log.samples] == ["ok"] * 4 + ["成功"] * 2 + names[6:]


@pytest.mark.parametrize("writer", WRITERS)
def test_every_format_can_go_by_the_order_of_its_rows(tmp_path, writer):
    pytest.importorskip("aerofiles")
    found, _ = read(tmp_path / "log", WRITERS[writer](FLIGHT), time_column="none")
    assert found == [(move, step) for step, move in enumerate(MOVES)]


SHUFFLED = [FLIGHT[place][0] for place in RANDOM.permutation(13)]
TRIALS = [f"{'ab'[n % 2]},{'xyz'[n % 3]},{int(r == 'ok')}" for n, r in enumerate(RESULTS)]
REFUSED = {
    "a clock of something else": (flight("time,lat,lon", SHUFFLED), "time_column", "none", 12),
    "no readable time": (flight("time,lat,lon", "abcdefghijklm"), "time_column", "none", 12),
    "an impossible zone": (
        flight("time,lat,lon", [f"{t} -45:00" for t, _, _ in FLIGHT]),
        *("time_column", "none", 12),
    ),
    "two clocks that differ": (
        flight("gps_time,local_time,lat,lon", [f"{9 * n},{20 * n}" for n in range(13)]),
        *("time_column", "gps_time", 12),
    ),
    "a sentence for a header": (
        flight("# taken from the roof", range(0, 130, 10)).replace(",", " "),
        *("header", "time,lat,lon", 12),
    ),
    "names and a flag": (lines("a1,object,held", TRIALS), "outcome_column", "held", 40),
    "the result": (lines("state,action,success", TRIALS), "outcome_column", "success", 40),
    "the next row": (lines("state,action,success", TRIALS), "state_column", "state", 39),
    "episodes": (lines("Place,Action,Done", TRIALS), "state_column", "Place", None),
}


@pytest.mark.parametrize(("content", "option", "value", "count"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_a_flag_that_works(tmp_path, content, option, value, count):
    with pytest.raises(ValueError, match=re.escape(f"--{option.replace('_', '-')}")):
        read(tmp_path / "log", content)
    found, _ = read(tmp_path / "log", **{option: value})
    assert len(found) == (count or RESULTS[:-1].count("slip"))
