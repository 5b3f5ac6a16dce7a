from pathlib import Path

import pytest

from ccmle_ros.bringup.arguments import arguments, plan, without_effect
from ccmle_ros.bringup.node_settings import NODE_SETTINGS, overrides, rule
from ccmle_ros.bringup.systems import SYSTEMS

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("system", SYSTEMS.values(), ids=lambda system: system.name)
def test_a_systems_parameter_file_sets_only_valid_parameters_of_its_nodes(system):
    settings, used = system.defaults(), set()
    for kind in (kind for node in system.nodes for kind in NODE_SETTINGS[node]):
        own = {name: settings[name] for name, _, _ in kind.rules() if name in settings}
        kind(**own)
        used |= own.keys()
    assert used == settings.keys()
    assert all(rule(name).description for name in system.inherited if name not in system.topics)
    assert used <= arguments(system).keys()
    assert (ROOT / "launch" / f"{system.name}.launch.py").exists()


def test_arguments_are_typed_and_go_to_their_own_node():
    given = {"epsilon": "1e-2", "beta": "1", "seed": "", "window": "all"}
    assert overrides("estimator", given) == {"epsilon": 0.01, "window": "all"}
    assert overrides("planner", given) == {"beta": 1.0}
    assert overrides("estimator", {"epsilon": "[1, 0]"}) == {"epsilon": [1, 0]}
    from_a_file = {"epsilon": [1, "1e-2"], "autostart": False}
    typed = overrides("estimator", from_a_file)
    assert repr(typed) == "{'epsilon': [1.0, 0.01], 'autostart': False}"
    with pytest.raises(ValueError, match="steps must be"):
        overrides("simulator", {"steps": "-1"})


def planned(name, **given):
    return {found.node: found.parameters for found in plan(SYSTEMS[name], given)}


def test_an_argument_that_no_node_has_says_so():
    (said,) = without_effect(SYSTEMS["balloon"], ["beta", "epsilon"])
    assert "beta has no effect" in said and not without_effect(SYSTEMS["patrol"], ["beta"])


def test_every_parameter_is_an_argument():
    nodes = planned("grid_robot", origin_x="-2", reliable="True", timeout="3", odom="/wheels")
    assert [nodes["pose"][name] for name in ("origin_x", "reliable", "source")] == [
        -2,
        True,
        "odom",
    ]
    assert nodes["planner"]["timeout"] == 3
    with pytest.raises(ValueError, match="map must be a ROS name"):
        planned("wheeled_robot", map="/maps/depot.yaml")


def test_a_parameter_file_may_name_its_nodes_as_ros2_param_dump_does(tmp_path):
    (tmp_path / "dump.yaml").write_text(
        "/**: {ros__parameters: {silence: 3}}\n"
        "/a/ccmle_estimator:\n"
        "  ros__parameters:\n"
        "    {model: balloon, qos_overrides: {/a/state: {subscription: {depth: 7}}}}\n"
        "a: {ccmle_gps: {ros__parameters: {cell_size: 5}}}\n"
        "/*/other: {ros__parameters: {cell_size: 9}}\n"
    )
    assert planned("gps_robot", config=str(tmp_path / "dump.yaml"), namespace="a") == {
        "estimator": {
            "silence": 3,
            "model": "balloon",
            "qos_overrides./a/state.subscription.depth": 7,
        },
        "gps": {"silence": 3, "cell_size": 5},
    }
    (tmp_path / "other.yaml").write_text("other: {ros__parameters: {cell_size: 9}}")
    with pytest.raises(ValueError, match="nothing stands under"):
        planned("gps_robot", config=str(tmp_path / "other.yaml"))
