import math
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger

from ccmle_ros import Estimator
from ccmle_ros.learning.checkpoint import Checkpoint
from test.walks import MODEL, library, walk


def assert_estimates(probe, transitions, inputs):
    probe.until(lambda: probe.status()["inputs"] == str(inputs))
    expected = library(transitions)
    assert probe.latest("estimate")[1:] == pytest.approx(expected.estimates().ravel(), abs=1e-6)
    assert probe.latest("uncertainty")[1:] == pytest.approx(expected.uncertainties(), abs=1e-6)


@pytest.mark.parametrize("joined", [False, True])
def test_shuffled_and_duplicated_delivery_gives_the_ordered_estimate(probe, model, joined):
    probe.start_estimator(model=model, epsilon=0.05)
    transitions = walk(300)
    messages = [("transition", *transition) for transition in transitions]
    if joined:
        messages = [("state", transitions[-1][2], 300)]
        for state, action, _, t in transitions:
            messages += [("state", state, t), ("action", action, t)]
    for place in np.random.default_rng(0).permutation(2 * len(messages)):
        probe.send(*messages[place // 2])
    assert_estimates(probe, transitions, 2 * len(messages))


def bad_message(random):
    topic = random.choice(["state", "action", "transition"])
    data = [0, 1, 0, 7] if topic == "transition" else [1, 7]
    fault = random.integers(3)
    if fault == 0:
        return topic, *random.integers(2, size=random.choice([0, 3, 6, 100]))
    if fault == 1:
        data[random.integers(len(data) - 1)] = random.choice([-1, 2, 2**62])
    elif topic == "transition":
        data[random.integers(4)] = random.choice([math.nan, math.inf, -math.inf, 1e300])
    else:
        data[1] = random.choice([-(2**63), 2**63 - 1])
    return topic, *data


def test_ten_thousand_bad_messages_leave_the_node_answering_correctly(probe, model):
    process = probe.start_estimator(model=model, epsilon=0.05)
    random, transitions, began = np.random.default_rng(0), walk(100), time.monotonic()
    for transition in transitions:
        for _ in range(100):
            probe.send(*bad_message(random))
        probe.send("transition", *transition)
        probe.at("estimate", transition[3] + 1)
    assert_estimates(probe, transitions, 10_100)
    drops = {key: int(count) for key, count in probe.status().items() if key.startswith("dropped")}
    assert sum(drops.values()) == 10_000
    assert probe.said().count("dropped") <= len(drops) * (1 + (time.monotonic() - began) / 5)
    assert process.poll() is None


def test_a_wild_time_a_loop_and_a_restart_leave_the_node_listening(probe, model):
    probe.start_estimator(model=model, epsilon=0.05)
    first, second = walk(150), walk(100, seed=1)
    stream = [*first[:99], [0, 0, 0, 1e12], *first[99:], *first, *second]
    for transition in stream:
        probe.send("transition", *transition)
    assert_estimates(probe, second, len(stream))
    assert (probe.status()["restarts"], probe.status()["dropped: far future"]) == ("2", "1")


def test_an_impossible_successor_is_counted(probe):
    probe.start_estimator(model="two_state")
    probe.send("transition", 0, 0, 1, 0)
    probe.send("transition", 1, 0, 0, 1)
    probe.until(lambda: probe.status()["dropped: unavailable action"] == "1")
    assert probe.status()["dropped: impossible successor"] == "1"


def test_silence_and_incompatible_qos_are_diagnosed_and_qos_can_be_overridden(probe, model):
    process = probe.start_estimator(model=model, silence=0.5)
    publisher = probe.publisher(
        "transition", Float64MultiArray, qos_profile_sensor_data, listeners=0
    )
    probe.until(lambda: "incompatible QoS" in probe.status()["message"])
    assert "no input" in probe.status()["message"]
    process.terminate()
    process.wait()
    override = f"qos_overrides.{probe.namespace}/transition.subscription.reliability"
    assert override in probe.status()["message"]
    probe.start_estimator(model=model, **{override: "best_effort"})
    message = Float64MultiArray(data=[0.0, 0.0, 1.0, 3.0])
    probe.until(lambda: publisher.publish(message) or probe.latest("estimate")[:3] == [4, 0, 1])


def test_twenty_kills_each_leave_a_checkpoint_to_resume_from(probe, model, tmp_path):
    path, random = tmp_path / "state.json", np.random.default_rng(0)
    # A killed reader stays matched until its lease ends, and must not hold the writer up.
    probe.publisher("transition", Float64MultiArray, 1000, listeners=0)
    transitions, saved = walk(20_000), library([])
    for _ in range(20):
        process = probe.start_estimator(
            model=model, epsilon=0.05, checkpoint=str(path), checkpoint_period=0
        )
        t = int(saved.time)
        assert probe.at("estimate", t) == pytest.approx(saved.estimates().ravel())
        # It saves back to back, so that a kill is likely to land in the middle of a save.
        client = probe.node.create_client(Trigger, "ccmle_estimator/save")
        probe.until(
            lambda t=t: probe.send("transition", *transitions[t]) or probe.latest("estimate")[0] > t
        )
        assert probe.call(Trigger, "ccmle_estimator/save").success
        for transition in transitions[t + 1 : t + random.integers(2, 60)]:
            probe.send("transition", *transition)
            client.call_async(Trigger.Request())
        time.sleep(random.uniform(0, 0.03))
        process.kill()
        process.wait()
        probe.node.destroy_client(client)
        saved = Estimator(MODEL, 0.05)
        Checkpoint(path, MODEL).restore(saved)
        assert saved.time > t
        assert saved.estimates() == pytest.approx(
            library(transitions[: int(saved.time)]).estimates()
        )


def test_a_node_takes_no_input_through_shared_memory_which_a_kill_can_break(probe, model):
    process = probe.start_estimator(model=model)
    files = " ".join(str(link.resolve()) for link in Path(f"/proc/{process.pid}/fd").iterdir())
    # A node locks the ports that it listens on. Those of topics start at 7400.
    assert [port for port in re.findall(r"_port(\d+)_el", files) if int(port) >= 7400] == []


def test_a_chosen_transport_is_left_alone(monkeypatch):
    monkeypatch.setenv("FASTDDS_BUILTIN_TRANSPORTS", "SHM")
    script = "import os, ccmle_ros.nodes.main as m; m._use_dds_profile(); print(*os.environ)"
    names = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert b"DEFAULT_PROFILES_FILE" not in names


def test_a_node_catches_signals_before_its_slow_imports():
    script = "import sys, ccmle_ros.nodes.main; sys.exit(bool({'numpy', 'rclpy'} & {*sys.modules}))"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_a_mistyped_parameter_is_pointed_out_but_another_nodes_is_not(probe, model):
    probe.start_estimator(model=model, epsilom=0.1, mode="grid")
    assert re.findall(r"'(\w+)' is not used; did you mean '(\w+)'", probe.said()) == [
        ("epsilom", "epsilon")
    ]


def test_it_saves_by_itself_and_at_shutdown(probe, model, tmp_path):
    path = tmp_path / "new folder" / "state.json"
    process = probe.start_estimator(model=model, checkpoint=str(path))
    probe.send("transition", 0, 0, 1, 0)
    probe.until(path.exists)
    probe.send("transition", 0, 0, 1, 1)
    probe.at("estimate", 2)
    process.terminate()
    assert process.wait() == 0
    assert len(Checkpoint(path, MODEL).restore(Estimator(MODEL))) == 2


@pytest.mark.parametrize("fault", ["corrupt", "No space left"])
def test_a_checkpoint_fault_is_a_diagnostic_and_harms_no_file(probe, model, tmp_path, fault):
    path = tmp_path / "state.json"
    if fault == "corrupt":
        path.write_text("{")
    process = probe.start_estimator(model=model, checkpoint=str(path), checkpoint_period=4.5)
    (tmp_path / "state.json.partial").symlink_to("/dev/full")
    assert fault in probe.call(Trigger, "ccmle_estimator/save").message
    probe.until(lambda: fault in probe.status()["message"])
    probe.send("transition", 0, 0, 1, 0)
    assert probe.at("estimate", 1)[:2] == [0, 1]
    process.terminate()
    assert process.wait() == 0
    assert (path.read_text() == "{") == (fault == "corrupt")


@pytest.mark.parametrize("signals", [[signal.SIGINT], [signal.SIGINT] * 20, [signal.SIGTERM]])
def test_every_node_exits_cleanly_on_a_signal(probe, signals):
    names = ("estimator", "planner", "simulator", "gps", "pose")
    processes = [
        probe.start(name, model="two_state", scenario="two_state", steps=0) for name in names
    ]
    probe.until(lambda: all(probe.status(name) for name in names))
    for number in signals:
        for process in processes:
            process.send_signal(number)
        time.sleep(0.02)
    assert [process.wait(30) for process in processes] == [0] * 5


@pytest.mark.parametrize(
    ("node", "parameters", "cause"),
    [
        ("estimator", {}, "`model` parameter is missing"),
        ("estimator", {"model": "/no/such.yaml"}, "No such file"),
        ("planner", {"model": "two_state", "horizon": 0}, "horizon must be"),
        ("simulator", {"scenario": "baloon"}, "did you mean 'balloon'"),
        ("pose", {"mode": "grid", "model": "balloon"}, "needs a model with a `grid`"),
    ],
)
def test_bad_parameters_exit_with_their_cause(probe, node, parameters, cause):
    assert probe.start(node, **parameters).wait(30) == 2
    assert cause in probe.said()
