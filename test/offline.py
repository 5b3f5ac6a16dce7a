"""What a scenario's nodes must publish: the same run, with no nodes."""

import json

import numpy as np
import pytest

from ccmle_ros import Estimator, Planner
from ccmle_ros.bringup.systems import SCENARIOS
from ccmle_ros.scenarios import WORLDS
from ccmle_ros.scenarios.offline import run


def assert_record_is_the_offline_run(record, name, /, **overrides):
    """Compare a simulator's record with the library's run, and return that run."""
    settings = SCENARIOS[name].defaults() | overrides
    world = WORLDS[name](settings["seed"])
    window = None if settings.get("window") == "all" else "auto"
    limit = settings.get("max_observations")
    estimator = Estimator(world.model, settings["epsilon"], window=window, max_observations=limit)
    beta, horizon = settings.get("beta", 0), settings.get("horizon", 1)
    planner = Planner(world.model, beta, horizon, discount=settings.get("discount", 1))
    expected = run(world, estimator, planner, settings["steps"])

    steps = [json.loads(line) for line in record.read_text().splitlines()]
    assert [tuple(step["transition"]) for step in steps] == expected.transitions
    assert np.array([step["estimate"] for step in steps]) == pytest.approx(
        np.array(expected.estimates), abs=1e-9
    )
    return expected
