import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from ccmle_ros import Estimator, Model, Planner
from ccmle_ros.inputs.drops import Drops
from ccmle_ros.learning.checkpoint import Checkpoint
from ccmle_ros.learning.saved_file import CheckpointError
from ccmle_ros.model import model_path
from ccmle_ros.model.transition import Transition
from ccmle_ros.streaming.autosave import Autosave
from ccmle_ros.streaming.timeline import Timeline

MODEL = Model.load(model_path("two_state"))
# Saved, with epsilon on auto, after `taught("auto")`.
VERSION_1 = Path(__file__).parents[1] / "data" / "checkpoint_v1.json"


def taught(epsilon):
    timeline = Timeline(Estimator(MODEL, epsilon), Drops())
    for t in range(90):
        timeline.offer(Transition(0, 1, int(t % 7 < t // 13), 2.0 * t))
    return timeline


def save(path, timeline):
    checkpoint = Checkpoint(path, MODEL)
    checkpoint.write(checkpoint.encode(timeline.estimator, timeline.recent()))


def autosaving(path, estimator):
    file = Checkpoint(path, MODEL)
    return Autosave(file, 0, lambda: file.restore(estimator), lambda: file.encode(estimator, []))


def outputs(estimator):
    tables = estimator.estimates(), estimator.uncertainties(), estimator.forecasts()
    return np.concatenate([*map(np.ravel, tables), estimator.epsilons(), [estimator.time]])


@pytest.mark.parametrize("epsilon", [0, 0.02, [0.1, 0.05, 0], "auto"])
def test_a_restored_estimator_goes_on_exactly_as_the_original(tmp_path, epsilon):
    original, restored = taught(epsilon), Estimator(MODEL, epsilon)
    save(tmp_path / "state.json", original)
    assert Checkpoint(tmp_path / "state.json", MODEL).restore(restored) == original.recent()
    for t in range(180, 220):
        assert outputs(restored).tolist() == outputs(original.estimator).tolist()
        for estimator in (original.estimator, restored):
            estimator.update("s1", "red", t % 3 % 2, t)


@pytest.mark.parametrize("epsilon", ["auto", 0, 0.02])
def test_a_version_1_file_opens_under_any_epsilon(epsilon):
    estimator = Estimator(MODEL, epsilon)
    Checkpoint(VERSION_1, MODEL).restore(estimator)
    expected = taught(epsilon).estimator
    assert estimator.estimates() == pytest.approx(expected.estimates(), abs=1e-6)
    assert estimator.epsilons() == pytest.approx(expected.epsilons())
    assert estimator.forecasts() == pytest.approx(expected.forecasts(), abs=0.05)


def test_a_file_with_observations_alone_opens(tmp_path):
    content = json.loads(VERSION_1.read_text())["content"]
    content["rows"] = {
        key: {"observations": row["observations"]} for key, row in content["rows"].items()
    }
    checkpoint, estimator = Checkpoint(tmp_path / "state.json", MODEL), Estimator(MODEL, 0.02)
    checkpoint.write(json.dumps(content, separators=(",", ":")))
    checkpoint.restore(estimator)
    assert estimator.estimates() == pytest.approx(taught(0.02).estimator.estimates(), abs=1e-6)
    assert estimator.forecasts().min() > 0


def test_a_file_that_an_editor_saved_again_opens(tmp_path):
    text = json.dumps(json.loads(VERSION_1.read_text()), indent=2).replace("\n", "\r\n")
    (tmp_path / "state.json").write_bytes(text.encode("utf-16"))
    assert Checkpoint(tmp_path / "state.json", MODEL).restore(Estimator(MODEL))


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: "", "corrupt"),
        (lambda text: text[: len(text) // 2], "corrupt"),
        (lambda text: text.replace("178.0", "179.0"), "checksum"),
        (lambda text: text.replace('"version":1', '"version":2'), "format version 2"),
        (lambda text: "[1]", "not a ccmle_ros checkpoint"),
        (lambda text: "[" * 100_000, "corrupt"),
    ],
)
def test_a_faulty_file_is_reported_and_never_overwritten(tmp_path, damage, cause):
    path, text = tmp_path / "state.json", damage(VERSION_1.read_text())
    path.write_text(text)
    timeline = Timeline(Estimator(MODEL), Drops())
    autosave = autosaving(path, timeline.estimator)
    assert cause in autosave.problem
    assert not autosave.save()
    assert path.read_text() == text
    path.rename(tmp_path / "aside")
    assert autosave.save()
    autosave.close()


def test_another_models_file_is_refused():
    other = Model.load(model_path("periodic"))
    with pytest.raises(CheckpointError, match="another model"):
        Checkpoint(VERSION_1, other).restore(Estimator(other))


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_a_full_disk_keeps_the_last_file_and_recovers(tmp_path):
    path = Path(shutil.copy(VERSION_1, tmp_path / "state.json"))
    (tmp_path / "state.json.partial").symlink_to("/dev/full")
    timeline = Timeline(Estimator(MODEL), Drops())
    autosave = autosaving(path, timeline.estimator)
    assert not autosave.save()
    assert "No space left" in autosave.problem
    assert path.read_text() == VERSION_1.read_text()
    assert autosave.save()
    autosave.close()


def test_save_and_load_keep_the_settings_and_all_that_was_learned(tmp_path):
    model = Model({"states": ["a", "b", "c"], "actions": ["go"]})
    estimator = Estimator(model, [0.1, 0.02], window=30)
    for step in range(50):
        estimator.update("a", "go", step**2 % 3)
    estimator.save(str(tmp_path / "saved"))
    loaded = Estimator.load(tmp_path / "saved", model)
    for twin in (estimator, loaded):
        twin.update("a", "go", "c")
    assert loaded.epsilon == (0.1, 0.02)
    for table in ("estimates", "forecasts", "uncertainties"):
        assert getattr(loaded, table)() == pytest.approx(getattr(estimator, table)())
    assert Estimator.load(tmp_path / "saved", model, 0.3).epsilon == 0.3
    with pytest.raises(ValueError, match="another model"):
        Estimator.load(tmp_path / "saved", Model({"states": ["a", "b"], "actions": ["go"]}))
    with pytest.raises(ValueError, match="does not exist"):
        Estimator.load(tmp_path / "missing", model)


def test_a_file_of_044e9f8_opens_with_its_rhythm_and_its_learned_rewards():
    transitions = [
        {"state": "s", "action": x, "to": ["win", "lose"], "arrival": [1, 0]} for x in "ab"
    ]
    model = Model(
        {"states": ["s", "win", "lose"], "actions": ["a", "b"], "transitions": transitions}
    )
    estimator = Estimator.load(VERSION_1.with_name("released_044e9f8.json"), model)
    assert estimator.estimates()[:, 0] == pytest.approx([0.766667, 0.646010], abs=1e-6)
    assert estimator.forecasts()[:, 0] == pytest.approx([0.742008, 0.551727], abs=1e-6)
    values = Planner(model, discount=0, use_forecast=False).values("s", estimator)
    assert values == pytest.approx({"a": 0.641748, "b": 0.179281}, abs=1e-6)
    assert Planner(model, "auto", "auto").action("s", estimator) == "a"


def test_a_rows_own_epsilon_reaches_the_tables_and_the_file(tmp_path):
    estimator = taught(0.001).estimator
    before = estimator.estimates()
    estimator.row("s1", "red").epsilon = 0.2
    estimator.save(tmp_path / "saved")
    for one in (estimator, Estimator.load(tmp_path / "saved", MODEL)):
        assert one.estimates() == pytest.approx(taught(0.2).estimator.estimates(), abs=1e-6)
        assert one.estimates() != pytest.approx(before, abs=0.01)
    assert Estimator.load(tmp_path / "saved", MODEL, 0.3).epsilons().tolist() == [0.3]
