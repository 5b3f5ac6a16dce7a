"""From the feedback of Nav2's route server to the costs that it is sent."""

import pytest

from ccmle_ros import Model
from ccmle_ros.model.route_graph import RouteEdge
from ccmle_ros.monitors.routes.monitor import RouteMonitor
from ccmle_ros.monitors.routes.tracking import Feedback, Tracker
from test.attempts import START

PLACES = {"1": [0, 0], "2": [8, 0], "3": [4, 3]}
PAIRS = [(a, b) for a in PLACES for b in PLACES if a != b]
MODEL = Model({"graph": {"nodes": PLACES, "edges": PAIRS}})


def edges(ids=range(6), fixed=None):
    return [
        RouteEdge(start=a, end=b, id=number, cost=fixed if number == 5 else None)
        for number, (a, b) in zip(ids, PAIRS, strict=True)
    ]


def news(*said):
    tracker = Tracker()
    return [found for t, one in enumerate(said) for found in tracker.update(Feedback(t, *one))]


def test_an_edge_is_passed_when_its_end_is_reached_and_blocked_when_a_new_route_drops_it():
    assert news(
        ("a", "", ("1", "2"), True),
        ("a", "1", ("2",), False),
        ("a", "1", ("3", "2"), True),
        ("a", "3", ("2",), False),
        ("a", "3", ("2",), False),
        ("a", "2", (), False),
    ) == [(("1", "2"), False), (("1", "3"), True), (("3", "2"), True)]


def test_another_destination_blocks_nothing_and_nor_does_a_route_round_our_own_cost():
    begun = ("a", "", ("1", "2"), True), ("a", "1", ("2",), False)
    assert news(*begun, ("b", "", ("1", "3"), True)) == []
    for repriced, blocked in ((("1", "2"), []), (("2", "1"), [(("1", "2"), False)])):
        tracker = Tracker()
        for one in begun:
            tracker.update(Feedback(0, *one))
        tracker.reprice([repriced])
        assert tracker.update(Feedback(1, "a", "", ("3", "2"), True)) == blocked


def test_a_cost_is_the_expected_detour_and_follows_the_hour():
    monitor = RouteMonitor(MODEL, edges())
    for hour in range(14 * 24):
        monitor.observe(("1", "2"), 8 <= hour % 24 < 20, START + 3600 * hour)
    night, noon = (monitor.costs(START + 3600 * (14 * 24 + hour)) for hour in (3, 13))
    assert night[0] == night[2] == pytest.approx(10, abs=2)  # the way round, in both directions
    assert max(noon.values()) < 1
    assert night[1] == 0


def test_no_edge_is_closed_for_good():
    monitor = RouteMonitor(MODEL, edges())
    for minute in range(3):
        monitor.observe(("1", "2"), False, START + 60 * minute)
    assert monitor.costs(START + 200)[0] > 4
    assert monitor.costs(START + 7 * 86_400)[0] == 0


def test_edges_that_cannot_be_given_a_cost_are_named():
    shared, fixed = RouteMonitor(MODEL, edges([0, 0, 2, 3, 4, 5], fixed=3.0)).limits()
    assert shared.endswith("0 (1 to 2, 1 to 3)")
    assert fixed.endswith("3 to 2")
    assert RouteMonitor(MODEL, edges()).limits() == []
