import math
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.sensing.gps import Fix, GpsMoves, GpsSettings, wgs84

NORTH, EAST, SOUTH, WEST = range(4)


def moves(fixes, **settings):
    rule, found = GpsMoves(GpsSettings(**settings)), []
    for fix in fixes:
        try:
            transition = rule.update(Fix(*fix))
            found.append(transition and transition.next_state)
        except Dropped as dropped:
            found.append(dropped.reason)
    return found


@pytest.mark.parametrize("start", [(48, 11), (-33, 179.9998), (0.0001, -179.9998), (89.9, 20)])
@pytest.mark.parametrize(
    ("bearing", "move"),
    [(0, NORTH), (44, NORTH), (46, EAST), (180, SOUTH), (226, WEST), (316, NORTH)],
)
def test_a_cell_from_the_anchor_is_one_move_anywhere_on_earth(start, bearing, move):
    ends = [wgs84().fwd(start[1], start[0], bearing, metres)[1::-1] for metres in (49.9, 50.1, 60)]
    assert moves([(t, *place) for t, place in enumerate([start, *ends])]) == [
        None,
        None,
        move,
        None,
    ]


@pytest.mark.parametrize(
    ("fix", "reason"),
    [
        ((1, 48, 11, False), "no fix"),
        ((1, math.nan, 11), "not finite"),
        ((1, 0, 0), "zero position"),
        ((1, 91, 11), "out of range"),
        ((1, 48, -181), "out of range"),
        ((1, 48, 11, True, 100**2), "poor covariance"),
        ((1, 49, 11), "jump"),
        ((-1, 48, 11), "out of order"),
    ],
)
def test_a_bad_fix_is_dropped_and_leaves_the_anchor(fix, reason):
    assert moves([(0, 48, 11), fix, (2, 48, 11.001)]) == [None, reason, EAST]


def test_a_long_gap_starts_afresh():
    assert moves([(0, 48, 11), (99, 48.1, 11), (100, 48.099, 11)], max_gap=60) == [
        None,
        None,
        SOUTH,
    ]


@pytest.mark.parametrize(
    ("first", "reason"), [((0, 10, 10), "jump"), ((9e9, 48, 11), "out of order")]
)
def test_a_wrong_first_fix_is_overruled(first, reason):
    track = [(t, 48 + t / 1000, 11) for t in range(1, 5)]
    assert moves([first, *track]) == [None, reason, reason, None, NORTH]


@pytest.mark.parametrize(
    ("status", "variance", "usable"),
    [(-2, 1, True), (-1, 1, False), (0, math.nan, True), (0, math.inf, False)],
)
def test_an_unset_status_or_covariance_does_not_spoil_a_position(status, variance, usable):
    message = SimpleNamespace(
        latitude=48.0,
        longitude=11.0,
        altitude=0.0,
        status=SimpleNamespace(status=status),
        position_covariance=[variance] * 9,
        position_covariance_type=2,
    )
    with nullcontext() if usable else pytest.raises(Dropped):
        assert GpsMoves(GpsSettings()).update(Fix.from_message(message, 0)) is None
