"""The cases of docs/robustness.md."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccmle_ros import Estimator
from ccmle_ros.inputs.drops import Drops
from ccmle_ros.model.transition import Transition
from ccmle_ros.streaming.intake import Intake
from ccmle_ros.streaming.timeline import Timeline
from test.walks import MODEL, library, walk


def new_intake(epsilon=0.05):
    return Intake(Estimator(MODEL, epsilon), drops := Drops()), drops


def assert_same(intake, expected):
    assert intake.estimator.estimates() == pytest.approx(expected.estimates(), abs=1e-6)
    assert intake.estimator.uncertainties() == pytest.approx(expected.uncertainties(), abs=1e-6)


def send(intake, transitions, joined):
    for state, action, following, t in transitions:
        if joined:
            intake.state([state, t])
            intake.action([action, t])
        else:
            intake.transition([state, action, following, t])
    if joined:
        intake.state([following, t + 1])


@given(st.integers(0, 10**6), st.sampled_from([0, 0.05]), st.sampled_from([30, 150]), st.booleans())
def test_shuffled_and_duplicated_delivery_gives_the_ordered_estimate(seed, epsilon, steps, joined):
    (intake, _), transitions = new_intake(epsilon), walk(steps, seed)
    messages = [(intake.transition, transition) for transition in transitions]
    if joined:
        messages = [(intake.action, [action, t]) for _, action, _, t in transitions]
        messages += [(intake.state, [following, t + 1]) for *_, following, t in transitions]
        messages += [(intake.state, [transitions[0][0], 0])]
    for place in np.random.default_rng(seed).permutation(2 * len(messages)):
        take, data = messages[place // 2]
        take(data)
    assert_same(intake, library(transitions, epsilon))


def test_without_steps_arrival_order_counts():
    (intake, _), transitions = new_intake(), walk(20)
    intake.state([transitions[0][0]])
    for *_, following, _ in transitions:
        intake.state([following])
    for _, action, _, t in transitions:
        intake.action([action, 500 + t])
    assert_same(intake, library(transitions))


def test_a_gap_makes_no_transition_and_is_answered_at_its_own_step():
    intake, _ = new_intake()
    intake.state([0, 0])
    intake.action([0, 0])
    intake.state([1, 2])
    assert (intake.timeline.accepted, intake.gaps, intake.answer) == (0, 1, 2)


def test_a_state_waits_for_the_action_before_it():
    intake, _ = new_intake()
    intake.state([0, 0])
    intake.answer = None
    intake.state([1, 1])
    assert intake.answer is None
    intake.action([0, 0])
    assert intake.answer == 1


def test_late_is_placed_and_too_old_is_counted():
    intake, drops = new_intake()
    transitions = [[0, 0, 0, 100], [0, 0, 1, 90], [0, 0, 1, 80], [0, 0, 1, 90]]
    send(intake, transitions, joined=False)
    assert_same(intake, library(transitions[:2]))
    assert drops == {"too old": 1, "duplicate": 1}


def test_two_robots_doing_the_same_at_once_both_count():
    intake, _ = new_intake(0)
    for data in ([0, 0, 0, 5, 1], [0, 0, 0, 5, 2], [0, 0, 1, 5, 3], [0, 0, 0, 5, 2]):
        intake.transition(data)
    assert intake.estimator.estimate("a", "x") == pytest.approx([2 / 3, 1 / 3])


@pytest.mark.parametrize("joined", [False, True])
@pytest.mark.parametrize(
    ("seed", "start"), [(1, 0), (0, 0), (1, 200)], ids=["restart", "loop", "jump"]
)
def test_after_time_goes_back_the_new_run_is_learned(joined, seed, start):
    intake, _ = new_intake()
    second = walk(120, seed, start)
    send(intake, walk(300), joined)
    send(intake, second, joined)
    assert intake.timeline.restarts == 1
    assert intake.answer == start + 120
    assert_same(intake, library(second))


def test_a_restart_inside_the_window_loses_nothing_that_was_learned():
    intake, _ = new_intake(0)
    first, second = [[0, 0, 0, t] for t in range(50)], [[1, 1, 1, t] for t in range(30)]
    send(intake, first, joined=True)
    send(intake, second, joined=True)
    assert_same(intake, library(first + second, 0))


@pytest.mark.parametrize("wild", [1e6, 4e15])
def test_one_far_future_time_is_dropped_and_costs_nothing(wild):
    (intake, drops), transitions = new_intake(), walk(60)
    send(intake, [*transitions[:50], [0, 0, 0, wild], [0, 0, 0, wild], *transitions[50:]], False)
    assert_same(intake, library(transitions))
    assert drops == {"far future": 1}


def test_a_far_future_first_message_does_not_deafen():
    (intake, _), transitions = new_intake(), walk(100)
    send(intake, [[0, 0, 0, 1e12], *transitions], joined=False)
    assert_same(intake, library(transitions))


def test_a_clock_that_really_jumps_forward_is_followed():
    intake, _ = new_intake()
    transitions = walk(10) + walk(10, 1, start=1e9)
    send(intake, transitions, joined=False)
    assert_same(intake, library(transitions))


def test_a_slow_source_is_followed_after_three_messages_and_a_real_pause_at_once():
    clock = [0.0]
    timeline = Timeline(Estimator(MODEL, 0.05), Drops(), now=lambda: clock[0])
    used = []
    for clock[0], t in [(0, 500), (60, 0), (120, 1), (180, 2), (10_000, 9000)]:
        used.append(timeline.offer(Transition(0, 0, 0, t)))
    assert used == [True, False, False, True, True]


@given(
    st.lists(st.tuples(st.integers(0, 2), st.lists(st.floats() | st.integers(-1, 3), max_size=6)))
)
def test_no_message_raises_and_the_intake_recovers(messages):
    intake, _ = new_intake()
    for topic, data in messages:
        integers = [value for value in data if isinstance(value, int)]
        (intake.state, intake.action, intake.transition)[topic](data if topic == 2 else integers)
        assert np.isfinite(intake.estimator.uncertainties()).all()
    transitions = walk(150, start=10)
    send(intake, transitions, joined=False)
    assert_same(intake, library(transitions))


@given(st.integers(0, 10**6), st.sampled_from([0.003, 0.05, 1]), st.booleans())
def test_shuffled_delivery_gives_the_ordered_estimate_however_it_stalls(seed, stalls, joined):
    random, clock, transitions = np.random.default_rng(seed), [0.0], walk(300, seed)
    intake = Intake(Estimator(MODEL, 0.05), Drops(), lambda: clock[0])
    messages = [(intake.transition, transition) for transition in transitions]
    if joined:
        messages = [(intake.state, [transitions[-1][2], 300])]
        for state, action, _, t in transitions:
            messages += [(intake.state, [state, t]), (intake.action, [action, t])]
    for place in random.permutation(2 * len(messages)):
        clock[0] += 3 * (random.random() < stalls)
        take, data = messages[place // 2]
        take(data)
    assert_same(intake, library(transitions))


@pytest.mark.parametrize("epsilon", [0.05, 0.02])
@pytest.mark.parametrize("joined", [False, True])
@pytest.mark.parametrize("late", [(40, 90, 150), range(100, 130), range(5, 190)])
def test_a_guess_at_a_restart_is_undone_when_the_present_resumes(epsilon, joined, late):
    clock, transitions = [0.0], walk(270)
    intake = Intake(Estimator(MODEL, epsilon), Drops(), lambda: clock[0])
    send(intake, transitions[200:260], joined)
    for t in late:
        clock[0] += 3.75 / len(late)
        send(intake, [transitions[t]], joined)
    assert intake.timeline.restarts == 1
    send(intake, transitions[260:], joined)
    assert (intake.timeline.restarts, intake.timeline.undone, intake.answer) == (0, 1, 270)
    assert_same(intake, library(transitions, epsilon))
    assert intake.timeline.estimator.observed_since(0)[1] <= 70 + len(late)  # none counts twice


def test_a_real_restart_survives_a_pause_that_brings_it_to_the_old_present():
    clock, second = [0.0], walk(20, 1) + walk(20, 2, start=250)
    intake = Intake(Estimator(MODEL, 0.05), Drops(), lambda: clock[0])
    send(intake, walk(260), joined=False)
    for transition in second:
        clock[0] = transition[3]
        intake.transition(transition)
    assert_same(intake, library(second))


def test_a_sensors_moves_teach_only_a_model_that_has_its_states():
    intake, drops = new_intake()
    intake.transition([0, 0, 1, 0], ["north", "east", "south", "west"])
    intake.transition([0, 0, 1, 1], ["up", "down"])
    assert (drops, intake.timeline.accepted) == ({"another model": 1}, 1)
