import json

import numpy as np
import pytest

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.monitors.skills.decline import Decline
from ccmle_ros.monitors.skills.goals import Goal, Goals
from ccmle_ros.monitors.skills.monitor import MAX_RESULTS, MAX_SKILLS, Skills

EXECUTING, SUCCEEDED, CANCELED, ABORTED = 2, 4, 5, 6


def warned(seed, *spells, lowest=0.0):
    """Return whether a warning holds after each attempt of some (rate, attempts)."""
    rates = np.repeat(*zip(*spells, strict=True))
    decline, found = Decline(), []
    for success in (np.random.default_rng(seed).random(len(rates)) < rates).tolist():
        decline.add(success, lowest)
        found.append(bool(decline.warning(lowest)))
    return np.array(found)


def test_a_fall_is_warned_of_soon_for_as_long_as_it_lasts_and_again_after_a_relapse():
    spells = (0.95, 200), (0.55, 400), (0.95, 100), (0.55, 100)
    runs = np.array([warned(seed, *spells) for seed in range(21)])
    assert np.median(runs[:, 200:].argmax(axis=1)) <= 20
    assert runs[:, 260:600].mean() > 0.95
    assert runs[:, 660:700].mean() < 0.05
    assert np.median(runs[:, 700:].argmax(axis=1)) <= 20


@pytest.mark.parametrize("rate", [0.2, 0.7, 0.95])
def test_a_steady_skill_gets_at_most_one_false_warning_in_5000_attempts(rate):
    assert (np.diff(warned(0, (rate, 15_000)).astype(int)) > 0).sum() <= 3


def test_a_rise_is_no_fault_and_becomes_the_usual_rate():
    runs = np.array([warned(seed, (0.5, 400), (0.95, 200), (0.55, 60)) for seed in range(9)])
    assert runs[:, :600].mean() < 0.02
    assert runs[:, -1].all()


def test_slow_wear_is_found():
    wearing = [(rate, 20) for rate in np.linspace(0.95, 0.55, 100)]
    assert all(warned(seed, (0.95, 300), *wearing)[-1] for seed in range(3))


def test_a_stated_rate_warns_of_a_skill_that_was_always_poor():
    assert warned(0, (0.5, 300), lowest=0.8)[60:].mean() > 0.95
    assert not warned(0, (0.95, 300), lowest=0.8).any()
    assert not warned(0, (0.5, 100), (1.0, 60), lowest=0.8)[-1]


def feed(skills, skill, results):
    for result in results:
        skills.add(skill, result, skills.estimator.time + 9)


def test_the_warning_is_in_words_and_cancelling_is_no_failure():
    skills = Skills()
    feed(skills, "dock_robot", (["succeeded"] * 19 + ["aborted"]) * 5 + ["succeeded"] * 100)
    feed(skills, "dock_robot", ["canceled"] * 50)
    assert skills.warning("dock_robot") is None
    feed(skills, "dock_robot", ["aborted", "succeeded"] * 10)
    assert skills.warning("dock_robot") == "dock_robot succeeds 50% of the time; it used to be 98%"


def test_with_no_word_for_success_the_usual_result_is_taken_unless_it_is_a_failure():
    skills = Skills()
    feed(skills, "pick", ["fumbled"] + ["grasped"] * 60 + ["fumbled"] * 10)
    assert skills.warning("pick").startswith("pick ends in grasped 0% of the time")
    feed(skills, "place", ["dropped"] * 60 + ["placed"] * 60)
    assert skills.warning("place") is None


def test_new_names_lose_nothing_and_a_saved_state_goes_on_alike():
    skills, restored = Skills(), Skills()
    feed(skills, "pick", ["ok"] * 40 + ["dropped"] * 6)
    feed(skills, "0", ["ok"])
    restored.restore(json.loads(json.dumps(skills.state())))
    for each in (skills, restored):
        feed(each, "pick", ["missed", "ok"])
    assert skills.estimator.row(0, "pick").core.observations.totals.tolist() == [6, 1, 41]
    assert restored.warning("pick") == skills.warning("pick") != None  # noqa: E711
    assert restored.estimator.forecasts().tolist() == skills.estimator.forecasts().tolist()


def test_names_are_limited():
    skills = Skills()
    feed(skills, "pick", map(str, range(MAX_RESULTS)))
    for number in range(MAX_SKILLS - 1):
        feed(skills, f"<b>{number}", ["ok"])
    for skill, result in (("more", "ok"), ("pick", "more"), ("pick\x1b", "ok"), ("x" * 999, "ok")):
        with pytest.raises(Dropped):
            feed(skills, skill, [result])
    assert len(skills.estimator.model.rows) == MAX_SKILLS


def results(*messages, gap=0.01, goals=None):
    goals = goals or Goals()
    listed = [[Goal(str(n), n, status) for n, status in enumerate(one)] for one in messages]
    return [result for t, one in enumerate(listed) for result in goals.update(one, t * gap)]


def test_a_goal_counts_once():
    assert results([EXECUTING], [ABORTED], [ABORTED, EXECUTING], *[[ABORTED, CANCELED]] * 3) == [
        "aborted",
        "canceled",
    ]


def test_a_goal_that_is_replaced_is_no_failure_unless_both_ran_for_long():
    nav2 = [EXECUTING], [EXECUTING, EXECUTING], [ABORTED, EXECUTING], [ABORTED, SUCCEEDED]
    assert results(*nav2) == results(nav2[0], *nav2[2:]) == ["succeeded"]
    assert results(*nav2, gap=30) == ["aborted", "succeeded"]


def test_goals_that_ended_unseen_count_only_where_none_can_have_been_replaced():
    assert results([SUCCEEDED, SUCCEEDED, ABORTED]) == ["succeeded", "succeeded", "aborted"]
    assert results([ABORTED, ABORTED, SUCCEEDED]) == []
    results([SUCCEEDED] * 5, goals=(known := Goals()))
    later = [SUCCEEDED] * 5 + [ABORTED, SUCCEEDED]
    assert results(later, goals=Goals(known.state())) == ["aborted", "succeeded"]


def test_one_goal_may_replace_both_the_running_and_the_pending_one():
    waiting = [EXECUTING] * 2, [EXECUTING, ABORTED, EXECUTING], [ABORTED, ABORTED, EXECUTING]
    assert results(*waiting) == []


def test_on_a_server_that_runs_goals_side_by_side_an_abort_is_a_failure():
    ends = [SUCCEEDED] * 6 + [ABORTED]
    messages = [ends[:done] + [EXECUTING] * 2 for done in range(8)]
    assert results(*messages) == ["succeeded"] * 6 + ["aborted"]
