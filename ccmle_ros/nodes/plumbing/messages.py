"""The layout of every message, for publishers and subscribers alike."""

import json
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Float64MultiArray, Int64MultiArray, MultiArrayDimension, String

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.model import Model, Row
from ccmle_ros.model.transition import Transition

STATES_LABEL = "transition among: "
UNJOINED_LABEL = "reported on transition"
DIMENSIONS = {"uncertainty": 1, "exploration": 1, "epsilon": 1, "band": 3}


def indexed(index: int, step: int, unjoined: bool = False) -> Int64MultiArray:
    """Return a `state` or an `action`. `unjoined`: the steps come whole, on `transition`."""
    message = Int64MultiArray(data=array("q", [index, step]))
    if unjoined:
        message.layout.dim = [MultiArrayDimension(label=UNJOINED_LABEL, size=2, stride=2)]
    return message


def is_unjoined(state: Int64MultiArray) -> bool:
    """Return whether a `state` is for the planner alone."""
    return bool(state.layout.dim) and state.layout.dim[0].label == UNJOINED_LABEL


def whole_transition(transition: Transition, states: Sequence[str] = ()) -> Float64MultiArray:
    """Return a `transition`. Robot 0 is left unsaid, and the label names the states if given."""
    data: Any = transition[: 7 if transition.reward is not None else 5 if transition.robot else 4]
    message = Float64MultiArray(data=array("d", data))
    if states:
        label = STATES_LABEL + " ".join(states)
        message.layout.dim = [MultiArrayDimension(label=label, size=len(data), stride=len(data))]
    return message


def states_meant(transition: Float64MultiArray) -> list[str]:
    """Return the states that a `transition` names in its label, if any."""
    label = transition.layout.dim[0].label if transition.layout.dim else ""
    return label.removeprefix(STATES_LABEL).split() if label.startswith(STATES_LABEL) else []


def occupancy(header: Any, info: Any, pixels: Any) -> OccupancyGrid:
    """Return a map or a mask."""
    return OccupancyGrid(header=header, info=info, data=array("b", pixels.tobytes()))


class TableLayout:
    """The time, then the table that a topic carries."""

    def __init__(self, rows: Sequence[Row], topic: str) -> None:
        width = max((len(row.outcomes) for row in rows), default=0)
        axes = {"row": len(rows), "outcome": width + (topic == "belief"), "side": 2}
        self._shape = tuple(axes.values())[: DIMENSIONS.get(topic, 2)]
        self._message = Float64MultiArray()
        self._message.layout.data_offset = 1
        self._message.layout.dim = [
            MultiArrayDimension(label=label, size=size, stride=int(np.prod(self._shape[axis:])))
            for axis, (label, size) in enumerate(zip(axes, self._shape, strict=False))
        ]

    def write(self, time: float, table: Vector) -> Float64MultiArray:
        """Return the message, which the next call reuses."""
        data = array("d", [time])
        data.frombytes(table.tobytes())
        self._message.data = data
        return self._message

    def read(self, message: Float64MultiArray) -> tuple[float, Vector]:
        """Return (time, table), or raise Dropped."""
        data = np.array(message.data)
        if len(data) != 1 + np.prod(self._shape):
            raise Dropped(
                "wrong size",
                f"{len(data)} numbers do not fit {' × '.join(map(str, self._shape))} and a "
                "time: do the nodes have the same model?",
            )
        if not np.isfinite(data).all():
            raise Dropped("not finite")
        return float(data[0]), data[1:].reshape(self._shape)


def description(model: Model, auto: bool) -> String:
    """Return the `model` message, which names every row and outcome."""
    rows = [{"name": row.name, "outcomes": row.outcomes} for row in model.rows]
    content = {"states": model.states, "actions": model.actions, "rows": rows, "auto": auto}
    if model.grid:
        blocked = [state for state in range(len(model.states)) if not model.available(state)]
        content["grid"] = {"width": model.grid[0], "height": model.grid[1], "obstacles": blocked}
    return String(data=json.dumps(content))


def says_auto(message: String) -> bool:
    """Return whether a `model` message says that some row finds its own ε."""
    try:
        return bool(json.loads(message.data).get("auto"))
    except (ValueError, AttributeError, RecursionError):
        raise Dropped("malformed", "`model` is not a JSON object") from None


def seconds(stamp: Any) -> float:
    """Return a stamp in seconds."""
    return float(stamp.sec + stamp.nanosec * 1e-9)


def stamp(time: float) -> Time:
    """Return seconds as a stamp."""
    whole, part = divmod(min(max(time, 0.0), 2.0**31 - 1), 1)
    return Time(sec=int(whole), nanosec=int(part * 1e9))
