"""A user's route graph, world or planner, through the real nodes."""

import time
from pathlib import Path

import numpy as np
import pytest
from std_msgs.msg import Int64MultiArray, String

from ccmle_ros import Estimator, Model, Planner
from ccmle_ros.model import model_path
from ccmle_ros.scenarios.doors import Doors, drive
from ccmle_ros.scenarios.loading import load_world
from ccmle_ros.testing import read_figures
from test.nodes.probe import EVERY
from test.planning.test_routing import geojson

GRIPPER = f"{Path(__file__).parents[2]}/examples/my_planner/my_planner/worlds.py:Gripper"
LAKES = """
import gymnasium

def lake():
    return gymnasium.make("FrozenLake-v1", success_rate=0.8, max_episode_steps=15)

def lake_with_no_table():
    return gymnasium.wrappers.TransformObservation(lake(), int, lake().observation_space)

class Fenced(gymnasium.Wrapper):
    def reset(self, **options):
        return super().reset(**options)[0], {"action_mask": [0, 1, 1, 0]}

    def step(self, action):
        return *super().step(action)[:4], {"action_mask": [0, 1, 1, 0]}

def fenced():
    return Fenced(lake_with_no_table())

def lake_with_a_wrong_table():
    env = lake()
    env.step = lambda action: (15, 0.0, False, False, {})
    return env
"""


def ended(probe, system, **arguments):
    process = probe.start_system(system, **arguments)
    probe.until(lambda: process.poll() is not None)
    return process.returncode


@pytest.mark.parametrize("function", ["lake", "lake_with_no_table"])
def test_an_environment_gives_what_the_library_gives(probe, tmp_path, function):
    pytest.importorskip("gymnasium")
    (tmp_path / "lakes.py").write_text(LAKES)
    record = tmp_path / "record"
    assert not ended(
        probe, "simulation", scenario=f"lakes:{function}", seed=3, steps=300, record=record
    )

    exec(LAKES, names := {})
    env = names[function]()
    model = Model.from_gymnasium(env)
    estimator, planner = Estimator(model), Planner(model, "auto", "auto")
    state, figures = env.reset(seed=3)[0], read_figures(record)
    for line in figures.record:
        action = int(planner.action(state, estimator))
        following, reward, terminated, truncated, _ = env.step(action)
        assert (line["transition"], line["reward"]) == ([state, action, following], reward)
        estimator.update(state, action, following, reward=reward, terminated=terminated)
        state = env.reset()[0] if terminated or truncated else following
    assert figures.steps == 300 and figures.episodes > 20


def test_an_action_mask_is_kept_and_a_wrong_table_is_named(probe, tmp_path):
    pytest.importorskip("gymnasium")
    (tmp_path / "lakes.py").write_text(LAKES)
    assert not ended(probe, "simulation", scenario="lakes:fenced", steps=60, record=tmp_path / "r")
    assert {line["transition"][1] for line in read_figures(tmp_path / "r").record} == {1, 2}
    with pytest.raises(ValueError, match="which its table P does not list"):
        load_world(f"{tmp_path}/lakes.py:lake_with_a_wrong_table").step(0)


def test_our_planner_follows_a_change_in_the_users_world(probe, tmp_path):
    assert not ended(probe, "simulation", scenario=GRIPPER, steps=400, record=tmp_path / "record")
    actions = [line["transition"][1] for line in read_figures(tmp_path / "record").record]
    assert sum(actions[100:200]) < 30 and sum(actions[300:]) > 70


def test_a_users_planner_may_start_late(probe, tmp_path):
    record = tmp_path / "record"
    process = probe.start_system(
        "simulation", scenario=GRIPPER, planner="false", seed=5, steps=50, record=record
    )
    actions = probe.node.create_publisher(Int64MultiArray, "action", 10)

    def answer(state):
        actions.publish(Int64MultiArray(data=[1, state.data[1]]))

    probe.node.create_subscription(Int64MultiArray, "state", answer, 10)
    probe.until(lambda: process.poll() is not None)
    world = load_world(GRIPPER, 5)
    assert [line["reward"] for line in read_figures(record).record] == [
        world.step(1) for _ in range(50)
    ]
    assert process.returncode == 0 and not probe.status("planner")


def test_a_planner_that_sends_no_action_or_a_bad_one_ends_the_run(probe):
    assert ended(probe, "two_state", planner="false", planner_timeout=0.5) == 2
    assert "no planner has answered step 0" in probe.said()
    probe.listen("state", Int64MultiArray, EVERY)
    process = probe.start_system("two_state", planner="false")
    probe.until(lambda: probe.heard["state"])
    for _ in range(5):
        probe.send("action", 99, 0)
    probe.until(lambda: process.poll() is not None)
    assert "5 bad actions for step 0: unknown index: action 99" in probe.said()


@pytest.mark.parametrize(
    ("reference", "cause"),
    [
        ("nowhere:world", "ModuleNotFoundError: No module named 'nowhere'"),
        ("json:lodas", "unknown function 'lodas'; did you mean 'loads'"),
        ("os:getcwd", "it returns a str, not a Gymnasium environment or a World"),
    ],
)
def test_a_scenario_that_cannot_be_loaded_gets_its_cause(reference, cause):
    with pytest.raises(ValueError, match=f"the scenario {reference} cannot be loaded: {cause}"):
        load_world(reference)


def test_a_robot_on_a_graph_is_led_round_a_blocked_edge_on_the_real_clock(probe, tmp_path):
    probe.listen("next_node", String)
    probe.listen("estimate")
    probe.start_system("graph_robot", model=geojson(tmp_path / "graph.geojson"), timeout=99)
    probe.until(lambda: probe.node.count_subscribers(f"{probe.namespace}/forecast_time"))

    def say(topic, name):
        heard = len(probe.heard["next_node"])
        probe.publisher(topic, String).publish(String(data=name))
        probe.until(lambda: len(probe.heard["next_node"]) > heard)
        return probe.heard["next_node"][-1].data

    said = [("arrived", "1"), ("goal", "4"), ("blocked", "2"), ("arrived", "3"), ("arrived", "2")]
    assert [say(*one) for one in [*said, ("arrived", "4")]] == ["", "2", "3", "2", "4", ""]
    probe.until(lambda: probe.status()["transitions"] == "4")
    assert probe.latest("estimate")[:3] == [pytest.approx(time.time(), abs=60), 0, 1]
    assert say("goal", "5") == ""
    probe.until(lambda: "no edges lead there" in probe.status("planner")["message"])

    probe.listen("action", Int64MultiArray, EVERY)
    probe.until(lambda: probe.node.count_publishers(f"{probe.namespace}/action"))
    assert say("goal", "1") == "2"
    for second in int(time.time()) + np.array([60, 120]):  # with seconds as the step
        probe.publisher("state", Int64MultiArray, listeners=2)
        probe.send("state", 1, second)
        probe.send("transition", 3, 1, 1, second - 20)
        assert probe.at_step("action", second) in (0, 2)
    assert probe.status("planner")["timeouts"] == "0"


def test_the_doors_scenario_gives_what_the_library_gives(probe, tmp_path):
    assert not ended(probe, "doors", steps=60, rate=0, seed=1, record=tmp_path / "record")
    expected = drive(Doors(Model.load(model_path("doors")), 1), 60)
    driven = read_figures(tmp_path / "record").record
    assert [trip["goal"] for trip in driven] == [trip.goal for trip in expected]
    metres = sum(trip.metres for trip in expected)
    assert sum(trip["metres"] for trip in driven) == pytest.approx(metres, rel=0.03)
