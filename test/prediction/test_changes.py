"""Changes are found where they were put, and seldom elsewhere."""

import numpy as np
import pytest

from ccmle_ros.prediction.changes import find_changes


@pytest.mark.parametrize("length", [30, 1000, 20_000])
def test_clean_switches_are_placed_exactly(length):
    outcomes = [0] * length + [2] * (length + 7) + [0] * length
    first, second = find_changes(range(100, 100 + len(outcomes)), outcomes, 3)
    assert (first.time, second.time) == (100 + length, 107 + 2 * length)
    assert (first.before.tolist(), first.after.tolist()) == ([1, 0, 0], [0, 0, 1])


def test_a_noisy_change_is_found_with_its_size():
    outcomes = (np.random.default_rng(0).random(2000) < np.repeat([0.2, 0.5], 1000)).astype(int)
    (change,) = find_changes(range(2000), outcomes, 2)
    assert change.time == pytest.approx(1000, abs=40)
    assert (change.before[1], change.after[1]) == pytest.approx((0.2, 0.5), abs=0.04)


def test_static_data_seldom_shows_one():
    draws = np.random.default_rng(0).choice(3, (200, 300), p=[0.6, 0.3, 0.1])
    assert sum(bool(find_changes(range(300), outcomes, 3)) for outcomes in draws) <= 6


@pytest.mark.parametrize("outcomes", [[0], [0, 1], [1] * 50])
def test_too_little_shows_none(outcomes):
    assert find_changes(range(len(outcomes)), outcomes, 2) == []
