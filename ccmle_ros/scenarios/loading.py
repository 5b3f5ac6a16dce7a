"""A user's own world or Gymnasium environment, named as `module:function`."""

import inspect
import re
import runpy
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from ccmle_ros.inputs import checks
from ccmle_ros.model import Model
from ccmle_ros.scenarios import WORLDS
from ccmle_ros.scenarios.world import World

# A seed in brackets lets a node with no `seed` build the same model as the simulator.
REFERENCE = re.compile(r"([\w.]+|.+\.py):([^\W\d]\w*)(?:\((\d+)\))?")


class Environment(World):
    """A Gymnasium environment. The seed goes to its first reset.

    Attributes:
        masked: The actions that its `action_mask` rules out in the present state.
    """

    def __init__(self, env: Any, seed: int) -> None:
        super().__init__(seed, Model.from_gymnasium(env))
        self._env = env
        self._arrive(*env.reset(seed=seed))

    def step(self, action: int) -> float:
        """Take an action, and return its reward."""
        before = self.state
        state, reward, terminated, truncated, info = self._env.step(action)
        self._arrive(state, info)
        if self.state not in self.model.available(before)[action].successors:
            raise ValueError(
                f"the environment went from state {before} to {self.state} by action {action}, "
                "which its table P does not list; mend that, or set env.unwrapped.P to None"
            )
        self.t, self.terminated, self.truncated = self.t + 1, bool(terminated), bool(truncated)
        return float(reward)

    def reset(self) -> None:
        """Begin the next episode."""
        self._arrive(*self._env.reset())
        self.terminated = self.truncated = False

    def _arrive(self, state: Any, info: dict[str, Any]) -> None:
        self.state = int(state)
        self.masked = [n for n, allowed in enumerate(info.get("action_mask", ())) if not allowed]


def scenario_name(value: Any) -> str:
    """Return the name of one of our worlds, or a reference to the user's."""
    if isinstance(value, str) and REFERENCE.fullmatch(value.strip()):
        return value.strip()
    try:
        return checks.choice("scenario", value, tuple(WORLDS))
    except ValueError as error:
        raise ValueError(f"{error}; or name your own as module:function") from None


def load_world(reference: str, seed: int = 0) -> World:
    """Return the world that a function makes. It gets the seed if it has such an argument."""
    found = REFERENCE.fullmatch(reference)
    assert found
    seed = int(found[3] or seed)
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        file = found[1].endswith(".py")
        names = (
            runpy.run_path(str(checks.path(found[1]))) if file else vars(import_module(found[1]))
        )
        if found[2] not in names:
            public = [name for name in names if name[0] != "_" and callable(names[name])]
            raise ValueError(checks.unknown("function", found[2], public))
        make = names[found[2]]
        made = make(seed=seed) if "seed" in inspect.signature(make).parameters else make()
        if not isinstance(made, World):
            if not hasattr(made, "observation_space"):
                kind = type(made).__name__
                raise ValueError(f"it returns a {kind}, not a Gymnasium environment or a World")
            return Environment(made, seed)
        if made.seed is None:
            made.random = World(seed, made.model).random
        return made
    except Exception as error:  # the user's code may raise anything
        kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
        raise ValueError(f"the scenario {reference} cannot be loaded: {kind}{error}") from None
