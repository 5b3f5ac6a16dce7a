"""What holds of every public output, whatever was done before."""

import copy
import inspect
import pickle
import pydoc
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ccmle_ros
from ccmle_ros import CCMLE, DriftAlarm, Estimator, LeastUsedAction, Model, OptimalLearning, Planner
from ccmle_ros.inputs.arrays import decode_array
from ccmle_ros.scenarios.drifts import KINDS, sample

MONDAY = 1_704_067_200
MODELS = {
    "few rows": Model({"states": list("abc"), "actions": ["x", "y"]}),
    "many rows": Model({"states": list("abcdefghi"), "actions": list("wxyz")}),
    "grid": Model({"grid": {"width": 3, "height": 2, "goal": [2, 1]}}),
    "floor": Model({"grid": {"width": 3, "height": 3, "goal": [2, 1], "rows": "per_cell"}}),
}


def policies(model):
    planners = [(0, 1), (2, 5), (0.5, "auto"), ("auto", "auto"), ("auto", 3)]
    return [*(Planner(model, *one) for one in planners), LeastUsedAction(model)]


def row_outputs(row):
    scalars = row.uncertainty(), row.epsilon, row.uncertainty_is_bound()
    pairs = *row.bounds(), *row.band(), *row.interval(), row.history()[0]
    return np.concatenate([scalars, row.estimate(), row.forecast(), *pairs])


def outputs(estimator, planners, state):
    tables = estimator.estimates(), estimator.forecasts(), estimator.bands(), estimator.epsilons()
    numbers = [*map(np.ravel, tables), estimator.uncertainties(), row_outputs(estimator.row(0, 0))]
    numbers += [list(one.values(state, estimator).values()) for one in planners[:-1]]
    return np.concatenate(numbers), [one.action(state, estimator) for one in planners]


def steps(model, seed, clock):
    random = np.random.default_rng(seed)
    for step in range(70):
        entry = model.entries[random.integers(len(model.entries))]
        t = MONDAY + 1800 * step if clock else None
        extras = (
            {"reward": random.normal(), "terminated": random.random() < 0.1} if seed % 2 else {}
        )
        yield (entry.state, entry.action, int(random.choice(entry.successors[:3])), t), extras


@settings(max_examples=40)
@given(
    st.sampled_from(sorted(MODELS)),
    st.sampled_from(["auto", 0, 0.03]),
    st.booleans(),
    st.integers(0, 999),
    st.dictionaries(
        st.integers(0, 69),
        st.sampled_from(["save", "pickle", "copy", "read"]),
        min_size=2,
        max_size=6,
    ),
)
def test_saving_copying_and_reading_change_nothing_that_follows(
    tmp_path_factory, name, epsilon, clock, seed, interruptions
):
    model, path = MODELS[name], tmp_path_factory.mktemp("saved") / "state.json"
    epsilon = epsilon / 1800 if clock and epsilon != "auto" else epsilon
    plain, other, planners = Estimator(model, epsilon), Estimator(model, epsilon), policies(model)
    for step, (transition, extras) in enumerate(steps(model, seed, clock)):
        kind, original = interruptions.get(step), other
        if kind == "save":
            other.save(path)
            other = Estimator.load(path, model)
        elif kind == "pickle":
            other, planners = pickle.loads(pickle.dumps((other, planners)))
        elif kind == "copy":
            other, planners = copy.copy(other), list(map(copy.copy, planners))
            original.update(*transition)
        elif kind == "read":
            other.forecasts(other.time + 500), other.uncertainties(other.time + 9)
            outputs(other, planners, transition[0])
        for estimator in (plain, other):
            estimator.update(*transition, **extras)
    expected, chosen = outputs(plain, policies(model), 1)
    found = outputs(other, planners, 1)
    # An idle row's U is good to 10⁻⁴, and a horizon adds that up.
    assert found[0] == pytest.approx(expected, rel=1e-5, abs=1e-5)
    assert found[1] == chosen
    again = outputs(other, planners, 1)
    assert (again[0].tolist(), again[1]) == (found[0].tolist(), found[1])


@given(st.sampled_from(["auto", 0, 0.05]), st.lists(st.integers(0, 2), min_size=1), st.data())
def test_a_row_is_the_same_after_any_copying_or_reading(epsilon, outcomes, data):
    plain, other = CCMLE(3, epsilon), CCMLE(3, epsilon)
    changes = [copy.copy, copy.deepcopy, lambda row: pickle.loads(pickle.dumps(row))]
    changes += [lambda row: (row_outputs(row), row.forecast(1e6), row)[-1], lambda row: row]
    for outcome in outcomes:
        other = data.draw(st.sampled_from(changes))(other)
        for row in (plain, other):
            row.update(outcome)
    assert row_outputs(other) == pytest.approx(row_outputs(plain), abs=1e-6)


@settings(max_examples=25)
@given(
    st.sampled_from(sorted(KINDS)),
    st.sampled_from([0, 0.01, "auto"]),
    st.integers(0, 999),
    st.integers(100, 560),
)
def test_late_data_leave_the_estimate_and_nearly_the_forecast(kind, epsilon, seed, first):
    random = np.random.default_rng(seed)
    truth = KINDS[kind](600, random)
    data = list(enumerate(sample(truth, random)))
    rows = [CCMLE(truth.shape[1], epsilon) for _ in range(2)]
    late = data[:first] + data[first + 30 :] + data[first : first + 30]
    for row, stream in zip(rows, (data, late), strict=True):
        for t, outcome in stream:
            row.update(outcome, t)
    in_order, delayed = (np.array([row.forecast(), *row.band()]) for row in rows)
    assert delayed == pytest.approx(in_order, abs=0.15)
    assert np.abs(delayed - in_order).mean() < 0.06
    rows[1].epsilon = rows[0].epsilon  # auto scores no late outcome, and may choose another
    assert rows[1].estimate() == pytest.approx(rows[0].estimate(), abs=1e-4)


JUNK = [None, -1, 2**70, 0.5, np.nan, -np.inf, 1e308, "", "banana", b"a", [], [[1], 2], {"a": 1}]
JUNK += [True, np.uint8(255), np.zeros((2, 2)), object(), 1j, "x.yaml"]


def public_calls():
    model = MODELS["grid"]
    estimator, row = Estimator(model, 0.1), CCMLE(3, "auto")
    estimator.update(0, 1, 1), row.update(1)
    baselines = [ccmle_ros.Counting(3), ccmle_ros.SlidingWindow(3, 5)]
    objects = [model, estimator, row, DriftAlarm(), OptimalLearning(model), *baselines]
    objects += [*policies(model)[2:], ccmle_ros.ExponentialForgetting(3, 0.9)]
    good = {"model": model, "estimator": estimator, "row": row, "name": "a", "path": "saved.json"}
    good |= {"n_outcomes": 3, "level": 0.9, "rewards": [0] * 6, "description": {}, "window": 5}
    for one in objects:
        listed = [getattr(one, name) for name in dir(one) if not name.startswith("_")]
        for call in [type(one), *filter(inspect.ismethod, listed)]:
            names = inspect.signature(call).parameters.values()
            yield (
                call,
                {
                    p.name: good.get(p.name, 1) if p.default is p.empty else p.default
                    for p in names
                    if p.kind is not p.VAR_KEYWORD
                },
            )


def test_a_bad_argument_raises_a_value_error_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    faults = []
    for call, arguments in public_calls():
        for name in arguments:
            for junk in JUNK:
                try:
                    with suppress(ValueError):
                        call(**arguments | {name: junk})
                except Exception as error:
                    faults.append(f"{call.__qualname__}({name}={junk!r}): {error!r}")
            with pytest.raises(ValueError):
                call(**arguments | {name: [object()]})
    assert faults == []


def test_no_unlisted_method_reads_outside_an_array():
    model = MODELS["few rows"]
    estimator, planner = Estimator(model), Planner(model, "auto", "auto")
    table = estimator.beliefs()
    for call in (
        lambda: estimator.observe(0, -1, 0),
        lambda: estimator.observe(-1, 0, 0),
        lambda: estimator.row_at(0).observe(3, 0, True),
        lambda: planner.decide(-1, table, table[:, -1]),
        lambda: planner.decide(0, table[:2], table[:, -1]),
        lambda: planner.route(0, 0, table),
        lambda: Planner(MODELS["grid"]).route(0, 1, np.ones((5, 5))),
    ):
        with pytest.raises(ValueError):
            call()


@pytest.mark.parametrize("kind", [CCMLE, Estimator, Planner, Model, LeastUsedAction])
def test_help_shows_the_public_interface_and_the_rest_still_works(kind):
    text = pydoc.render_doc(kind, renderer=pydoc.plaintext)
    assert not [name for name in kind._UNLISTED if f"|  {name}(" in text]
    assert "Args:" in text
    assert all(map(callable, (Estimator.credit, Estimator.shift, Estimator.row_at, CCMLE.observe)))


def test_a_late_outcome_counts_in_the_forecasts_means_as_if_it_had_been_in_order():
    data = [(t, int(100 <= t < 295)) for t in range(300)]
    rows = [CCMLE(2, 0) for _ in range(2)]
    for row, stream in zip(rows, (data, data[:270] + data[295:] + data[270:295]), strict=True):
        for t, outcome in stream:
            row.update(outcome, t)
    sums = [decode_array(row.state()["forecast"]["trends"]) for row in rows]
    assert sums[1] == pytest.approx(sums[0], rel=1e-6, abs=1e-9)


def test_old_data_that_come_late_do_not_move_the_planners_beliefs():
    estimator = Estimator(Model({"states": ["a", "b"], "actions": ["go"]}))
    for t, following in [*((t, "a") for t in range(30, 300)), *((t, "b") for t in range(30))]:
        estimator.update("a", "go", following, t)
    assert estimator.beliefs()[0, 0] > 0.9


@pytest.mark.parametrize(("start", "seasonal"), [(0, False), (1_800_000_000, True)])
def test_steps_are_not_taken_for_seconds_even_in_a_row_that_is_seldom_tried(start, seasonal):
    transitions = [{"state": "a", "action": "wait", "to": {"a": 1}}]
    transitions.append({"state": "a", "action": "go", "to": ["a", "b"]})
    estimator = Estimator(
        Model({"states": ["a", "b"], "actions": ["wait", "go"], "transitions": transitions})
    )
    for t in range(25_000):
        estimator.update("a", "wait" if t % 500 else "go", "a", start + t)
    assert estimator.row("a", "go").seasonal == seasonal


def test_moves_that_go_astray_put_the_untried_commands_in_doubt():
    estimator = Estimator(Model({"grid": {"width": 3, "height": 3}}))
    assert estimator.beliefs()[1, 1] > 0.8
    estimator.update("1,1", "north", "1,0")
    assert estimator.beliefs()[1, 1] < 0.4


@pytest.mark.parametrize("epsilon", ["auto", 0.02])
def test_a_forecast_over_the_outcomes_seen_is_that_over_all(monkeypatch, epsilon):
    random = np.random.default_rng(0)
    outcomes = [random.integers(2 + t // 8) * 3 % 14 for t in range(200)]
    sparse = CCMLE(14, epsilon)
    monkeypatch.setattr("ccmle_ros.prediction.forecaster.FEW_OUTCOMES", 99)
    dense = CCMLE(14, epsilon)
    assert len(sparse.state()["columns"]) == 1 < len(dense.state()["columns"])
    for t, outcome in enumerate(outcomes):
        for row in (sparse, dense):
            row.update(outcome, t - 5.5 * (t % 9 == 8))
        state, sparse = sparse.state(), CCMLE(14, epsilon)
        sparse.restore(state)
        assert sparse.forecast() == pytest.approx(dense.forecast(), abs=1e-9)
