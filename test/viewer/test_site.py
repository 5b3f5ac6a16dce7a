"""What a viewer makes of its robots' statuses and events."""

import time

import pytest

from ccmle_ros.monitors.events import Event, Events
from ccmle_ros.monitors.roster import Status
from ccmle_ros.monitors.skills.decline import Standing
from ccmle_ros.monitors.skills.skill import Record
from ccmle_ros.viewer.metrics import MAX_SERIES, Metrics
from ccmle_ros.viewer.site import Site

NOW = 1.8e9


def site_of(**robots):
    """Each robot has its clock's offset."""
    site = Site(Events(), lambda: NOW)
    for robot, offset in robots.items():
        report(site, robot, offset)
    return site


def report(site, robot, offset=0, ago=0, node="ccmle_skills", **values):
    site.take_status(robot, node, Status(time.monotonic() - ago, "OK", "", values), NOW + offset)


def event(robot, cause, start, end=None, subject=""):
    return Event(robot, cause, subject, NOW + start, end and NOW + end, "words; slip: words")


def listed(site, robot=None):
    return [(one["cause"], one["robot"]) for one in site.snapshot(robot, "")["events"]]


def test_causes_reach_the_page_as_they_were_raised_and_none_that_holds_drops_off():
    site = site_of(r1=0)
    ended = [event("r1", "slip", start, start + 1) for start in range(-900, -600)]
    site.take_events("r1", "pose", [event("r1", "wear", -999), *ended], False)
    page = site.snapshot("r1", "")
    assert listed(site, "r1") == [("slip", "r1")] * 200 + [("wear", "r1")]
    assert page["counts"] == {"holding": 1, "ended": 300}


def test_one_timeline_allows_for_clocks_that_disagree():
    site = site_of(r1=3600, r2=0)
    site.take_events("r1", "pose", [event("r1", "stuck", 3600 - 20)], False)
    site.take_events("r2", "pose", [event("r2", "base", -10)], False)
    assert listed(site) == [("base", "r2"), ("stuck", "r1")]


def test_a_silent_robot_is_down_and_first_and_brings_back_what_was_missed():
    site = site_of(r1=0, r2=0)
    report(site, "r2", ago=60)
    site.look()
    assert [(one["name"], one["heard"]) for one in site.snapshot(None, "")["robots"]] == [
        ("r2", False),
        ("r1", True),
    ]
    report(site, "r2")
    site.take_events("r2", "pose", [event("r2", "slip", -30, -25)], False)
    assert listed(site) == [("slip", "r2"), ("down", "r2")]
    assert not site.events.holding


@pytest.mark.parametrize(
    ("last", "finished", "early"),
    [({}, "", True), ({"state": "finished", "result": "9"}, "9", False)],
)
def test_a_run_has_finished_only_if_its_simulator_said_so(last, finished, early):
    site = site_of()
    report(site, "", ago=60, node="ccmle_simulator", role="simulator", **last)
    site.look()
    page = site.snapshot(None, "")
    assert (page["finished"], page["early"]) == (finished, early)


def test_metrics_keep_names_as_text_and_their_series_are_limited():
    parser = pytest.importorskip("prometheus_client.parser")
    site, name = site_of(r1=0), 'dock"} 7\nup{a="'
    report(site, "r1", node="ccmle_pose", drive="0.8", turn="1", **{"not yet measured": "turn"})
    record = Record(name, {"ok": 3, "failed": 1}, ["ok"], Standing(3, 4, 1), 50.0, 4, {})
    site.take_records("r1", [record])
    slow = [event("r1", "slow", -9, -8, str(number)) for number in range(MAX_SERIES + 9)]
    site.take_events("r1", "skills", [*slow, event("r1", "decline", -5, None, name)], False)
    families = parser.text_string_to_metric_families(Metrics(site).text().decode())
    found = {
        (one.name, *(one.labels[key] for key in sorted(one.labels))): one.value
        for family in families
        for one in family.samples
    }
    assert found["ccmle_warning", "decline", "r1", name] == 1
    assert found["ccmle_warning", "slow", "r1", "0"] == 0
    assert found["ccmle_attempts_total", "failed", "r1", name, "false"] == 1
    assert found["ccmle_attempt_duration_seconds_sum", "r1", name] == 50
    assert found["ccmle_node_up", "ccmle_pose", "r1"] == 1
    assert found["ccmle_traction_ratio", "drive", "r1"] == 0.8
    assert ("ccmle_traction_ratio", "turn", "r1") not in found
    assert found["ccmle_series_left_out",] == 10
