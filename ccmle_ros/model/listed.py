"""A model that lists its states, actions and transitions."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ccmle_ros.estimation.row import MAX_OUTCOMES
from ccmle_ros.inputs import checks
from ccmle_ros.inputs.checks import brief, unknown
from ccmle_ros.model.parts import MAX_CELLS, MAX_ENTRIES, MAX_STATES, Entry, Parts, Row, check_size

LEARNED_KEYS = ("shares", "outcomes", "epsilon", "prior")


def read_listed(description: Mapping[str, Any]) -> Parts:
    """Check and read `states`, `actions` and `transitions`."""
    states = checks.names("states", description["states"])
    actions = checks.names("actions", description["actions"])
    check_size("states", len(states), MAX_STATES)
    check_size("states × actions", len(states) * len(actions), 10 * MAX_ENTRIES)
    reader = _Reader(states, actions)
    named = checks.names("start", description["start"]) if "start" in description else {}
    start = tuple(reader.index("state", name) for name in named)
    if "transitions" not in description:
        return replace(_unstructured(tuple(states), tuple(actions)), start=start)
    transitions = checks.sequence("transitions", description["transitions"])
    check_size("transitions", len(transitions), MAX_ENTRIES)
    for position, transition in enumerate(transitions, 1):
        with checks.located(f"transition {position}{_label(transition)}", transition):
            reader.add(transition)
    entries = tuple(reader.entries.values())
    return Parts(tuple(states), tuple(actions), tuple(reader.rows), entries, start=start)


def _label(transition: Any) -> str:
    if not isinstance(transition, Mapping):
        return ""
    given = [transition.get(key) for key in ("state", "action")]
    return f" [{given[0]}, {given[1]}]" if all(isinstance(item, str) for item in given) else ""


def _unstructured(states: tuple[str, ...], actions: tuple[str, ...]) -> Parts:
    with checks.located("without `transitions`, every state is an outcome of every row"):
        check_size("outcomes", len(states), MAX_OUTCOMES)
        check_size("rows × outcomes", len(states) ** 2 * len(actions), MAX_CELLS)
    everywhere = tuple(range(len(states)))
    pairs = [(state, action) for state in everywhere for action in range(len(actions))]
    rows = tuple(Row(f"{states[state]}/{actions[action]}", states) for state, action in pairs)
    entries = tuple(Entry(*pair, 0.0, everywhere, row) for row, pair in enumerate(pairs))
    return Parts(states, actions, rows, entries)


def _numbered(names: list[str]) -> tuple[str, ...]:
    """Tell apart the outcomes that have one successor: wall, wall (2)."""
    seen: Counter[str] = Counter()
    outcomes = []
    for name in names:
        seen[name] += 1
        outcomes.append(f"{name} ({seen[name]})" if seen[name] > 1 else name)
    return tuple(outcomes)


def _numbers(given: Mapping[str, Any], key: str, size: int, *limits: float) -> tuple[float, ...]:
    items = checks.sequence(f"`{key}`", given[key])
    if len(items) != size:
        raise ValueError(f"`{key}` has {len(items)} numbers for {size} states")
    return tuple(checks.number(f"each of `{key}`", item, *limits) for item in items)


def _distribution(chances: Sequence[float]) -> tuple[float, ...]:
    if abs((total := sum(chances)) - 1) > 1e-6:
        raise ValueError(f"the probabilities sum to {total:.7g}, not 1")
    return tuple(chance / total for chance in chances)


class _Reader:
    def __init__(self, states: dict[str, int], actions: dict[str, int]) -> None:
        self.rows: list[Row] = []
        self.entries: dict[tuple[int, int], Entry] = {}
        self._indices = {"state": states, "action": actions}
        self._shared: dict[str, int] = {}
        self._named: set[int] = set()
        self._last_to: Any = None

    def add(self, given: Any) -> None:
        given = checks.mapping(
            given, ("state", "action", "to"), ("reward", "arrival", *LEARNED_KEYS)
        )
        pair = self.index("state", given["state"]), self.index("action", given["action"])
        if pair in self.entries:
            raise ValueError("this state and action already have a transition")
        reward = checks.number("reward", given.get("reward", 0), -1e100, 1e100)
        to = checks.plain(given["to"])
        if not isinstance(to, (Mapping, list, tuple, range)):
            raise ValueError(
                "`to` must be a list of states (learned) or a mapping from states to "
                f"probabilities (known), not {brief(to)}"
            )
        named, successors = self._successors(to)
        entry = Entry(*pair, reward, successors)
        if "arrival" in given:
            entry = entry._replace(arrival=_numbers(given, "arrival", len(named), -1e100, 1e100))
        if isinstance(to, Mapping):
            self.entries[pair] = entry._replace(probabilities=self._known(given))
        else:
            self.entries[pair] = entry._replace(row=self._learned(given, named))

    def index(self, kind: str, value: Any) -> int:
        name, known = checks.name(kind, value), self._indices[kind]
        if name not in known:
            raise ValueError(unknown(kind, name, known))
        return known[name]

    def _successors(self, to: Any) -> tuple[tuple[str, ...], tuple[int, ...]]:
        """Return their names and indices. A list that is given again is read once, and shared."""
        if to is not self._last_to:
            named = [
                checks.name("each of `to`", item) for item in checks.sequence("`to`", list(to))
            ]
            check_size("outcomes", len(named), MAX_OUTCOMES)
            self._read_to = _numbered(named), tuple(self.index("state", name) for name in named)
            self._last_to = to
        return self._read_to

    def _known(self, given: Mapping[str, Any]) -> tuple[float, ...]:
        for key in LEARNED_KEYS:
            if key in given:
                raise ValueError(f"`{key}` is for learned rows, but `to` gives probabilities")
        chances = [
            checks.number(f"the probability of {name!r}", chance, 0, 1)
            for name, chance in given["to"].items()
        ]
        return _distribution(chances)

    def _learned(self, given: Mapping[str, Any], successors: tuple[str, ...]) -> int:
        named = given.get("outcomes")
        outcomes = successors if named is None else tuple(checks.names("outcomes", named))
        if len(outcomes) != len(successors):
            raise ValueError(f"`outcomes` has {len(outcomes)} names for {len(successors)} states")
        stated: dict[str, Any] = {}
        if "epsilon" in given:
            stated["epsilon"] = checks.epsilon(given["epsilon"])
        if "prior" in given:
            stated["prior"] = _distribution(_numbers(given, "prior", len(outcomes), 0, 1))
        index, name = len(self.rows), f"{given['state']}/{given['action']}"
        if "shares" in given:
            name = checks.name("shares", given["shares"])
            index = self._shared.setdefault(name, index)
        if index == len(self.rows):
            self.rows.append(Row(name, outcomes))
        row = self.rows[index]
        if len(row.outcomes) != len(outcomes):
            raise ValueError(
                f"the shared row {name!r} has {len(row.outcomes)} outcomes, not {len(outcomes)}"
            )
        if "outcomes" in given:
            if index in self._named and outcomes != row.outcomes:
                raise ValueError(f"the shared row {name!r} already has other outcome names")
            self._named.add(index)
            row = row._replace(outcomes=outcomes)
        for key, value in stated.items():
            if (held := getattr(row, key)) not in (None, value):
                raise ValueError(f"the shared row {name!r} already has {key} {held}")
            row = row._replace(**{key: value})
        self.rows[index] = row
        return index
