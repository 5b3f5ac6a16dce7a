import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccmle_ros.inputs.clock import Clock, Tick

TODAY = 1.79e9


def elapsed(stamps, saved=None):
    clock = Clock(max_gap=30)
    if saved:
        clock.resume(saved, 0.0)
    for stamp in stamps:
        clock.tick(stamp)
    return clock.elapsed


def seconds(start, count):
    return [start + second for second in range(count + 1)]


@given(st.dictionaries(st.integers(2, 58), st.floats(0, TODAY - 1) | st.floats(TODAY + 99, 4e9)))
def test_stray_stamps_add_no_time(strays):
    stamps = [[TODAY + t, strays[t]] if t in strays else [TODAY + t] for t in range(61)]
    assert elapsed(stamp for pair in stamps for stamp in pair) == 60


@pytest.mark.parametrize(
    ("stamps", "saved", "expected"),
    [
        (seconds(TODAY, 10) + seconds(TODAY + 3600, 5), None, 3605),  # parked
        (seconds(TODAY, 10) + seconds(TODAY - 3600, 20) + seconds(TODAY + 30, 5), None, 35),
        (seconds(30, 10) + seconds(TODAY, 5), None, 15),  # the clock is set after boot
        (seconds(30, 10) + seconds(TODAY + 120, 5), TODAY, 125),
        (seconds(TODAY - 1e8, 10) + seconds(TODAY + 120, 5), TODAY, 125),
        (seconds(500, 10) + seconds(0, 12) + seconds(100, 5), None, 113),  # a simulation restarts
    ],
)
def test_only_time_that_really_passed_counts(stamps, saved, expected):
    assert elapsed(stamps, saved) == expected


def test_a_second_source_that_lags_never_takes_over():
    clock = Clock()
    ticks = [(clock.tick(100 + t), clock.tick(95 + t)) for t in range(100)]
    assert set(ticks[1:]) == {(Tick.CONTINUES, Tick.STRAY)}
