"""Events, on disk and through `ccmle events`."""

import json
import resource
import signal
import time

import pytest

from ccmle_ros.cli.main import main
from ccmle_ros.monitors import journal as journal_module
from ccmle_ros.monitors.events import Event, Events, Finding
from ccmle_ros.monitors.journal import Journal, journal_path


def written(path, count=3, start=100.0):
    """Return a journal of events that lasted 5 s each, but for the last, which holds."""
    journal, events = Journal(journal_path(path)), Events("r1")
    events.listeners.append(journal.add)
    for number in range(count):
        events.end("slip", "", start + 10 * number - 5)
        events.report("slip", "", start + 10 * number, Finding(f"número {number}", {"x": number}))
    journal.flush()
    return journal


def spans(events):
    return [(event.start, event.end) for event in events]


def test_one_event_holds_for_a_cause_and_a_subject_and_keeps_its_worst_words():
    events = Events()
    for t, severity in enumerate((0.2, 0.9, 0.5)):
        events.report("slip", "", t, Finding(str(severity), {}, severity))
    events.report("slip", "", 7, None)
    assert [(one.start, one.end, one.text) for one in events.history] == [(0, 7, "0.9")]


def test_an_event_from_an_earlier_run_holds_until_its_monitor_can_judge(tmp_path):
    events = Events()
    events.inherit(written(tmp_path / "saved").read())
    events.end("slip", "", 500)
    assert events.held("slip").start == 120
    events.release("slip")
    events.end("slip", "", 600)
    assert spans(events.history) == [(100, 105), (110, 115), (120, 600)]


def test_an_event_is_appended_and_the_file_is_not_rewritten(tmp_path):
    journal = written(tmp_path / "saved")
    before, inode = journal.path.read_bytes(), journal.path.stat().st_ino
    journal.add(Event("", "restart", "node", 200, 200, "again"))
    journal.flush()
    assert journal.path.read_bytes().startswith(before)
    assert journal.path.stat().st_ino == inode


@pytest.mark.parametrize(
    ("damage", "kept"),
    [
        (lambda data: data[:-20], [(100, 105), (110, 115)]),
        (
            lambda data: data.replace(b'"end":105', b'"end":106'),
            [(100, 110), (110, 115), (120, None)],
        ),
        (lambda data: data[:30] + b"\0" * 99 + data[data.index(b"\n") + 1 :], None),
    ],
    ids=["half-written", "a changed digit", "zeros and a lost line end"],
)
def test_damage_loses_only_its_own_record_and_is_told(tmp_path, capsys, damage, kept):
    path = written(tmp_path / "saved").path
    path.write_bytes(damage(path.read_bytes()))
    assert main(["events", str(tmp_path / "saved"), "--json"]) == 0
    printed, said = capsys.readouterr()
    found = [(one["start"], one["end"]) for one in json.loads(printed)]
    assert found == (kept or [(100, 105), (110, 115), (120, None)])
    assert "1 damaged record" in said


def test_a_full_disk_loses_nothing_that_there_is_room_for_later(tmp_path):
    journal = written(tmp_path / "saved")
    journal.add(Event("", "restart", "node", 200, 200, "again"))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (journal.path.stat().st_size + 20, limits[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            journal.flush()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    journal.flush()
    assert (len(journal.read()), journal.damaged) == (4, 0)


def test_a_long_journal_keeps_the_newest(tmp_path, monkeypatch):
    monkeypatch.setattr(journal_module, "MAX_EVENTS", 10)
    monkeypatch.setattr(journal_module, "MAX_LINES", 100)
    journal = written(tmp_path / "saved", 50)
    for t in (900, 901):
        journal.add(Event("", "restart", "node", t, t, "again"))
    journal.flush()
    assert len(journal.path.read_text().splitlines()) == 11
    assert spans(journal.read())[-3:] == [(590, None), (900, 900), (901, 901)]


def test_the_history_of_several_nodes_is_printed_newest_last(tmp_path, capsys):
    written(tmp_path / "robot.json", 2, time.time() - 86_400)
    written(tmp_path / "robot.json.traction", 2, time.time() - 600)
    assert main(["events", str(tmp_path / "robot.json"), "--since", "12h"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.rpartition(" ")[2] for line in lines[-3:]] == ["1", "0", "1"]
    assert ["still holds" in line for line in lines[-3:]] == [True, False, True]
    assert main(["events", str(tmp_path / "other.json")]) == 2
    assert main(["events", str(tmp_path), "--since", "yesterday"]) == 2
