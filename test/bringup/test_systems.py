from pathlib import Path

import pytest

from ccmle_ros.bringup.systems import NODE_SETTINGS, ROBOTS, SCENARIOS, rule

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("system", (SCENARIOS | ROBOTS).values(), ids=lambda system: system.name)
def test_a_systems_parameter_file_sets_only_valid_parameters_of_its_nodes(system):
    settings, used = system.defaults(), set()
    for kind in (kind for node in system.nodes for kind in NODE_SETTINGS[node]):
        own = {name: settings[name] for name, _, _ in kind.rules() if name in settings}
        kind(**own)
        used |= own.keys()
    assert used == settings.keys()
    assert all(rule(name).description for name in system.arguments)
    assert (ROOT / "launch" / f"{system.name}.launch.py").exists()


def test_arguments_are_typed_and_go_to_their_own_node():
    given = {"epsilon": "1e-2", "beta": "1", "seed": "", "window": "all"}
    assert SCENARIOS["bandit"].overrides("estimator", given) == {"epsilon": 0.01, "window": "all"}
    assert SCENARIOS["bandit"].overrides("planner", given) == {"beta": 1.0}
    assert SCENARIOS["bandit"].overrides("estimator", {"epsilon": "[1, 0]"}) == {"epsilon": [1, 0]}
    from_a_file = {"epsilon": [1, "1e-2"], "autostart": False}
    typed = SCENARIOS["bandit"].overrides("estimator", from_a_file)
    assert repr(typed) == "{'epsilon': [1.0, 0.01], 'autostart': False}"
    with pytest.raises(ValueError, match="steps must be"):
        SCENARIOS["bandit"].overrides("simulator", {"steps": "-1"})
