import numpy as np

from ccmle_ros.model import Row
from ccmle_ros.monitors.events import Events
from ccmle_ros.monitors.rows import Rows
from test.attempts import START


def changes(chances, seconds):
    rows = Rows([Row("door", ("open", "shut"))], Events())
    for number, shut in enumerate(np.random.default_rng(0).random(len(chances)) < chances):
        rows.observe(0, int(shut), START + seconds * number)
    return list(rows.events.history)


def test_a_change_is_told_once_with_its_figures():
    (event,) = changes(np.repeat([0.1, 0.7], 300), 1)
    assert (event.cause, event.subject, event.values["outcome"]) == ("change", "door", "shut")
    assert 300 < event.start - START < 330
    assert not event.warns


def test_a_steady_row_has_at_most_one_in_5000():
    assert len(changes(np.full(20_000, 0.1), 1)) <= 4


def test_a_door_that_keeps_its_hours_is_no_change():
    hours = np.arange(0, 28 * 24, 1 / 3) % 24
    events = changes(np.where((hours > 8) & (hours < 18), 0.05, 0.95), 1200)
    assert [event for event in events if event.start > START + 4 * 86_400] == []
