"""A robot shuttles on a 7 × 3 ring: 6 steps by the aisle, or 10 round the other side."""

import numpy as np

from ccmle_ros import Estimator, Model, Planner

RING = {"width": 7, "height": 3, "obstacles": [{"from": [1, 1], "to": [5, 1]}], "rows": "per_cell"}
FAR_SIDE = 17


def trips(seed: int, slippery: range, count: int) -> list[bool]:
    """Return whether each trip went round. On `slippery` trips, one try in three advances."""
    model, random = Model({"grid": RING}), np.random.default_rng(seed)
    estimator, planner = Estimator(model), Planner(model, "auto", "auto", discount=0.98)
    state, went_round = 0, []
    for trip in range(1, count + 1):
        goal, cells = 6 * (trip % 2), [state]
        planner.set_rewards(np.eye(len(model.states))[goal])
        while state != goal:
            entry = model.entry(state, planner.action(state, estimator))
            grip = 1 / 3 if trip in slippery and 0 < state < 6 else 0.98
            cells.append(entry.successors[entry.action] if random.random() < grip else state)
            estimator.update(state, entry.action, cells[-1])
            state = cells[-1]
            if len(cells) > 500:
                raise RuntimeError(f"trip {trip} did not arrive")
        went_round.append(FAR_SIDE in cells)
    return went_round
