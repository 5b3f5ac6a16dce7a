"""The layout of every message, for publishers and subscribers alike."""

import json
import re
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Float64MultiArray, Header, Int64MultiArray, MultiArrayDimension, String

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.learning.saved_file import FAULTS
from ccmle_ros.model import Model, Row
from ccmle_ros.model.transition import Transition
from ccmle_ros.monitors.events import Event
from ccmle_ros.monitors.skills.decline import Standing
from ccmle_ros.monitors.skills.skill import Record
from ccmle_ros.sensing.layers import Wind

STATES_LABEL = "transition among: "
UNJOINED_LABEL = "reported on transition"
MASK_LABEL = "ruled out: "
TEXTS = {"place", "reason", "outcome"}  # an event's other values are JSON
NODE_NAME = re.compile(r"(/[A-Za-z_]\w{0,99}){1,10}", re.ASCII)
WIND_FIELDS = ("altitude", "speed", "towards", "uncertainty", "east", "north", "age", "fastest")
DIMENSIONS = {"uncertainty": 1, "exploration": 1, "epsilon": 1, "band": 3}


def indexed(
    index: int, step: int, unjoined: bool = False, masked: Sequence[int] = ()
) -> Int64MultiArray:
    """Return a `state` or an `action`. `unjoined`: the steps come whole, on `transition`."""
    message = Int64MultiArray(data=array("q", [index, step]))
    if unjoined:
        labels = {UNJOINED_LABEL: 2} | ({f"{MASK_LABEL}{list(masked)}": 1} if masked else {})
        message.layout.dim = [
            MultiArrayDimension(label=k, size=n, stride=n) for k, n in labels.items()
        ]
    return message


def ruled_out(state: Int64MultiArray) -> list[int]:
    """Return the actions that a `state` says it does not allow."""
    labels = [one.label for one in state.layout.dim if one.label.startswith(MASK_LABEL)]
    return [int(n) for n in re.findall(r"\d{1,9}", labels[0], re.ASCII)] if labels else []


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


def winds(time: float, layers: Sequence[Wind]) -> Float64MultiArray:
    """Return `winds`: the time, and then a line of WIND_FIELDS for each layer."""
    lines = [float(getattr(wind, name)) for wind in layers for name in WIND_FIELDS]
    message = Float64MultiArray(data=array("d", [time, *lines]))
    message.layout.data_offset = 1
    message.layout.dim = [
        MultiArrayDimension(label="layer", size=len(layers), stride=len(lines)),
        MultiArrayDimension(
            label=" ".join(WIND_FIELDS), size=len(WIND_FIELDS), stride=len(WIND_FIELDS)
        ),
    ]
    return message


def read_winds(message: Any, altitudes: Sequence[float] = ()) -> tuple[float, list[Wind]]:
    """Return the time and the winds, or raise Dropped. `altitudes` are those expected, if any."""
    data = np.array(message.data)
    if len(data) % len(WIND_FIELDS) != 1 or np.isnan(data).any():
        raise Dropped("malformed", "`winds` is not a time and a line for each layer")
    lines = [
        dict(zip(WIND_FIELDS, line, strict=True))
        for line in data[1:].reshape(-1, len(WIND_FIELDS)).tolist()
    ]
    if altitudes and [line["altitude"] for line in lines] != list(altitudes):
        raise Dropped("other layers", "give every node the same `layers`")
    return data.item(0), [Wind(*(line[name] for name in Wind._fields)) for line in lines]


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


def name_of(node: Any) -> str:
    """Return a node's name with its namespace."""
    return f"{node.get_namespace().rstrip('/')}/{node.get_name()}"


def status(name: str, hardware: str, level: bytes, text: str, values: dict[str, Any]) -> Any:
    """Return a DiagnosticStatus."""
    pairs = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
    return DiagnosticStatus(
        name=name, hardware_id=hardware, level=level, message=text, values=pairs
    )


def values_in(status: Any) -> dict[str, str]:
    """Return the values of a DiagnosticStatus."""
    return {pair.key: pair.value for pair in status.values}


def event_status(node: Any, event: Event) -> Any:
    """Return an event as it stands on `events` and on `/diagnostics`."""
    warning = event.warns and event.end is None
    level = DiagnosticStatus.WARN if warning else DiagnosticStatus.OK
    values = {"cause": event.cause, "subject": event.subject, "start": event.start}
    values["end"] = "" if event.end is None else event.end
    values |= {key: one if key in TEXTS else json.dumps(one) for key, one in event.values.items()}
    other = event.robot not in ("", node.get_namespace().strip("/"))  # a fleet's viewer has those
    name = f"{name_of(node)}: {event.title}" + f" on {event.robot}" * other
    return status(name, event.robot, level, event.text, values)


def read_event(status: Any) -> Event:
    """Return the event in a status, or raise Dropped."""
    values = values_in(status)
    try:
        plain: dict[str, Any] = {
            key: values.pop(key) for key in ("cause", "subject", "start", "end")
        }
        plain |= {
            "start": float(plain["start"]),
            "end": float(plain["end"]) if plain["end"] else None,
        }
        figures = {key: one if key in TEXTS else json.loads(one) for key, one in values.items()}
        json.dumps(figures, allow_nan=False)
        return Event.from_plain(
            plain | {"robot": status.hardware_id, "text": status.message, "values": figures}
        )
    except FAULTS:
        raise Dropped("malformed", f"{status.name[:100]!r} on `events` is no event") from None


def skill_records(node: Any, records: list[Record]) -> DiagnosticArray:
    """Return `skill_records`: a status for each skill, whose values are JSON."""
    robot, statuses = node.get_namespace().strip("/"), []
    for record in records:
        text = "usually succeeds in {} of {} tries".format(*record.standing)
        values = {key: json.dumps(value) for key, value in list(record._asdict().items())[1:]}
        statuses.append(status(record.skill, robot, DiagnosticStatus.OK, text, values))
    return DiagnosticArray(header=Header(stamp=node.get_clock().now().to_msg()), status=statuses)


def read_record(status: Any) -> Record:
    """Return the record in a status, or raise Dropped."""
    try:
        values = {key: json.loads(value) for key, value in values_in(status).items()}
        json.dumps(values, allow_nan=False)
        successes, attempts = map(int, values["standing"][:2])
        failures, total = float(values["standing"][2]), float(values["seconds"])
        timed = int(values["timed"])
        if min(successes, attempts - successes, failures) < 0 or max(attempts, failures) > 1e6:
            raise ValueError
        results = {result: int(count) for result, count in values["results"].items()}
        places = {place: float(chance) for place, chance in values["places"].items()}
        good = list(map(str, values["good"]))
    except FAULTS:
        raise Dropped("malformed", f"{status.name[:100]!r} is no skill's record") from None
    return Record(
        status.name, results, good, Standing(successes, attempts, failures), total, timed, places
    )


def stamp(time: float) -> Time:
    """Return seconds as a stamp."""
    whole, part = divmod(min(max(time, 0.0), 2.0**31 - 1), 1)
    return Time(sec=int(whole), nanosec=int(part * 1e9))
