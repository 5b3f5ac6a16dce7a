import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ccmle_ros import CCMLE
from ccmle_ros.estimation import kernel, native
from test.rows import fed


def assert_as_from_cold(row, later=1):
    budget = row.core.drift_budget(row.last_time + later)
    chain, _ = native._chain(row.core.retained())
    table, largest = kernel.summarize(chain, budget, True, tuple(native.FAST))
    assert row.uncertainty(row.last_time + later) == pytest.approx(largest, abs=5e-5)
    found = [row.estimate(), *row.bounds(row.last_time + later)]
    assert np.array(found) == pytest.approx(table, abs=5e-5)


EVENTS = ["next"] * 6 + ["late", "same", "gap", "burst", "epsilon", "restore", "idle", "shift"]


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(2, 6), st.lists(st.sampled_from(EVENTS), min_size=12))
def test_whatever_happens_a_row_gives_what_a_cold_solve_gives(seed, n, events):
    random = np.random.default_rng(seed)
    ends = random.dirichlet(np.full(n, random.choice([0.2, 1, 5])), 2)
    epsilon = random.choice([0.004, 0.002, 0.001])
    outcomes = [random.choice(n, p=p) for p in np.linspace(*ends, 1100)]
    row = fed(n, epsilon, outcomes, np.cumsum(random.choice([0.5, 1, 1, 1.5], 1100)))
    for event in events[:25]:
        gap = {"late": -random.uniform(0, 200), "same": 0, "gap": 60}.get(event, 1)
        if event == "epsilon":
            row.epsilon = row.epsilon * random.choice([0.5, 1.5])
        elif event == "restore":
            saved, row = row.state(), CCMLE(n, row.epsilon)
            row.restore(saved)
        elif event == "shift":
            row.core.shift(-3.0)
        for _ in range(30 if event == "burst" else 1):
            row.update(random.choice(n, p=0.9 * ends[1] + 0.1 / n), row.last_time + gap)
        assert_as_from_cold(row, 100 if event == "idle" else 1)


@pytest.mark.parametrize("build", kernel.builds)
def test_a_long_window_is_warm_started_on_a_small_part_of_its_stages(monkeypatch, build):
    monkeypatch.setattr(kernel, "builds", [build])
    random = np.random.default_rng(0)
    row = fed(4, 0.0002, random.integers(4, size=5000))
    row.uncertainty()
    monkeypatch.setattr(kernel, "fit", None)  # so that nothing can start from cold
    for outcome in random.integers(4, size=30):
        row.update(outcome)
        row.uncertainty()
        assert row.core._solver._active_set.blocks < 1000
    assert_as_from_cold(row)


def test_a_warm_started_row_can_be_copied_and_pickled():
    row = fed(4, 0.002, np.random.default_rng(0).integers(4, size=600))
    row.uncertainty()
    for twin in (copy.deepcopy(row), pickle.loads(pickle.dumps(row))):
        twin.update(1)
        assert_as_from_cold(twin)
