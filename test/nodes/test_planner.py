import pytest
from std_msgs.msg import Float64MultiArray, Int64MultiArray

from test.nodes.probe import EVERY, LATCHED

BLUE, RED, BLACK = range(3)


def start(probe, **parameters):
    probe.listen("action", Int64MultiArray, EVERY)
    probe.start("planner", model="two_state", **parameters)
    for topic in ("estimate", "uncertainty"):
        probe.publisher(topic, Float64MultiArray, LATCHED)
    probe.until(lambda: probe.node.count_publishers("action") and probe.status("planner"))


def answer(probe, state, step):
    probe.send("state", state, step)
    return probe.at_step("action", step)


def test_it_waits_for_the_estimate_of_the_states_step(probe):
    start(probe, timeout=60)
    probe.send("estimate", 4, 0.9, 0.1)
    probe.send("uncertainty", 5, 0.1)
    probe.send("state", 0, 5)
    probe.until(lambda: probe.status("planner")["inputs"] == "1")
    assert not probe.heard["action"]
    probe.send("estimate", 5, 0.1, 0.9)
    assert probe.at_step("action", 5) == RED


def test_after_a_timeout_it_answers_with_a_warning(probe):
    start(probe, timeout=0.1)
    assert answer(probe, 1, 9) == BLACK
    assert "no estimate for step 9" in probe.said()


def test_beta_and_the_rewards_change_while_it_runs(probe):
    start(probe, timeout=60, beta=0)
    probe.send("estimate", 99, 0.9, 0.1)
    probe.send("uncertainty", 99, 1.0)
    assert answer(probe, 0, 0) == BLUE
    assert "beta must be" in probe.set("planner", "beta", -1).reason
    assert probe.set("planner", "beta", 5).successful
    assert answer(probe, 0, 1) == RED
    probe.send("rewards", 50, 0, 0, 0, 0, 0)
    probe.send("rewards", 1, 2, 3)
    probe.send("estimate", 99, 1)
    probe.until(lambda: probe.status("planner")["dropped: bad rewards"] == "1")
    assert answer(probe, 0, 2) == BLUE
    probe.until(lambda: probe.status("planner")["dropped: wrong size"] == "1")


@pytest.mark.parametrize(("probabilities", "expected"), [("estimate", BLUE), ("forecast", RED)])
def test_it_can_plan_on_the_forecast_and_hears_latched_rewards(probe, probabilities, expected):
    probe.publisher("rewards", Float64MultiArray, LATCHED, listeners=0).publish(
        Float64MultiArray(data=[0.0, 1.0])
    )
    probe.publisher("forecast", Float64MultiArray, LATCHED, listeners=0)
    start(probe, timeout=60, probabilities=probabilities)
    probe.send("estimate", 0, 1, 0)
    probe.send("forecast", 0, 0.9, 0.1)
    probe.send("uncertainty", 0, 0)
    assert answer(probe, 0, 0) == expected
