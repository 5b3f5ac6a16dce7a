"""The band holds the truth, and is narrower than the interval."""

import numpy as np
import pytest

from ccmle_ros import CCMLE
from ccmle_ros.scenarios.drifts import KINDS, sample


@pytest.mark.parametrize("kind", ["static", "wind", "abrupt"])
def test_it_holds_the_truth_about_as_often_as_it_says(kind):
    held, widths = [], []
    for seed in range(4):
        random = np.random.default_rng(seed)
        truth = KINDS[kind](800, random)
        row = CCMLE(4, "auto")
        for t, outcome in enumerate(sample(truth, random)):
            if t % 10 == 5:
                bands = [row.band(level) for level in (0.5, 0.8, 0.95)]
                held.append(
                    [((low <= truth[t]) & (truth[t] <= high)).mean() for low, high in bands]
                )
                widths.append([np.mean(high - low) for low, high in (bands[2], row.interval())])
            row.update(outcome)
    assert (np.mean(held, axis=0) > [0.4, 0.7, 0.9]).all()
    assert np.mean(held, axis=0)[0] < 0.8
    assert np.divide(*np.mean(widths, axis=0)) < 0.85


def test_it_surrounds_the_forecast_and_widens_with_time():
    row = CCMLE(3, "auto")
    assert np.subtract(*row.band()).max() < -0.9
    for outcome in ([0] * 20 + [1] * 20) * 5:
        row.update(outcome)
    (low, high), (later_low, later_high) = row.band(), row.band(0.95, 2000)
    assert (low <= row.forecast()).all()
    assert (row.forecast() <= high).all()
    assert (later_high - later_low)[0] > (high - low)[0]


@pytest.mark.parametrize("level", [0, 1, 95, "high"])
def test_a_bad_level_is_refused(level):
    with pytest.raises(ValueError, match="level"):
        CCMLE(2, 0.1).band(level)


def test_an_outcome_that_never_occurs_has_a_narrow_band_while_the_others_change():
    row = CCMLE(5, "auto")
    for t in range(600):
        row.update(t // 20 % 2)
    lower, upper = row.band()
    assert upper[2:].max() < 0.02 < upper[0] - lower[0]
