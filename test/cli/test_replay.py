import csv
import json
import subprocess
import sys

import numpy as np
import pytest

from ccmle_ros import Estimator, Model
from ccmle_ros.cli.main import main
from ccmle_ros.model import model_path

pytest.importorskip("matplotlib")


@pytest.fixture
def replay(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def replay(*arguments):
        assert main(["replay", *map(str, arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return replay


@pytest.mark.parametrize(
    ("name", "cell_size", "counts", "counting", "forgetting"),
    [
        ("solar_balloon.csv", 50, [11, 124, 87, 485], 0.490, 0.150),
        ("radiosonde.csv", 50, [61, 44, 347, 1567], 0.368, 0.216),
        ("husky_gps.bag", 1, [113, 36, 122, 22], 0.668, 0.194),
    ],
)
def test_a_real_track_gives_its_known_moves(
    recordings, replay, name, cell_size, counts, counting, forgetting
):
    result = replay(recordings / name, "--cell-size", cell_size)
    assert result["outcomes"] == ["north", "east", "south", "west"]
    assert result["counts"] == pytest.approx(counts, abs=0.01 * sum(counts))
    assert result["brier"]["classical"] == pytest.approx(counting, abs=0.002)
    assert result["brier"]["forecast"] <= 1.03 * forgetting


def test_the_turtlebot_does_what_it_is_told(recordings, replay):
    result = replay(recordings / "turtlebot")
    assert (result["mode"], result["row"]) == ("commands", "forward")
    assert result["estimate"][1] > 0.9


def test_names_stay_text_and_a_change_is_listed(tmp_path, replay):
    names = ["=1+1"] * 60 + ["$\\frac$"] * 20 + ["_x", "@sum"]
    (tmp_path / "log.csv").write_text("outcome\n" + "\n".join(names) + "\n")
    result = replay("log.csv", "--epsilon", "1e-3", "--out", "out.csv", "--plot", "out.png")
    assert result["observations"] == 82
    assert [alarm["row"] for alarm in result["alarms"]] == ["outcomes"]
    assert 60 < result["alarms"][0]["time"] < 70
    rows = list(csv.reader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert (len(rows), rows[1][2]) == (83, "'=1+1")
    assert not any(cell.startswith(("=", "@")) for row in rows for cell in row)
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_a_table_of_transitions_can_take_a_model(tmp_path, replay):
    steps = ["s1,red", "s1,red", "s2,black", "s1,blue", "s2,pink", "s1,red"]
    (tmp_path / "log.csv").write_text(
        "t,state,action\n" + "".join(f"{t},{s}\n" for t, s in enumerate(steps))
    )
    result = replay("log.csv", "--model", model_path("two_state"), "--epsilon", 0)
    assert (result["row"], result["estimate"]) == ("s1/red", [0.5, 0.5])
    assert result["skipped"] == {"impossible successor": 1, "not in the model": 1}


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        (None, [], "log.csv: No such file"),
        ("", [], "empty"),
        ("a,b\n1,2\n", [], "--lat-column"),
        ("lat,lon\n1,2\n1,2\n", [], "smaller --cell-size"),
        ("lat,lon\n1,2\n", ["--cell-size", "-1"], "cell_size must be"),
        ("outcome\na\n", ["--epsilon", "x"], "epsilon"),
        ("outcome\na\n", ["--out", "log.csv"], "is an input"),
    ],
)
def test_bad_input_exits_with_two_and_one_line(
    tmp_path, monkeypatch, capsys, content, flags, cause
):
    monkeypatch.chdir(tmp_path)
    if content is not None:
        (tmp_path / "log.csv").write_text(content)
    assert main(["replay", "log.csv", "--time-column", "none", *flags]) == 2
    output = capsys.readouterr()
    assert not output.out
    assert cause in output.err.splitlines()[-1]
    assert content is None or (tmp_path / "log.csv").read_text() == content


def test_replay_needs_no_ros(tmp_path):
    (tmp_path / "log.csv").write_text("outcome\na\nb\n")
    script = (
        "import sys; sys.modules['rclpy'] = sys.modules['std_msgs'] = None\n"
        "from ccmle_ros.cli.main import main; sys.exit(main(['replay', 'log.csv']))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("Read:  CSV; outcome\nUsed:  2 rows in 1 track\n")


def test_a_reversal_on_auto_is_reported_in_words(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wind.csv").write_text("wind\n" + "east\n" * 50 + "west\n" * 50)
    assert main(["replay", "wind.csv"]) == 0
    said = capsys.readouterr().out
    assert "Change at t = 50:  east 1.00 to 0.00, west 0.00 to 1.00" in said
    assert "No drift alarm" not in said
    assert "tested on simulated drift, and not proven" in said


def test_the_door_has_a_working_week(recordings, replay):
    result = replay(recordings / "office_door.csv")
    assert result["rhythm"]["period"] == "week"
    assert result["brier"]["forecast"] <= 0.9 * 0.116


def test_a_replayed_log_primes_an_estimator(tmp_path, replay):
    lines = ["state,action,next_state", *["s1,red,s2", "s2,black,s1", "s1,red,s1"] * 20]
    (tmp_path / "log.csv").write_text("\n".join(lines))
    flags = "--model", model_path("two_state"), "--checkpoint", "primed.json"
    result = replay("log.csv", *flags)
    loaded = Estimator.load(tmp_path / "primed.json", Model.load(model_path("two_state")))
    assert loaded.estimate("s1", "red") == pytest.approx(result["estimate"])
    assert main(["replay", "log.csv", *map(str, flags)]) == 2


def test_workers_write_the_same_files_as_one_process(tmp_path, replay, monkeypatch):
    names = ["dry", "dry", "wet"] * 250 + ["wet", "icy"] * 250
    (tmp_path / "log.csv").write_text("outcome\n" + "\n".join(names) + "\n")
    monkeypatch.setattr("ccmle_ros.cli.replay.PER_WORKER", 100)
    monkeypatch.setattr("ccmle_ros.cli.replay.LONG", 100)
    runs = []
    for count in (1, 2):
        monkeypatch.setattr("ccmle_ros.cli.replay.cores", lambda count=count: count)
        result = replay("log.csv", "--epsilon", 0.01)
        files = [tmp_path / result[kind] for kind in ("csv", "plot")]
        runs.append([result, *(path.read_bytes() for path in files)])
        for path in files:
            path.unlink()
    assert runs[0] == runs[1]


def test_layers_give_each_its_wind(replay, tmp_path):
    east = np.cumsum([20 * (t > 100) for t in range(200)]) / 74_600  # in degrees at 48° north
    rows = "".join(f"{t},48,{16 + east[t]:.7f},{500 + 10 * t}\n" for t in range(200))
    (tmp_path / "sonde.csv").write_text(f"time,lat,lon,alt\n{rows}")
    low, high = replay("sonde.csv", "--layers", "1000,2000")["winds"]
    assert (low["speed"], high["speed"], high["towards"]) == pytest.approx((0, 20, 90), abs=1.5)


@pytest.mark.parametrize(("column", "cause"), [("note", "needs altitudes"), ("alt", "layers")])
def test_layers_without_altitudes_in_them_are_refused(tmp_path, capsys, column, cause):
    rows = "".join(f"{t},48,{16 + t / 1e4},100\n" for t in range(9))
    (tmp_path / "flat.csv").write_text(f"time,lat,lon,{column}\n{rows}")
    assert main(["replay", str(tmp_path / "flat.csv"), "--layers", "5000,7000"]) == 2
    assert cause in capsys.readouterr().err
