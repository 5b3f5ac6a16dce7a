import numpy as np
import pytest

from ccmle_ros import CCMLE
from test.rows import fed

RUNS = 200


@pytest.mark.parametrize(("epsilon", "now"), [(0, 0.3), (0.002, 0.5), (0.02, 0.2), (0.02, 0.6)])
@pytest.mark.parametrize("level", [0.5, 0.9])
def test_the_interval_covers_under_the_worst_drift(epsilon, now, level):
    # The past was as far above the present as ε allows, so only the lower limit can fail.
    past = np.minimum(now + epsilon * np.arange(120, 0, -1), 1)
    draws = np.random.default_rng(0).random((RUNS, len(past))) < past
    misses = sum(fed(2, epsilon, row.astype(int)).interval(level)[0][1] > now for row in draws)
    assert misses / RUNS <= (1 - level) / 2


def test_the_interval_covers_when_the_observer_stops_on_a_lucky_streak():
    random, misses = np.random.default_rng(0), 0
    for _ in range(RUNS):
        row, lead = CCMLE(2, 0), 0
        for t in range(1, 150):
            outcome = int(random.random() < 0.5)
            row.update(outcome)
            lead += 2 * outcome - 1
            if lead > 1.7 * np.sqrt(t) + 1:
                break
        misses += row.interval(0.8, 150)[0][1] > 0.5
    assert misses / RUNS <= 0.1


def test_without_drift_the_interval_is_within_twice_the_normal_one():
    lower, upper = fed(2, 0, [0, 1] * 500).interval(0.95)
    normal = 1.96 * 0.5 / np.sqrt(1000)
    assert normal < 0.5 - lower[0] < 2 * normal
    assert upper[0] - 0.5 == pytest.approx(0.5 - lower[0], abs=1e-3)


def test_the_interval_widens_with_the_level_and_with_age():
    row = fed(3, 0.002, [0, 0, 1] * 100)
    widths = [np.ptp(row.interval(*call), axis=0) for call in [(0.5,), (0.99,), (0.99, 400)]]
    assert (np.diff(widths, axis=0) > 0).all()
    assert np.array(row.interval(0.5, 10_000)).tolist() == [[0, 0, 0], [1, 1, 1]]
