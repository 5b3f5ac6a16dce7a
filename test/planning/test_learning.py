"""Learning that takes more than one step to reach."""

import numpy as np
import pytest

from ccmle_ros import Estimator, Model, OptimalLearning, Planner

SITES = {0: 0.2, 4: 0.5, 7: 0.7, 11: 0.9}  # where a test can be made, and how often it passes
CORRIDOR = {
    "states": [*map(str, range(12)), *(f"failed {site}" for site in SITES)],
    "actions": ["left", "right", "test"],
    "transitions": [
        *({"state": str(n), "action": "left", "to": {str(max(n - 1, 0)): 1}} for n in range(12)),
        *({"state": str(n), "action": "right", "to": {str(min(n + 1, 11)): 1}} for n in range(12)),
        *({"state": str(n), "action": "test", "to": [str(n), f"failed {n}"]} for n in SITES),
        *({"state": f"failed {n}", "action": "left", "to": {str(n): 1}} for n in SITES),
    ],
}


def mean_uncertainty(policy):
    estimator, random, state, totals = (
        Estimator(policy.model, 0.002),
        np.random.default_rng(0),
        "0",
        [],
    )
    for t in range(600):
        action = policy.action(state, estimator, t)
        (to,) = [
            row["to"]
            for row in CORRIDOR["transitions"]
            if (row["state"], row["action"]) == (state, action)
        ]
        following = list(to)[action == "test" and random.random() > SITES[int(state)]]
        estimator.update(state, action, following, t)
        state = following
        totals.append(estimator.uncertainties().mean())
    return np.mean(totals[300:])


def test_a_horizon_leads_from_site_to_site_where_one_step_stays_put():
    assert mean_uncertainty(OptimalLearning(Model(CORRIDOR), horizon=20)) < 0.25
    assert mean_uncertainty(OptimalLearning(Model(CORRIDOR))) > 1


@pytest.mark.parametrize("horizon", [2, 3, 4, 5, 10, 21])
def test_exploring_now_beats_exploring_later_at_a_discount_of_one(horizon):
    model = Model(
        {
            "states": ["dock", "site", "good", "bad"],
            "actions": ["wait", "go"],
            "transitions": [
                {"state": "dock", "action": "wait", "to": {"dock": 1}},
                {"state": "dock", "action": "go", "to": {"site": 1}},
                {"state": "site", "action": "go", "to": ["good", "bad"]},
                *({"state": end, "action": "go", "to": {"dock": 1}} for end in ("good", "bad")),
            ],
        }
    )
    assert Planner(model, 1, horizon, discount=1).action("dock", Estimator(model, 0.01)) == "go"
