import pytest

from ccmle_ros.bringup.systems import SCENARIOS
from test.nodes.probe import EVERY, recorded
from test.offline import assert_record_is_the_offline_run


@pytest.mark.parametrize(
    ("name", "overrides"), [*((name, {}) for name in SCENARIOS), ("bandit", {"epsilon": "auto"})]
)
def test_a_scenario_through_the_nodes_is_the_offline_run(probe, tmp_path, name, overrides):
    system, record = SCENARIOS[name], tmp_path / "record"
    probe.listen("truth", qos=EVERY)
    settings = {"seed": 3, "steps": 120, "rate": 0, "record": str(record), **overrides}
    # It waits for the other nodes, but would not for this probe.
    simulator = probe.start("simulator", system.config, **settings)
    probe.until(lambda: probe.status("simulator"))
    for node in system.nodes[:-1]:
        probe.start(node, system.config, **settings)
    probe.until(lambda: simulator.poll() is not None)
    assert simulator.returncode == 0
    expected = assert_record_is_the_offline_run(record, name, **settings)
    last = expected.truths[-1].ravel().tolist()
    probe.until(lambda: probe.latest("truth")[1:] == last)


@pytest.mark.parametrize("name", ["two_state", "balloon"])
def test_any_node_can_be_killed_and_the_loop_resumes(probe, tmp_path, name):
    system, record = SCENARIOS[name], tmp_path / "record"
    settings = {
        "steps": 0,
        "rate": 200,
        "record": str(record),
        "checkpoint": str(tmp_path / "state"),
    }
    nodes = {node: probe.start(node, system.config, **settings) for node in system.nodes[::-1]}

    def runs_on():
        done = len(recorded(record))
        probe.until(lambda: len(recorded(record)) > done + 60)

    for node in system.nodes:
        runs_on()
        nodes[node].kill()
        nodes[node].wait()
        if node == "simulator":
            record.unlink()
        nodes[node] = probe.start(node, system.config, **settings | {"seed": 1})
    runs_on()
    assert [process.poll() for process in nodes.values()] == [None] * 3
