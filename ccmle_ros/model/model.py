"""The model: what a robot can do, and what about it is to be learned."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ccmle_ros.inputs import checks
from ccmle_ros.inputs.checks import unknown, whole
from ccmle_ros.inputs.public import Public
from ccmle_ros.inputs.yaml_text import read_yaml, write_yaml
from ccmle_ros.model.environment import describe
from ccmle_ros.model.grid import read_grid
from ccmle_ros.model.listed import read_listed
from ccmle_ros.model.nav2_map import read_map
from ccmle_ros.model.parts import MAX_CELLS, Entry, Parts, Placement, check_size
from ccmle_ros.model.route_graph import read_geojson, read_graph

Name = str | int


class ModelError(ValueError):
    """A faulty model. The message names the entry and the cause."""


class Model(Public):
    """States, actions and rewards, and which rows are known, learned or shared.

    Args:
        description: The contents of a model file (docs/model-file.md).

    Attributes:
        states: Their names, in the order of their indices.
        actions: Likewise.
        rows: The distributions that are learned, each with a `name` and its `outcomes`.

    Raises:
        ModelError: A ValueError that names the entry and the cause.

    Example:
        >>> model = Model({"grid": {"width": 3, "height": 2, "goal": [2, 1]}})
        >>> model.states
        ('0,0', '1,0', '2,0', '0,1', '1,1', '2,1')
        >>> [row.name for row in model.rows]
        ['north', 'east', 'south', 'west', 'stay']
    """

    _UNLISTED = (
        "entries",
        "per_cell",
        "placement",
        "points",
        "available",
        "entry",
        "outcome",
        "reward_table",
    )

    def __init__(self, description: Mapping[str, Any]) -> None:
        try:
            parts = _read(description)
            self.epsilon = checks.epsilon(description.get("epsilon", "auto"))
            self.placement = _placement(description.get("placement"))
        except ValueError as error:
            raise ModelError(str(error)) from None
        self.states, self.actions, self.rows = parts.states, parts.actions, parts.rows
        self.entries, self.grid = parts.entries, parts.grid
        self.per_cell, self.start, self.points = parts.per_cell, parts.start, parts.points
        self._description = _plain(description, {})
        self._states = {name: index for index, name in enumerate(self.states)}
        self._actions = {name: index for index, name in enumerate(self.actions)}
        self._available: list[dict[int, Entry]] = [{} for _ in self.states]
        for entry in sorted(self.entries, key=lambda entry: entry.action):
            self._available[entry.state][entry.action] = entry

    def __repr__(self) -> str:
        sizes = len(self.states), len(self.actions), len(self.rows)
        return "Model({} states, {} actions, {} learned rows)".format(*sizes)

    def __eq__(self, other: object) -> bool:
        names = ("states", "actions", "rows", "entries", "epsilon", "start", "placement", "points")
        return isinstance(other, Model) and all(vars(self)[n] == vars(other)[n] for n in names)

    def __hash__(self) -> int:
        return hash((self.states, self.actions))

    @classmethod
    def load(cls, path: str | os.PathLike[str], cell_size: float = 1.0) -> "Model":
        """Return the model in a file.

        Args:
            path: A model file in YAML, a Nav2 map's YAML file, or a Nav2 route graph in GeoJSON.
            cell_size: For a map, the side of a cell in metres.

        Raises:
            ModelError: If the file is missing or faulty.
        """
        try:
            file = checks.path(path)
            checks.positive("cell_size", cell_size)
            description = read_geojson(file) or read_yaml(file)
            if isinstance(description, Mapping) and "image" in description:
                description, placement = read_map(description, file.parent, cell_size)
                description = description | {"placement": placement}
            return cls(description)
        except OSError as error:
            raise ModelError(f"{path}: cannot read the model: {error.strerror}") from None
        except ValueError as error:
            raise ModelError(f"{path}: {error}") from None

    @classmethod
    def from_gymnasium(cls, env: Any) -> "Model":
        """Return the model of an environment with discrete observations and actions.

        Its table `P`, if it has one, gives the possible successors, the rewards and the terminal
        states, but no probabilities. Without one, pass `reward` and `terminated` to `update`.

        Raises:
            ModelError: If a space is not `Discrete`, or the table is faulty.
        """
        try:
            return cls(describe(env))
        except (ValueError, TypeError, LookupError) as error:
            raise ModelError(f"cannot model this environment: {error}") from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file in YAML, which `load` reads as an equal model.

        Raises:
            ValueError: If the file would be too large to load.
            OSError: If it cannot be written.
        """
        write_yaml(checks.path(path), self._description)

    def state_index(self, state: Name) -> int:
        """Return the index of a state, given its name or index."""
        return _index("state", state, self._states)

    def action_index(self, action: Name) -> int:
        """Return the index of an action, given its name or index."""
        return _index("action", action, self._actions)

    def available(self, state: int) -> Mapping[int, Entry]:
        """Return the entry of each action that a state has, by index."""
        return self._available[state]

    def entry(self, state: Name, action: Name) -> Entry:
        """Return the entry for an action in a state."""
        state, action = self.state_index(state), self.action_index(action)
        if action not in self._available[state]:
            raise ValueError(f"state {self.states[state]!r} has no action {self.actions[action]!r}")
        return self._available[state][action]

    def reward_table(self, rewards: Any) -> NDArray[np.float64]:
        """Check rewards for each state, or states × actions (flat or not). Return the latter."""
        states, actions = len(self.states), len(self.actions)
        try:
            table = np.array(rewards, float)
        except (TypeError, ValueError, OverflowError):
            raise ValueError(
                f"rewards must be a list of numbers, not {checks.brief(rewards)}"
            ) from None
        if table.shape not in ((states,), (states * actions,), (states, actions)):
            raise ValueError(
                f"rewards need {states} values (one for each state) or {states} × {actions} "
                f"(states × actions), not {' × '.join(map(str, table.shape)) or 'one'}"
            )
        if not (np.abs(table) <= 1e100).all():
            raise ValueError("rewards must be finite")
        return np.broadcast_to(table.reshape(states, -1), (states, actions))

    def outcome(self, entry: Entry, successor: int) -> int:
        """Return which of an entry's outcomes it is to arrive in the state with this index."""
        if successor == entry.state and entry.staying is not None:
            return entry.staying
        try:
            return entry.successors.index(successor)
        except ValueError:
            raise ValueError(
                f"action {self.actions[entry.action]!r} cannot lead from "
                f"{self.states[entry.state]!r} to {self.states[successor]!r}"
            ) from None


def model_path(name: str) -> Path:
    """Return the path of one of the model files that come with the package."""
    return Path(__file__).parent / "shipped" / f"{name}.yaml"


def _read(description: Any) -> Parts:
    for key, read, others in (("grid", read_grid, ["placement"]), ("graph", read_graph, [])):
        if isinstance(description, Mapping) and key in description:
            if description.keys() & {"states", "actions", "transitions"}:
                raise ValueError(f"give either `{key}` or `states` and `actions`, not both")
            checks.mapping(description, [key], ["epsilon", *others])
            with checks.located(key, description[key]):
                return read(description[key])
    keys = checks.mapping(
        description, ["states", "actions"], ["transitions", "start", "epsilon", "grid", "graph"]
    )
    parts = read_listed(keys)
    widest = max((len(row.outcomes) for row in parts.rows), default=0)
    check_size("learned rows × outcomes", len(parts.rows) * widest, MAX_CELLS)
    return parts


def _placement(given: Any) -> Placement | None:
    if given is None:
        return None
    if len(checks.sequence("placement", given)) != 3:
        raise ValueError(f"placement must be [x, y, cell size], not {checks.brief(given)}")
    x, y, size = (checks.number("each of placement", value) for value in given)
    return Placement(x, y, checks.positive("the cell size", size))


def _plain(value: Any, lists: dict[int, Any]) -> Any:
    """Return a copy made of dictionaries, lists, text and numbers. A list is copied once."""
    if type(value) in (str, int, float):
        return value
    if isinstance(value, Mapping):
        return {str(key): _plain(item, lists) for key, item in value.items()}
    if isinstance(value := checks.plain(value), (list, tuple, range)):
        if id(value) not in lists:
            lists[id(value)] = value, [_plain(item, lists) for item in value]
        return lists[id(value)][1]
    return value if value is None or type(value) in (int, float) else str(value)


def _index(kind: str, given: Name, known: dict[str, int]) -> int:
    if isinstance(given, str):
        if given not in known:
            raise ValueError(unknown(kind, given, known))
        return known[given]
    if isinstance(given, (int, np.integer)) and known.get(str(given), given) != given:
        raise ValueError(f"{kind} {given} could be a name or an index; pass the name as text")
    return whole(f"a {kind} index", given, 0, len(known) - 1)
