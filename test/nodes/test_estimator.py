import json

import numpy as np
import pytest
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import DescribeParameters
from std_msgs.msg import String
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker, MarkerArray

from test.walks import library, walk


@pytest.mark.parametrize("epsilon", [0.05, "auto"])
def test_every_output_equals_the_librarys(probe, model, epsilon):
    for topic in ("forecast", "epsilon"):
        probe.listen(topic)
    probe.listen("model", String)
    probe.start_estimator(model=model, epsilon=epsilon)
    transitions, expected = walk(60), library([], epsilon)
    probe.send("state", transitions[0][0], 0)
    for state, action, following, t in transitions:
        pair = [("action", action, t), ("state", following, t + 1)]
        for message in pair[:: 1 if t % 2 else -1]:
            probe.send(*message)
        expected.update(state, action, following, t)
        assert probe.at("estimate", t + 1) == expected.estimates().ravel().tolist()
        assert probe.at("uncertainty", t + 1) == expected.uncertainties().tolist()
        assert probe.at("forecast", t + 1) == expected.forecasts().ravel().tolist()
        assert probe.at("epsilon", t + 1) == expected.epsilons().tolist()
    layout = probe.heard["estimate"][-1].layout
    assert layout.data_offset == 1
    assert [(d.label, d.size, d.stride) for d in layout.dim] == [("row", 4, 8), ("outcome", 2, 2)]
    described = json.loads(probe.until(lambda: probe.heard["model"])[-1].data)
    assert described["rows"][1] == {"name": "a/y", "outcomes": ["a", "b"]}


def test_epsilon_changes_at_run_time_and_a_bad_one_is_refused(probe, model):
    probe.start_estimator(model=model, epsilon=0)
    for transition in walk(30):
        probe.send("transition", *transition)
    probe.at("estimate", 30)
    for bad in (-1.0, "fast", float("nan"), True):
        refusal = probe.set("estimator", "epsilon", bad)
        assert not refusal.successful
        assert "epsilon" in refusal.reason
    assert not probe.set("estimator", "model", "balloon").successful
    for good in (0.05, 1):
        assert probe.set("estimator", "epsilon", good).successful
        expected = pytest.approx([30, *library(walk(30), good).estimates().ravel()])
        probe.until(lambda expected=expected: probe.latest("estimate") == expected)


def test_parameters_have_descriptions_and_ranges(probe, model):
    probe.start_estimator(model=model, checkpoint_period=1, epsilom=0.1)
    request = DescribeParameters.Request(names=["epsilon", "checkpoint_period"])
    epsilon, period = probe.call(
        DescribeParameters, "ccmle_estimator/describe_parameters", request
    ).descriptors
    assert "at least 0" in epsilon.description
    assert period.floating_point_range[0].to_value == 1e6
    assert "did you mean 'epsilon'" in probe.said()


def test_the_lifecycle_can_be_driven_by_hand(probe, model):
    def change(transition):
        request = ChangeState.Request(transition=Transition(id=transition))
        assert probe.call(ChangeState, "ccmle_estimator/change_state", request).success

    probe.listen("estimate")
    probe.start("estimator", model=model, epsilon=0, autostart=False)
    assert probe.call(GetState, "ccmle_estimator/get_state").current_state.label == "unconfigured"
    for _ in range(2):
        change(Transition.TRANSITION_CONFIGURE)
        change(Transition.TRANSITION_ACTIVATE)
        assert probe.at("estimate", 0) == [0.5] * 8
        probe.send("transition", 0, 0, 1, 4)
        assert probe.at("estimate", 5)[:2] == [0, 1]
        change(Transition.TRANSITION_DEACTIVATE)
        change(Transition.TRANSITION_CLEANUP)
    probe.until(lambda: "not active" in probe.status()["message"])


def test_a_lifecycle_request_that_does_not_apply_is_refused(probe, model):
    probe.start_estimator(model=model)
    for number in (Transition.TRANSITION_CONFIGURE, 200):
        request = ChangeState.Request(transition=Transition(id=number))
        assert not probe.call(ChangeState, "ccmle_estimator/change_state", request).success
    assert probe.call(GetState, "ccmle_estimator/get_state").current_state.label == "active"


def test_reset_forgets_and_save_says_when_there_is_no_checkpoint(probe, model):
    probe.start_estimator(model=model)
    probe.send("transition", 0, 0, 1, 4)
    probe.at("estimate", 5)
    assert "`checkpoint`" in probe.call(Trigger, "ccmle_estimator/save").message
    assert probe.call(Trigger, "ccmle_estimator/reset").success
    assert probe.at("estimate", 0) == [0.5] * 8


def test_markers_draw_an_arrow_per_outcome_coloured_by_uncertainty(probe):
    probe.listen("markers", MarkerArray)
    probe.start_estimator(model="balloon", epsilon=0)
    unsure = probe.until(lambda: probe.heard["markers"])[0].markers[-1].color
    for t in range(4):
        probe.send("transition", 0, 0, 1 if t else 0, t)

    def arrows():
        return [marker for marker in probe.heard["markers"][-1].markers if marker.ns == "outcomes"]

    probe.until(lambda: arrows()[1].points[1].x == 0.75)
    assert [marker.type for marker in arrows()] == [Marker.ARROW] * 4
    assert arrows()[0].points[1].y == 0.25
    assert arrows()[0].color.r < unsure.r


def test_the_diagnostics_name_a_row_that_changed_too_fast(probe, model):
    probe.start_estimator(model=model, epsilon=0.001)
    for t in range(80):
        probe.send("transition", 1, 0, t > 60, t)
    probe.until(lambda: "drift alarm: b/x" in probe.status()["message"])
    assert float(probe.status()["median latency (ms)"]) > 0
    assert probe.status()["inputs"]


def test_the_diagnostics_say_when_the_uncertainty_is_a_bound(probe, tmp_path):
    (tmp_path / "wide.yaml").write_text(f"states: {list(range(200))}\nactions: [go]")
    probe.start_estimator(model=str(tmp_path / "wide.yaml"), epsilon=0.001)
    for t in range(15):
        probe.send("transition", 7, 0, t, t)
    probe.until(lambda: "upper bound for: 7/go" in probe.status()["message"])
    assert np.sum(probe.at("estimate", 15)) == pytest.approx(200)
