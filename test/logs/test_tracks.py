"""Two vehicles, or two episodes, are never joined."""

import pytest

from ccmle_ros.logs.log import LogOptions
from ccmle_ros.logs.reader import read_log
from ccmle_ros.logs.transitions import sense
from ccmle_ros.monitors.traction.figures import Traction
from ccmle_ros.sensing.velocity import Command
from test.driving import messages, steadily
from test.logs.reading import read


def buses(heading):
    """Four go north, 1 km apart, and report in turn."""
    rows = [
        f"{1.7e9 + 40 * step + 10 * bus},{47 + step / 1000},{8 + bus / 70:.5f}"
        + f",b{bus}" * bool(heading)
        for step in range(11)
        for bus in range(4)
    ]
    return "\n".join([f"time,lat,lon,{heading}".strip(","), *rows, ""])


@pytest.mark.parametrize("heading", ["bus", "Vehicle ID", "MMSI", "id", "Fahrzeug"])
def test_vehicles_are_told_apart_by_a_column_of_any_name(tmp_path, heading):
    moves, _ = read(tmp_path / "log", buses(heading))
    assert [move for move, _ in moves] == [0] * 40
    assert read(tmp_path / "log", track="b2") == (
        [(0, 40 * n) for n in range(10)],
        {"other tracks": 33},
    )
    with pytest.raises(ValueError, match="unknown track 'b9'"):
        read(tmp_path / "log", track="b9")


def test_vehicles_with_no_such_column_are_refused(tmp_path):
    with pytest.raises(ValueError, match="--track-column"):
        read(tmp_path / "log", buses(""))


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("episode,state,action", "{e},{s},go"),
        ("trial,t,obs,act", "{e},{s},{s},go"),
        ("step,state,action", "{s},{s},go"),
        ("state,action,done", "{s},go,{last}"),
        ("state,action,is_first", "{s},go,{first}"),
    ],
)
def test_episodes_are_not_joined(tmp_path, header, line):
    rows = [
        line.format(e=e, s=s, last=s == 3, first=int(s == 0)) for e in range(3) for s in range(4)
    ]
    moves, _ = read(tmp_path / "log", "\n".join([header, *rows, ""]))
    assert [following for following, _ in moves] == [1, 2, 3] * 3
    assert len({t for _, t in moves}) == 9


@pytest.mark.parametrize("heading", ["s'", "new_state", "Folgezustand"])
def test_the_next_state_is_found_by_its_name_or_its_content(tmp_path, heading):
    rows = [f"{s},go,{s + 1}" for _ in range(3) for s in range(4)]
    moves, _ = read(tmp_path / "log", "\n".join([f"s,a,{heading}", *rows, ""]))
    assert [following for following, _ in moves] == [1, 2, 3, 4] * 3


def test_a_break_at_max_gap_is_counted(tmp_path):
    rows = [f"{10 * n + 9000 * (n > 4)},{47 + n / 1000},8" for n in range(10)]
    moves, skipped = read(tmp_path / "log", "\n".join(["time,lat,lon", *rows, ""]))
    assert (len(moves), skipped) == (8, {"break at max_gap": 1})


def test_poses_and_commands_come_from_two_tables(tmp_path):
    poses, commands = ["t,x,y,yaw"], ["t,linear_x,angular_z"]
    for t, sample in messages(steadily(0.4, 0.2), 120, truth=lambda _: Traction(0.7, 1.0, 0.0)):
        if isinstance(sample, Command):
            commands.append(f"{t},{sample.speed},{sample.turn}")
        else:
            poses.append(",".join(map(str, sample[:4])))
    (tmp_path / "poses.csv").write_text("\n".join(poses))
    (tmp_path / "cmd.csv").write_text("\n".join(commands))
    log = read_log(tmp_path / "poses.csv", LogOptions(commands=str(tmp_path / "cmd.csv")))
    traction = sense(log, {}, None).monitored.summary()["traction"]
    assert traction["drive"] == pytest.approx(0.7, abs=0.05)
