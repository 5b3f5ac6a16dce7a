import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccmle_ros import Model, ModelError
from ccmle_ros.model import model_path

HEAD = "states: [a, b]\nactions: [go]\ntransitions:\n"
BOMB = "a: &a [x,x,x,x,x,x,x,x,x]\n" + "".join(
    f"{new}: &{new} [{', '.join([f'*{old}'] * 9)}]\n"
    for old, new in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "robot.yaml").write_bytes(text.encode(encoding))
        return Model.load(tmp_path / "robot.yaml")

    return load


def test_the_two_state_model_has_one_learned_row():
    model = Model.load(model_path("two_state"))
    assert [(row.name, row.outcomes) for row in model.rows] == [("s1/red", ("s1", "s2"))]
    assert [entry.reward for entry in model.entries] == [1, 0, 3]


def test_without_transitions_every_action_can_lead_anywhere(load):
    model = load("states: [on, no, 1, 01, null]\nactions: [yes, off]")
    assert model.states == ("on", "no", "1", "01", "null")
    assert len(model.rows) == 10
    assert model.entry("no", "off").successors == (0, 1, 2, 3, 4)
    with pytest.raises(ValueError, match="name or an index"):
        model.state_index(1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_as_people_type_it_is_read(load, encoding):
    text = (
        "states: [café, b]\r\nactions: [go]\r\nepsilon: 1e-2\r\ntransitions:\r\n"
        "  - {state: café, action: go, to: {café: 1/4, b: .75}, reward: +2}\r\n"
    )
    model = load(text, encoding)
    assert model.epsilon == 0.01
    assert model.entry("café", "go")[2:6] == (2, (0, 1), None, (0.25, 0.75))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("- a", "expected a mapping"),
        ("states: [a]", "'actions' is missing"),
        ("states: [a]\nactoins: [go]", "did you mean 'actions'"),
        ("states: [a, a]\nactions: [go]", "lists 'a' twice"),
        ("states: [a]\nstates: [b]", "'states' appears twice"),
        ("states:\n\t- a", "line 2.*spaces, not tabs"),
        ("states: [a]\nactions: [go]\nepsilon: 0,01", "epsilon.*'0,01'"),
        (
            HEAD + "- {state: a, action: go, to: [c]}",
            r"transition 1 \[a, go\] \(line 4\).*state 'c'",
        ),
        (HEAD + "- {state: a, action: go, to: {a: 0.5, b: 0.4}}", "sum to 0.9"),
        (HEAD + "- {state: a, action: go, to: {a: 2, b: -1}}", "probability of 'a'"),
        (HEAD + "- {state: a, action: go, to: b}", "list of states"),
        (HEAD + "- {state: a, action: go, to: [b], rewrad: 1}", "did you mean 'reward'"),
        (HEAD + "- {state: a, action: go, to: [b], reward: .nan}", "reward must be"),
        (HEAD + "- {state: a, action: go, to: {b: 1}, shares: x}", "for learned rows"),
        (HEAD + "- {state: a, action: go, to: [b]}\n" * 2, "transition 2.*already"),
        (
            HEAD + "- {state: a, action: go, to: [b], shares: x}\n"
            "- {state: b, action: go, to: [a, b], shares: x}",
            "'x' has 1 outcomes, not 2",
        ),
        ("grid: {width: 3, height: 3, goal: [3, 0]}", "x of goal"),
        ("grid: {width: 3, height: 3, goal: [1, 1], obstacles: [[1, 1]]}", "is an obstacle"),
        ("grid: {width: 2.5, height: 3}", "whole number"),
        ("grid: {width: 9999, height: 9999}", "over the limit"),
        (f"states: {list(range(1001))}\nactions: [go]", "over the limit of 1,000"),
        ("a: " + "[" * 30 + "]" * 30, "nested deeper"),
        ("[" * 100_000, "nest"),
        (BOMB, "aliases expanded"),
        ("a: &a [*a]", "no anchor before it"),
        ("#" * (16 * 2**20 + 1), "16 MiB"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_file_names_the_place_and_the_cause(load, text, cause):
    with pytest.raises(ModelError, match=f"robot.yaml: .*{cause}"):
        load(text)


def test_a_missing_file_is_a_model_error(tmp_path):
    with pytest.raises(ModelError, match="No such file"):
        Model.load(tmp_path / "none.yaml")


WORDS = st.sampled_from(["a", "b", "go", "state", "action", "to", "shares", "epsilon", "1", "from"])
JUNK = st.recursive(
    WORDS | st.none() | st.floats() | st.integers(-1, 3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=4),
    max_leaves=8,
)


@given(JUNK, st.sampled_from(["state", "to", "reward", "shares", "outcomes", "goal", "obstacles"]))
def test_any_junk_gives_a_model_or_a_model_error(junk, key):
    transition = {"state": "a", "action": "go", "to": ["a", "b"], key: junk}
    description = {"states": ["a", "b"], "actions": ["go"], "transitions": [transition]}
    if key in ("goal", "obstacles"):
        description = {"grid": {"width": 3, "height": 3, key: junk}}
    try:
        result = Model(description).entries
    except ModelError as error:
        result = str(error)
    assert result


def test_a_grid_blocks_at_walls_and_obstacles():
    model = Model(
        {"grid": {"width": 3, "height": 2, "obstacles": [{"from": [1, 1], "to": [2, 1]}]}}
    )
    entry = model.entry("1,0", "north")
    assert [model.states[state] for state in entry.successors] == [
        "1,0",
        "2,0",
        "1,0",
        "0,0",
        "1,0",
    ]
    # Staying put is what a blocked move should do, and a failure of a free one.
    assert model.outcome(entry, 1) == 0
    assert model.outcome(model.entry("1,0", "east"), 1) == 4
    assert not model.available(model.state_index("2,1"))


def test_a_grid_can_learn_each_cell_apart():
    assert len(Model({"grid": {"width": 4, "height": 3, "rows": "per_cell"}}).rows) == 60
