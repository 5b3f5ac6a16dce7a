"""What a node's events outlast."""

import json

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

from ccmle_ros.cli.main import main


def levels(probe, name):
    """Return each level that a status on `/diagnostics` has had."""
    statuses = [one for message in probe.heard["/diagnostics"] for one in message.status]
    return [one.level for one in statuses if one.name == f"{probe.namespace}/{name}"]


def test_events_outlast_kill_9_with_their_own_times(probe, tmp_path, capsys):
    def kept():
        assert main(["events", str(tmp_path), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    probe.listen("events", DiagnosticArray)
    node = probe.start("skills", checkpoint=str(tmp_path / "skills.json"))
    probe.until(lambda: probe.status("skills"))
    probe.report("dock", *["ok"] * 60, *["failed"] * 8, *["ok"] * 30)
    probe.report("pick", *["ok"] * 60, *["failed"] * 8)
    probe.until(lambda: len(probe.events()) == len(kept()) == 2)
    before = [(one.subject, one.start, one.end) for one in probe.events()]
    assert [end is None for _, _, end in before] == [False, True]
    probe.until(lambda: levels(probe, "ccmle_skills: decline pick")[2:])
    assert levels(probe, "ccmle_skills: decline dock")[-2:] == [
        DiagnosticStatus.WARN,
        DiagnosticStatus.OK,
    ]
    node.kill()
    node.wait()

    probe.start("skills", checkpoint=str(tmp_path / "skills.json"))
    probe.until(lambda: len(probe.events()) == len(kept()) == 4)
    after = {(one["cause"], one["subject"]): (one["start"], one["end"]) for one in kept()}
    assert [(skill, *after["decline", skill]) for skill in ("dock", "pick")] == before
    assert {("down", "ccmle_skills"), ("restart", "ccmle_skills")} < after.keys()
    probe.report("pick", *["ok"] * 30)
    probe.until(lambda: all(one.end for one in probe.events()))


def test_a_full_disk_stops_no_node(probe, tmp_path):
    probe.listen("events", DiagnosticArray)
    node = probe.start("skills", checkpoint=str(tmp_path / "skills.json"), checkpoint_period=600.0)
    probe.until((tmp_path / "skills.json.events").exists)
    (tmp_path / "skills.json.events").unlink()
    (tmp_path / "skills.json.events").symlink_to("/dev/full")
    probe.report("dock", *["ok"] * 60, *["failed"] * 8)
    probe.until(lambda: {one.cause for one in probe.events()} == {"decline", "down"})
    assert "skills.json.events cannot be saved" in probe.status("skills")["message"]
    (tmp_path / "skills.json.events").unlink()
    probe.until(lambda: "cannot be saved" not in probe.status("skills")["message"])
    assert "dock succeeded in 0" in (tmp_path / "skills.json.events").read_text()
    assert node.poll() is None
