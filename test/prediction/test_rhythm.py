"""The forecast learns the time of day, and only from a clock."""

import pickle

import numpy as np
import pytest

from benchmarks.rhythms import DAY, WEEK, made_up, next_visit
from ccmle_ros import CCMLE, Estimator, Model
from ccmle_ros.prediction.typical import find_rhythm


def office(seed, weeks=8, unit=1.0):
    """Return visits to a door that is open, 9 times in 10, from 9:00 to 17:00."""
    random = np.random.default_rng(seed)
    times = 19_700 * DAY + random.exponential(7200, weeks * 84).cumsum()
    working = abs(times % DAY / 3600 - 13) < 4
    return times * unit, (random.random(len(times)) < np.where(working, 0.9, 0.05)).astype(int)


def taught(times, outcomes):
    row = CCMLE(2, "auto")
    for t, outcome in zip(times, outcomes, strict=True):
        row.update(outcome, t)
    return row


@pytest.mark.parametrize("unit", [1, 1e3, 1e9])
def test_weeks_ahead_the_forecast_knows_noon_from_midnight(unit):
    row = taught(*office(0, unit=unit))
    midnight = (row.last_time / unit // DAY) * DAY + 3 * WEEK
    assert row.forecast((midnight + 13 * 3600) * unit)[1] > 0.6
    assert row.forecast((midnight + 3600) * unit)[1] < 0.2


def test_steps_have_no_time_of_day():
    row = CCMLE(2, "auto")
    for outcome in office(0)[1]:
        row.update(outcome)
    assert "rhythm" not in row.state()


def test_a_row_with_a_handful_of_observations_keeps_no_rhythm():
    times, outcomes = office(0)
    assert "rhythm" not in taught(times[:10], outcomes[:10]).state()
    assert "rhythm" in taught(times[:40], outcomes[:40]).state()


def test_a_rhythm_survives_saving_and_pickling():
    row = taught(*office(1, weeks=3))
    restored = CCMLE(2, "auto")
    restored.restore(row.state())
    t = row.last_time + 5 * 3600
    for other in (restored, pickle.loads(pickle.dumps(row))):
        assert other.forecast(t) == pytest.approx(row.forecast(t))


@pytest.mark.parametrize(("strength", "n"), [(1.5, 4), (0.2, 2), (0, 3)])
def test_the_forecast_keeps_up_with_the_better_peer(strength, n):
    ours, *peers = next_visit(*made_up(strength, n, 1))
    assert ours < 1.03 * min(peers)


def test_the_band_holds_a_rhythm():
    times, outcomes = made_up(1.0, 2, 2)
    truths = 1 / (1 + np.exp(2 * np.cos(2 * np.pi * times / DAY)))
    row, held, widths = CCMLE(2, "auto"), [], []
    for t, outcome, truth in zip(times, outcomes, truths, strict=True):
        lower, upper = row.band(0.95, t)
        held.append(lower[1] <= truth <= upper[1])
        widths.append(upper[1] - lower[1])
        row.update(outcome, t)
    assert np.mean(held) > 0.9
    assert np.mean(widths) < 0.45


def test_the_typical_day_is_found():
    rhythm = find_rhythm(*office(2), 2)
    assert rhythm.period == "day"
    assert ((rhythm.shares[:, 1] > 0.5) == (abs(rhythm.hours - 13) < 4)).all()


def test_weekends_make_it_a_week_that_starts_on_monday():
    times, outcomes = office(3, weeks=20)
    weekday = (times // DAY + 3) % 7  # 1 January 1970 was a Thursday
    rhythm = find_rhythm(times, outcomes * (weekday < 5), 2)
    assert rhythm.period == "week"
    assert rhythm.shares[rhythm.hours > 120, 1].max() == 0


def test_long_spells_and_trends_are_seldom_taken_for_a_rhythm():
    found = 0
    for seed in range(100):
        times, _ = office(seed, weeks=12)
        random = np.random.default_rng(seed)
        spells = (random.random(len(times)) < 0.1).cumsum() % 2
        trend = random.random(len(times)) < np.linspace(0, 1, len(times))
        found += find_rhythm(times, spells if seed % 2 else trend.astype(int), 2) is not None
    assert found <= 3


@pytest.mark.parametrize("gap", [1800, 600, 60, 1])
def test_an_estimator_learns_a_doors_hours_however_often_it_looks(gap):
    estimator, monday = (
        Estimator(Model({"states": ["shut", "open"], "actions": ["look"]}), 0),
        1_704_067_200,
    )
    # Once a second is a burst of looks in each half hour, to keep the test short.
    seconds = [t for t in range(0, 7 * 86400, gap) if gap > 1 or t % 1800 < 20]
    for t in seconds:
        estimator.update(0, 0, int(8 <= t / 3600 % 24 < 18), monday + t)
    night, noon = (estimator.forecast(0, 0, monday + 3600 * (168 + hour))[1] for hour in (3, 13))
    assert night < 0.1
    assert noon > 0.9
