"""Models from Nav2's maps, from Gymnasium, and from NumPy."""

import numpy as np
import pytest

from ccmle_ros import Estimator, Model, ModelError, Planner

gymnasium = pytest.importorskip("gymnasium")
Image = pytest.importorskip("PIL.Image")

MAP = "image: floor.pgm\nresolution: 0.25\norigin: [-1, 2, 0]\nnegate: 0\nfree_thresh: 0.196\n"


@pytest.fixture
def floor(tmp_path):
    pixels = np.full((4, 6), 254, np.uint8)
    pixels[0, 0], pixels[2:, 4:] = 0, 205  # occupied in the north-west, unknown in the south-east
    Image.fromarray(pixels).save(tmp_path / "floor.pgm")
    Image.fromarray(255 - pixels).convert("RGBA").save(tmp_path / "negative.png")
    return tmp_path / "floor.yaml"


@pytest.mark.parametrize(
    "text", [MAP, MAP.replace("floor.pgm", "negative.png").replace("negate: 0", "negate: true")]
)
def test_a_map_becomes_cells_with_north_up(floor, text):
    floor.write_text(text)
    model = Model.load(floor, 0.5)
    assert (model.grid, model.placement) == ((3, 2), (-0.75, 2.25, 0.5))
    assert [name for i, name in enumerate(model.states) if not model.available(i)] == ["2,0", "0,1"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("floor.pgm", "lost.pgm", "cannot read the map's image"),
        ("floor.pgm", "floor.yaml", "cannot read the map's image"),
        ("resolution: 0.25", "", "needs 'resolution'"),
        ("0.25", "-1", "resolution must be above 0"),
        ("0.25", "2", "at least the map's resolution"),
        ("2, 0]", "2, 1.57]", "cannot be turned"),
        ("negate: 0", "negate: 1", "no cell of 0.5 m is free"),
    ],
)
def test_a_bad_map_is_refused_with_its_cause(floor, old, new, cause):
    floor.write_text(MAP.replace(old, new))
    with pytest.raises(ModelError, match=cause):
        Model.load(floor, 0.5)


def test_the_depot_is_crossed_by_a_shortest_route(recordings):
    model = Model.load(recordings / "depot.yaml", 0.5)
    start, goal = model.state_index("2,2"), model.state_index("57,27")
    distance, reached = 0, {start}
    while goal not in reached:
        reached |= {to for cell in reached for to in model.entry(cell, "stay").successors}
        distance += 1
    planner, estimator, steps = Planner(model, "auto", "auto"), Estimator(model), 0
    planner.set_rewards(np.arange(len(model.states)) == goal)
    while start != goal and steps <= 1.2 * distance:
        entry = model.entry(start, planner.action(start, estimator))
        estimator.update(start, entry.action, entry.successors[entry.action])
        start, steps = entry.successors[entry.action], steps + 1
    assert start == goal


def test_a_table_gives_successors_and_rewards_but_no_probabilities():
    first, second = (
        Model.from_gymnasium(gymnasium.make("FrozenLake-v1", success_rate=p)) for p in (0.4, 1)
    )
    assert first.entries == second.entries
    assert [state for state in range(16) if not first.available(state)] == [5, 7, 11, 12, 15]
    beside_goal = first.entry(np.int64(14), np.int64(2))
    assert dict(zip(beside_goal.successors, beside_goal.arrival, strict=True)) == {
        14: 0,
        15: 1,
        10: 0,
    }


def test_a_fall_is_told_from_a_wall_by_its_reward():
    model = Model.from_gymnasium(gymnasium.make("CliffWalking-v1", is_slippery=True))
    estimator = Estimator(model, 0)
    estimator.update(36, 0, 36, reward=-100)
    assert estimator.estimate(36, 0) @ model.entry(36, 0).arrival == -100


def test_a_continuous_space_is_refused():
    with pytest.raises(ModelError, match="observation space must be Discrete, not Box"):
        Model.from_gymnasium(gymnasium.make("CartPole-v1"))


def test_a_successor_listed_twice_does_not_bias_a_shared_row():
    transitions = [
        {"state": 0, "action": 0, "shares": "slip", "to": np.array([0, 1, 2])},
        {"state": np.int64(1), "action": 0, "shares": "slip", "to": [1, 1, 2]},
    ]
    model = Model({"states": np.arange(3), "actions": np.arange(1), "transitions": transitions})
    estimator, truth = Estimator(model, 0), [0.2, 0.5, 0.3]
    for t, outcome in enumerate(np.random.default_rng(0).choice(3, 3000, p=truth)):
        estimator.update(t % 2, 0, model.entry(t % 2, 0).successors[outcome])
    assert estimator.estimate(0, 0) == pytest.approx(truth, abs=0.04)
