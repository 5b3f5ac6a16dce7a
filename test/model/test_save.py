import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccmle_ros import Model
from ccmle_ros.model import model_path


def reloaded(model, folder):
    model.save(folder / "model.yaml")
    return Model.load(folder / "model.yaml")


@pytest.mark.parametrize("path", sorted(model_path("").parent.glob("*.yaml")), ids=lambda p: p.stem)
def test_each_shipped_model_loads_as_it_was_saved(path, tmp_path):
    model = Model.load(path)
    assert reloaded(model, tmp_path) == model != Model({"states": ["a"], "actions": ["b"]})
    assert {model: 1}[Model.load(path)]


def test_so_does_an_environment_and_a_map(tmp_path):
    lake = Model.from_gymnasium(pytest.importorskip("gymnasium").make("FrozenLake-v1"))
    assert reloaded(lake, tmp_path) == lake
    pixels = np.full((40, 60), 254, np.uint8)
    pixels[:10, :10] = 0
    pytest.importorskip("PIL.Image").fromarray(pixels).save(tmp_path / "map.png")
    (tmp_path / "map.yaml").write_text("image: map.png\nresolution: 0.1\norigin: [-3, 2, 0]")
    floor = Model.load(tmp_path / "map.yaml")
    assert reloaded(floor, tmp_path) == floor
    assert floor.placement == (-2.5, 2.5, 1)


NAMES = st.sampled_from(["<<", "~", "null", "010", "1e3", "no", "a: b", "#"]) | st.text(min_size=1)


@given(
    st.lists(NAMES.filter(str.strip), min_size=2, max_size=2, unique_by=str.strip), st.floats(0, 1)
)
def test_so_does_any_name_and_number(tmp_path_factory, names, chance):
    known = dict(zip(names, np.array([chance, 1 - chance]), strict=True))
    transitions = [{"state": names[0], "action": names[1], "to": known, "reward": chance / 3}]
    description = {"states": np.array(names, object), "actions": names, "transitions": transitions}
    model = Model(description)
    transitions.clear()
    assert reloaded(model, tmp_path_factory.mktemp("saved")) == model
