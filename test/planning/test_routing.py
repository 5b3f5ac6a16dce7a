import json
import pickle
from pathlib import Path

import pytest

from ccmle_ros import Estimator, Model, ModelError, Planner
from ccmle_ros.model import model_path
from ccmle_ros.scenarios.doors import START, TRIPS_A_WEEK, Doors, drive, saving

PLACES = {1: [0, 0], 2: [10, 0], 3: [5, 30], 4: [20, 0], 5: [9, 9]}
EDGES = [(1, 2), (2, 1), (1, 3), (3, 1), (3, 2), (2, 3), (2, 4), (4, 2), (5, 1)]


def geojson(path, edges=EDGES):
    def feature(kind, coordinates, **properties):
        return {"properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}

    features = [feature("Point", place, id=name) for name, place in PLACES.items()]
    features += [feature("MultiLineString", [], id=9, startid=a, endid=b) for a, b in edges]
    path.write_text(json.dumps({"features": features, "type": "FeatureCollection"}, indent=20))
    return path


@pytest.fixture
def model(tmp_path):
    return Model.load(geojson(tmp_path / "graph.geojson"))


def trip(planner, estimator, here, goal, shut, t):
    """Return each edge that was tried."""
    tried = []
    while here != goal:
        there = planner.action(here, estimator, t)
        tried.append(here + there)
        end = here if {here, there} == set(shut) else there
        estimator.update(here, there, end, t := t + 10)
        here = end
    return tried


def test_a_blocked_edge_is_left_for_the_rest_of_the_trip_and_tried_on_a_later_one(model):
    estimator, planner = Estimator(model), Planner(model, "auto", "auto")
    for hour in range(30):
        planner.set_goal("2")
        assert trip(planner, estimator, "1", "2", "", START + 3600 * hour) == ["12"]
    assert planner.values("1", estimator) == pytest.approx({"2": -10, "3": -2 * 925**0.5})
    planner.set_goal("4")
    assert trip(planner, estimator, "1", "4", "12", START + 2e5) == ["12", "13", "32", "24"]
    copy = pickle.loads(pickle.dumps(planner))  # with no new goal: being there ended the trip
    assert trip(copy, estimator, "1", "4", "", START + 2e5 + 60) == ["12", "24"]


def test_the_only_door_is_tried_three_times(model):
    estimator, planner = Estimator(model), Planner(model)
    for trips in (1, 2):
        planner.set_goal("4")
        with pytest.raises(ValueError, match="4 cannot be reached from 2: 2-4 was blocked 3 times"):
            trip(planner, estimator, "1", "4", "24", START + 100 * trips)
        assert estimator.row("2", "4").core.observations.totals[1] == 3 * trips


def test_a_goal_that_will_not_do_gets_its_cause(model):
    estimator, planner = Estimator(model), Planner(model)
    with pytest.raises(ValueError, match="call set_goal"):
        planner.action("1", estimator)
    with pytest.raises(ValueError, match="unknown state '77'"):
        planner.set_goal("77")
    planner.set_goal("5")
    with pytest.raises(ValueError, match="5 cannot be reached from 1: no edges lead there"):
        planner.action("1", estimator)
    with pytest.raises(ValueError, match="node 5 is the goal"):
        planner.action("5", estimator)


def test_a_faulty_graph_gets_its_cause(tmp_path):
    with pytest.raises(ModelError, match="the edge from 1 to 8 needs node 8, which is missing"):
        Model.load(geojson(tmp_path / "graph.json", [*EDGES, (1, 8)]))
    for text, cause in (("{", "not valid JSON"), ('{"features": [3]}', "feature 1: it needs")):
        (tmp_path / "graph.geojson").write_text(text)
        with pytest.raises(ModelError, match=cause):
            Model.load(tmp_path / "graph.geojson")


def test_a_goal_on_a_grid():
    model = Model({"grid": {"width": 4, "height": 1, "goal": [2, 0], "obstacles": [[3, 0]]}})
    planner = Planner(model, "auto", "auto")
    planner.set_goal("0,0")
    assert planner.action("1,0", Estimator(model)) == "west"
    with pytest.raises(ValueError, match="obstacle"):
        planner.set_goal("3,0")


def test_the_doors_hours_are_learned():
    model = Model.load(model_path("doors"))
    weeks = [drive(Doors(model, seed), 3 * TRIPS_A_WEEK)[-TRIPS_A_WEEK:] for seed in range(2)]
    assert saving(weeks[0] + weeks[1]) > 0.55


def test_a_goal_that_is_sent_again_is_the_same_trip(model):
    estimator, planner, here, tried = Estimator(model), Planner(model), "1", []
    for t in range(3):
        planner.set_goal("2")
        tried.append(there := planner.action(here, estimator, START + t))
        end = here if (here, there) == ("1", "2") else there
        estimator.update(here, there, end, START + t)
        here = end
    assert tried == ["2", "3", "2"]


def test_an_edge_that_was_blocked_on_its_first_tries_is_tried_again_ever_less_often():
    near = {"1": [0, 0], "2": [10, 0], "3": [5, 2]}
    model = Model(
        {"graph": {"nodes": near, "edges": [[a, b] for a in near for b in near if a != b]}}
    )
    estimator, planner, days = Estimator(model), Planner(model, "auto", "auto"), []
    for hour in range(0, 40 * 24, 3):
        planner.set_goal("2")
        if "12" in trip(planner, estimator, "1", "2", "12", START + 3600 * hour):
            days.append(hour / 24)
    assert 2 <= sum(day > 1 for day in days) <= 10


def test_a_door_that_is_little_known_is_given_the_benefit_of_the_doubt(model):
    estimator = Estimator(model)
    for t, end in enumerate("2121"):
        estimator.update("1", "2", end, START + t)
    (row,) = estimator.blocked
    forecast = estimator.row("1", "2").forecast(START + 4)[1]
    assert 0.5 * forecast < estimator.blocked_chance(row, START + 4) < forecast - 0.05


def test_an_edge_that_was_never_blocked_takes_little_room(model, tmp_path):
    estimator, sizes = Estimator(model), []
    for here, there in ("12", "13"):
        for hour in range(500):
            estimator.update(here, there, there, estimator.time + 3600 + START * (not hour))
        estimator.save(tmp_path / "saved")
        sizes.append((tmp_path / "saved").stat().st_size)
    assert sizes[1] - sizes[0] < 1000
    assert Estimator.load(tmp_path / "saved", model).row("1", "2").estimate()[0] == 1


def test_a_graph_that_ee60551_saved_opens_with_its_hours():
    places = {"a": [0, 0], "b": [10, 0], "c": [5, 30]}
    edges = [[x, y] for x in places for y in places if x != y]
    saved = Path(__file__).parents[1] / "data" / "released_ee60551.graph"
    estimator = Estimator.load(saved, Model({"graph": {"nodes": places, "edges": edges}}))
    shut = [estimator.row("a", "b").forecast(1.8e9 + 3600 * hour)[1] for hour in (148, 160)]
    assert shut == pytest.approx([0.88222671, 0.07193516], abs=1e-6)
    assert estimator.row("a", "c").core.observations.totals[0] == 6
