import json

import numpy as np
import pytest

from ccmle_ros.cli.main import main
from test.attempts import odd_ones


def test_the_robot_that_always_docked_badly_is_found():
    rates = [0.94, 0.94, 0.94, 0.6, 0.94, 0.94]
    assert np.mean([odd_ones(seed, rates) == {"r3"} for seed in range(60)]) >= 0.95


@pytest.mark.parametrize("rates", [[0.94] * 6, [0.5] * 6, [0.89, 0.91, 0.93, 0.94, 0.95, 0.96]])
def test_robots_that_are_alike_are_left_in_peace(rates):
    assert np.mean([bool(odd_ones(seed, rates)) for seed in range(100)]) <= 0.02


def test_a_replay_names_the_odd_robot_and_says_once_that_all_have_fallen(tmp_path, capsys):
    random, lines = np.random.default_rng(0), ["time,robot,skill,result"]
    for t, robot in np.ndindex(200, 4):
        rates = {"dock": 0.6 if robot == 2 else 0.94, "pick": 0.95 if t < 150 else 0.4}
        for skill, rate in rates.items():
            lines.append(
                f"{60 * t},r{robot},{skill},{'ok' if random.random() < rate else 'failed'}"
            )
    (tmp_path / "log.csv").write_text("\n".join(lines))
    outputs = ["--out", str(tmp_path / "out.csv"), "--plot", str(tmp_path / "out.png")]
    assert main(["replay", str(tmp_path / "log.csv"), "--json", *outputs]) == 0
    events = json.loads(capsys.readouterr().out)["events"]
    assert sorted((one["cause"], one["subject"], one["robot"]) for one in events) == [
        *(("decline", "pick", robot) for robot in ("", "r0", "r1", "r2", "r3")),
        ("peer", "dock", "r2"),
    ]
