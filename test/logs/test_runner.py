import pickle

import numpy as np
import pytest

from ccmle_ros import CCMLE, DriftAlarm, Estimator, Model
from ccmle_ros.estimation import native
from ccmle_ros.inputs.drops import Drops
from ccmle_ros.logs import row_run, runner
from ccmle_ros.logs.log import Log, Segment
from ccmle_ros.logs.task import Answers
from ccmle_ros.logs.transitions import sense
from ccmle_ros.model.transition import Transition
from ccmle_ros.sensing.gps import Fix

MODEL = {
    "states": ["a", "b", "c"],
    "actions": ["x", "y"],
    "transitions": [
        {"state": "a", "action": action, "to": ["a", "b", "c"]} for action in ("x", "y")
    ]
    + [{"state": state, "action": "x", "to": {"a": 1}} for state in ("b", "c")],
}


def rough_log(length=900):
    """Two rows with an abrupt change, and with times that repeat, come late and pause."""
    random = np.random.default_rng(0)
    times = np.cumsum(
        random.choice([0, 1, 1, 1, 2, 30], length, p=[0.1, 0.3, 0.3, 0.2, 0.09, 0.01])
    )
    times = times - 5.0 * (random.random(length) < 0.05)
    chances = [[0.9, 0.05, 0.05], [0.05, 0.15, 0.8]]
    return [
        Transition(0, int(random.integers(2)), int(random.choice(3, p=chances[i > 500])), t)
        for i, t in enumerate(times.tolist())
    ]


def replayed(transitions, epsilon, model=MODEL):
    def start(task):
        return pickle.loads(pickle.dumps(task))

    return runner.Runner(Estimator(Model(model), epsilon), Drops(), start).run(transitions)


@pytest.mark.parametrize("batch", [100, 2000])  # each row in tasks, or both rows in one batch
@pytest.mark.parametrize("epsilon", ["auto", 0, 0.001, 0.05])
def test_tasks_give_what_asking_after_each_observation_gives(monkeypatch, epsilon, batch):
    monkeypatch.setattr(runner, "BATCH", batch)
    monkeypatch.setattr(row_run, "TASK_STEPS", 70)
    monkeypatch.setattr(row_run, "MAX_WAITING", 3)
    transitions = rough_log()
    replay = replayed(transitions, epsilon)
    plain, alarm, alarms = Estimator(Model(MODEL), epsilon), DriftAlarm(), []
    expected = {0: [], 1: []}
    for _, index, outcome, t, *_ in transitions:
        plain.observe(index, outcome, t)
        row, name = plain.row_at(index), plain.model.rows[index].name
        alarms += [{"time": t, "row": begun} for begun in alarm.check(name, row.surprise())]
        expected[index].append([row.uncertainty(), name in alarm.active, *row.estimate()])
    for index, trace in replay.traces.items():
        found = np.column_stack(
            [trace.uncertainties, trace.alarms, trace.estimates[:, trace.places]]
        )
        assert found == pytest.approx(np.array(expected[index]), abs=5e-5)
    assert replay.alarms == alarms
    assert alarms or epsilon in ("auto", 0.05)


def test_a_run_whose_clock_was_set_back_follows_the_one_before():
    north = [Fix(1000 + t, 48 + t / 1000, 11) for t in range(50)]
    east = [Fix(t, 48.05, 11 + t / 1000) for t in range(50)]
    log = Log("gps", "bag", Drops(), [Segment("", north + east)])
    moves = [transition.next_state for transition in sense(log, {}, None).transitions]
    assert moves == [0] * 49 + [1] * 47


def test_a_task_s_warning_reaches_the_user(monkeypatch):
    monkeypatch.setattr(native, "MAX_WORK", 1000)
    with pytest.warns(RuntimeWarning, match="only its newest observations"):
        replay = replayed(rough_log(200), 0.001)
    assert replay.traces[0].bounded


def test_the_bands_are_not_sampled_in_step_with_any_rhythm():
    replay = replayed([Transition(0, 0, t % 2, t) for t in range(3999)], 0)
    places = np.array(list(replay.traces[0].bands))
    assert 0.4 < (places % 2).mean() < 0.6
    assert np.diff(places).max() < 20


@pytest.mark.parametrize(
    ("distinct", "epsilon", "longest"), [(20, 0.001, 1), (20, 0, 100), (10, 0.001, 100)]
)
def test_dear_steps_are_shared_out_unless_they_gain_from_each_other(distinct, epsilon, longest):
    row, lengths = CCMLE(20, epsilon), []

    def start(task):
        lengths.append(steps := len(task.steps))
        return lambda: Answers(np.ones((steps, 20)), np.ones(steps), np.zeros((steps, 4)), False)

    for t in range(200):
        row.update(t % distinct)
    later = [((t % distinct,), t, True, False) for t in range(200, 300)]
    row_run.RowRun(lambda: row, later).trace(start)
    assert (max(lengths), sum(lengths)) == (longest, 100)
