import json

import pytest

from ccmle_ros.cli.main import main
from ccmle_ros.scenarios.experiments.catalogue import EXPERIMENTS

pytest.importorskip("matplotlib")


def test_all_eleven_rows_run_and_the_same_seed_gives_the_same_numbers(tmp_path, capsys):
    results = []
    for name in ([], ["wind", "--jobs", "1"]):
        assert main(["reproduce", *name, "--seeds", "1", "--out", str(tmp_path), "--json"]) == 0
        results.append(json.loads(capsys.readouterr().out)["experiments"])
    assert len(results[0]) == len(list(tmp_path.glob("*.png"))) == len(EXPERIMENTS) == 11
    assert results[0][-2:] == results[1]
    assert "discounted UCB" in [
        found["method"] for found in results[0][8]["measures"]["mean reward"]
    ]


def test_the_table_has_the_papers_figure_beside_ours(tmp_path, capsys):
    assert main(["reproduce", "patrol_sudden", "--seeds", "2", "--out", str(tmp_path)]) == 0
    assert capsys.readouterr().out.splitlines()[2].split() == [
        "counting",
        "0.16",
        "0.160",
        "±",
        "0.000",
    ]


def test_an_unknown_name_is_bad_input(capsys):
    assert main(["reproduce", "bandid"]) == 2
    assert "did you mean 'bandit'" in capsys.readouterr().err
