"""Reading the numbers in `state`, `action` and `transition` messages."""

import math
from collections.abc import Sequence

from ccmle_ros.inputs.checks import brief
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.model import Model
from ccmle_ros.model.transition import Transition

MAX_TIME = 2**52  # past this, a double cannot tell t from t + 1


class StepReader:
    """Reads `[index, step]`. Where the step is left out, arrival order counts."""

    def __init__(self, kind: str, size: int) -> None:
        self._kind, self._size = kind, size
        self._arrivals = 0
        self.by_arrival = False

    def read(self, data: Sequence[int], by_arrival: bool = False) -> tuple[int, int]:
        """Return (index, step). A faulty message still takes up its place in the order."""
        step, self._arrivals = self._arrivals, self._arrivals + 1
        if len(data) not in (1, 2):
            raise Dropped("malformed", f"{self._kind} needs [index, step], not {_shown(data)}")
        index = _index(self._kind, data[0], self._size)
        if len(data) == 2 and not by_arrival:
            step = int(_time(data[1]))
        self.by_arrival = len(data) == 1
        return index, step


def read_transition(data: Sequence[float], model: Model) -> Transition:
    """Return the transition in `[state, action, next state, time]`, with a robot or not.

    After the robot may come the reward, and 1 if the episode ended.
    """
    if len(data) not in (4, 5, 7):
        expected = "[state, action, next state, time]"
        raise Dropped("malformed", f"a transition needs {expected}, not {_shown(data)}")
    if not all(map(math.isfinite, data)):
        raise Dropped("not finite", _shown(data))
    transition = Transition(
        _index("state", data[0], len(model.states)),
        _index("action", data[1], len(model.actions)),
        _index("state", data[2], len(model.states)),
        _time(data[3]),
        data[4] if len(data) > 4 else 0.0,
    )
    if len(data) < 7:
        return transition
    if abs(data[5]) > 1e100 or data[6] not in (0, 1):
        raise Dropped("malformed", f"{_shown(data)} does not end in a reward and 0 or 1")
    return transition._replace(reward=data[5], terminated=bool(data[6]))


def check_states(states: Sequence[str], model: Model) -> None:
    """Raise Dropped unless a model has these states, under these or other names, or begins so."""
    own = [name.casefold() for name in model.states[: len(states)]]
    if states and len(states) != len(model.states) and own != list(states):
        raise Dropped(
            "another model",
            f"a sensor sends moves among {', '.join(states)}, which the model does not have; "
            "give each sensor and its estimator a namespace of their own",
        )


def _index(kind: str, value: float, size: int) -> int:
    if not 0 <= value < size or value != int(value):
        raise Dropped("unknown index", f"{kind} {value:g} is not one of 0 to {size - 1}")
    return int(value)


def _time(value: float) -> float:
    if abs(value) > MAX_TIME:
        raise Dropped("time out of range", f"{value:g} is past 2^52; use seconds or steps")
    return value


def _shown(data: Sequence[float]) -> str:
    return brief(list(data[:8]))
