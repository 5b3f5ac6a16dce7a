import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from ccmle_ros.cli.main import main


@pytest.mark.parametrize("name", ["balloon", "patrol", "bandit"])
def test_the_demo_ends_by_itself_with_its_errors_and_a_plot(tmp_path, capsys, name):
    assert (
        main(["demo", name, "--steps", "200", "--plot", str(tmp_path / "a b.png"), "--json"]) == 0
    )
    result = json.loads(capsys.readouterr().out)
    assert result["steps"] == 200
    assert name == "bandit" or result["error"]["ccmle"] < 0.7 * result["error"]["classical"]
    assert (tmp_path / "a b.png").read_bytes().startswith(b"\x89PNG")


def test_the_wet_floor_demo_goes_round_once_the_aisle_is_wet(tmp_path, capsys):
    plot = tmp_path / "wet.png"
    assert main(["demo", "wet_floor", "--steps", "7", "--plot", str(plot), "--json"]) == 0
    trips = json.loads(capsys.readouterr().out)["trips"]
    assert [trip["went_round"] for trip in trips] == [False] * 5 + [True] * 2
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_an_interrupted_demo_leaves_no_node_behind(tmp_path, probe):
    script = "import sys; from ccmle_ros.cli.main import main; sys.exit(main())"
    command = [sys.executable, "-c", script, "demo", "two_state", "--rate", "1"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as demo:
        namespace = demo.stderr.readline().split()[-1]
        probe.until(lambda: probe.node.count_publishers(f"{namespace}/action"))
        children = Path(f"/proc/{demo.pid}/task/{demo.pid}/children").read_text().split()
        demo.send_signal(signal.SIGINT)
        assert "Traceback" not in demo.stderr.read()
    assert demo.returncode == 130
    assert len(children) == 3
    assert not any(Path(f"/proc/{child}").exists() for child in children)
