import json
from pathlib import Path

import numpy as np
import pytest

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.monitors.skills.attempts import Attempt, Meaning, meaning, read_outcome
from ccmle_ros.monitors.skills.monitor import skills_file
from ccmle_ros.monitors.skills.rows import MAX_RESULTS, MAX_SKILLS
from test.attempts import (
    START,
    bursts,
    coin_flips,
    feed,
    held_after_each,
    new_monitor,
    nights,
    office_log,
    starts,
    trips,
)


def warned(seed, *spells, cause="decline", **settings):
    return held_after_each(coin_flips(seed, *spells), cause, **settings)


def test_a_fall_is_warned_of_soon_for_as_long_as_it_lasts_and_again_after_a_relapse():
    spells = (0.95, 200), (0.55, 400), (0.95, 100), (0.55, 100)
    runs = np.array([warned(seed, *spells) for seed in range(15)])
    assert np.median(runs[:, 200:].argmax(axis=1)) < 13
    assert runs[:, 260:600].mean() > 0.95
    assert runs[:, 660:700].mean() < 0.05
    assert np.median(runs[:, 700:].argmax(axis=1)) <= 20


@pytest.mark.parametrize("rate", [0.2, 0.7, 0.95])
def test_a_steady_skill_gets_at_most_one_false_line_in_5000_attempts(rate):
    events = feed(new_monitor(), coin_flips(0, (rate, 10_000))).events.history
    assert len(events) <= 2


def test_failures_that_come_in_bursts_are_no_decline():
    assert len(starts(bursts(0, 8000), "decline")) <= 4


def test_a_skill_that_is_worse_each_night_is_soon_left_in_peace():
    days = (starts(nights(0, 21), "decline") - START) / 86_400
    assert days[0] < 2
    assert (days > 7).sum() <= 1


def test_a_rise_is_no_fault_and_becomes_the_usual_rate():
    runs = np.array([warned(seed, (0.5, 400), (0.95, 200), (0.55, 60)) for seed in range(9)])
    assert runs[:, :600].mean() < 0.02
    assert runs[:, -1].all()


def test_slow_wear_is_found():
    wearing = [(rate, 20) for rate in np.linspace(0.95, 0.55, 100)]
    assert all(warned(seed, (0.95, 300), *wearing)[-1] for seed in range(3))


def test_a_stated_rate_warns_of_a_skill_that_was_always_poor():
    assert warned(0, (0.5, 300), cause="below", min_success=0.8)[60:].mean() > 0.95
    assert not warned(0, (0.95, 300), cause="below", min_success=0.8).any()
    assert not warned(0, (0.5, 100), (1.0, 60), cause="below", min_success=0.8)[-1]


def told(monitor, skill, results, **details):
    """Feed some results, and return the skill's `decline` if that holds."""
    for result in results:
        monitor.update(Attempt(monitor.rows.estimator.time + 9, skill, result, **details))
    return monitor.events.held("decline", skill)


def test_the_warning_states_counts_and_is_withdrawn_and_cancelling_is_no_failure():
    monitor = new_monitor()
    told(monitor, "dock", (["succeeded"] * 19 + ["aborted"]) * 5 + ["succeeded"] * 100)
    assert told(monitor, "dock", ["canceled"] * 50) is None
    event = told(monitor, "dock", ["aborted", "succeeded"] * 10)
    assert event.text == "dock succeeded in 10 of its last 20 tries; it used to in 98%"
    assert event.values == {"successes": 10, "attempts": 20, "usual": 0.975}
    assert told(monitor, "dock", ["succeeded"] * 20) is None
    assert event.start < event.end


def test_with_no_word_for_success_the_usual_result_is_taken_unless_it_is_a_failure():
    monitor = new_monitor()
    event = told(monitor, "pick", ["fumbled"] + ["grasped"] * 60 + ["fumbled"] * 10)
    assert event.text.startswith("pick ended in grasped in 0 of its last 10 tries")
    assert told(monitor, "place", ["dropped"] * 60 + ["placed"] * 60) is None


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        (Meaning.FAILURE, "STATUS_ABORTED TaskResult.FAILED GoalStatus.Aborted not_ok timedOut"),
        (Meaning.SUCCESS, "STATUS_SUCCEEDED TaskResult.SUCCEEDED OK no_error True"),
        (Meaning.CANCELLATION, "STATUS_CANCELED TaskResult.CANCELED PREEMPTED"),
        (Meaning.PROGRESS, "started STATUS_EXECUTING in_progress"),
    ],
)
def test_the_spellings_of_a_result_are_understood(kind, words):
    assert {meaning(word) for word in words.split()} == {kind}


def test_a_line_of_progress_is_no_result():
    told(monitor := new_monitor(), "pick", ["started", "ok"] * 3)
    assert monitor.rows.totals("pick") == {"ok": 3}


def test_a_warning_names_the_place_and_the_reason_of_most_failures():
    monitor = new_monitor()
    told(monitor, "dock", ["ok"] * 100, place="bay 1")
    event = told(monitor, "dock", ["failed"] * 8, place="bay 2", reason="no marker")
    assert event.text.endswith("It fails mostly at bay 2: no marker")
    assert (event.values["place"], event.values["reason"]) == ("bay 2", "no marker")


def test_a_skill_that_fails_at_one_place_of_twenty_is_warned_of_with_that_place():
    attempts = [
        one._replace(result="failed") if one.place == "7" and number > 1000 else one
        for number, one in enumerate(trips(0, 1300))
    ]
    monitor = feed(new_monitor(), attempts)
    assert monitor.events.held("decline", "drive").values["place"] == "7"
    assert next(iter(monitor.skills["drive"].places.forecasts())) == "7"


def test_text_from_outside_is_cut_short_and_a_bad_message_is_named():
    text = json.dumps({"skill": "a", "result": "ok", "reason": "\x1b" + "x" * 999, "seconds": "?"})
    attempt = read_outcome(text, 0)
    assert (attempt.reason.isprintable(), attempt.seconds) == (True, None)
    assert len(attempt.reason) < 210
    for text in ("pick", "{", '{"skill": "pick"}', '{"skill": [], "result": "ok"}'):
        with pytest.raises(Dropped, match="malformed"):
            read_outcome(text, 0)


def test_a_skill_that_takes_half_as_long_again_is_slow_within_20_attempts():
    runs = [held_after_each(trips(seed, 340, slow_from=300), "slow") for seed in range(7)]
    assert not np.array(runs)[:, :300].any()
    assert np.median([run[300:].argmax() if run.any() else 99 for run in runs]) < 20


@pytest.mark.parametrize("placed", [True, False])
def test_trips_of_mixed_lengths_are_not_slow(placed):
    attempts = [one._replace(place=one.place * placed) for one in trips(0, 4000)]
    assert len(starts(attempts, "slow")) <= 2


def test_new_names_lose_nothing_and_a_saved_state_goes_on_alike():
    monitor, restored = new_monitor(), new_monitor()
    told(monitor, "pick", ["ok"] * 40 + ["dropped"] * 6)
    told(monitor, "0", ["ok"])
    restored.restore(json.loads(json.dumps(monitor.state())))
    events = [told(each, "pick", ["missed", "ok"]) for each in (monitor, restored)]
    assert monitor.rows.totals("pick") == {"dropped": 6, "missed": 1, "ok": 41}
    assert events[0].text == events[1].text
    forecasts = [each.rows.estimator.forecasts().tolist() for each in (monitor, restored)]
    assert forecasts[0] == forecasts[1]


def test_a_checkpoint_of_ee60551_opens_with_its_counts_and_its_warning():
    monitor = new_monitor()
    saved = Path(__file__).parents[2] / "data" / "released_ee60551.skills"
    assert skills_file(saved).read(monitor.restore)
    assert monitor.rows.totals("dock") == {"aborted": 30, "succeeded": 210}
    assert monitor.rows.estimator.estimates()[:, 0] == pytest.approx([0.471, 0.1], abs=1e-3)
    assert list(monitor.events.holding) == [("decline", "dock")]
    assert told(monitor, "pick", ["fumbled"] * 8).text.startswith("pick ended in grasped")
    assert told(monitor, "dock", ["succeeded"] * 30) is None


def test_names_are_limited():
    monitor = new_monitor()
    told(monitor, "pick", map(str, range(MAX_RESULTS)))
    for number in range(MAX_SKILLS - 1):
        told(monitor, f"<b>{number}", ["ok"])
    for skill, result in (("more", "ok"), ("pick", "more"), ("pick\x1b", "ok"), ("x" * 999, "ok")):
        with pytest.raises(Dropped):
            told(monitor, skill, [result])
    assert len(monitor.rows.estimator.model.rows) == MAX_SKILLS


def test_a_real_robots_two_bad_days_are_among_few_warnings(recordings):
    events = feed(new_monitor(), office_log(recordings)).events.history
    declines = [one for one in events if one.cause == "decline"]
    assert len(declines) < 10
    assert sum(one.cause == "slow" for one in events) <= 3
    for noon in (1_465_214_400, 1_465_473_600):  # 6 and 9 June 2016
        assert any(abs(one.start - noon) < 43_200 for one in declines)
