"""What keeps the nodes light. How light is for `make bench` to say."""

import json
import subprocess
import sys

from ccmle_ros.learning.saved_file import SavedFile
from ccmle_ros.streaming import autosave


def test_ccmle_start_itself_loads_neither_numpy_nor_ros():
    program = (
        "import json, sys; from ccmle_ros.cli.main import main;"
        "main(['start', 'wheeled_robot', 'epsilon:=-1']); print(json.dumps(list(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "not -1" in done.stderr
    assert not {"numpy", "pyproj", "rclpy"} & set(json.loads(done.stdout))


def test_a_robot_that_stops_often_saves_about_once_a_period(tmp_path, monkeypatch):
    now, saved = [0.0], []
    monkeypatch.setattr(autosave, "time", type("Time", (), {"monotonic": lambda: now[0]}))
    file = SavedFile(tmp_path / "saved.json", "test")
    saver = autosave.Autosave(
        file, autosave.USUAL_PERIOD, lambda: None, lambda: saved.append(now[0]) or "{}"
    )
    for second in range(3600):
        now[0] = second
        if second % 20 < 10:
            saver.changed()
        saver.tick()
        saver._writer.finish()
    assert saved[0] == 9 + autosave.LULL
    assert 3600 / autosave.USUAL_PERIOD - 1 <= len(saved) <= 3600 / autosave.USUAL_PERIOD + 4
