"""The one kind of thing that a monitor tells a person, and the one tracker of its start and end."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from ccmle_ros.inputs import checks

MAX_EVENTS = 10_000
NOTICES = ("change", "restart")  # these causes are instants, and no warnings


@dataclass(eq=False)
class Event:
    """Something that was so from `start` to `end`, which is None while it holds.

    Times are on the clock of the data that showed it. `text` is for people alone: a program
    reads `cause`, `subject` and the figures in `values` (docs/events.md).
    """

    robot: str
    cause: str
    subject: str
    start: float
    end: float | None
    text: str
    values: dict[str, Any] = field(default_factory=dict)

    @property
    def warns(self) -> bool:
        """Whether it is or was a warning."""
        return self.cause not in NOTICES

    @property
    def title(self) -> str:
        """The cause, and the subject if there is one."""
        return f"{self.cause} {self.subject}".rstrip()

    @property
    def identity(self) -> tuple[str, str, str, float]:
        """What stays the same while its words and its end change."""
        return self.robot, self.cause, self.subject, self.start

    def plain(self) -> dict[str, Any]:
        """Return it as data for JSON."""
        return vars(self) | {"values": dict(self.values)}

    @classmethod
    def from_plain(cls, data: dict[str, Any]) -> "Event":
        """Return the event that `plain` described, or raise a ValueError or a KeyError."""
        robot, cause, subject, text = (
            checks.instance(key, data[key], str) for key in ("robot", "cause", "subject", "text")
        )
        start = checks.real("start", data["start"])
        end = None if data["end"] is None else checks.real("end", data["end"])
        values = checks.instance("values", data["values"], dict)
        return cls(robot, cause, subject, start, end, text, values)


class Finding(NamedTuple):
    """What a test has found. While an event holds, a less severe finding leaves its words."""

    text: str
    values: dict[str, Any]
    severity: float = 0.0


class Events:
    """One robot's events. At most one holds for a cause and a subject.

    A monitor of several robots names the `robot` in each call.

    Attributes:
        history: The newest, in the order in which they began.
        holding: Those that have not ended, by cause and subject.
        listeners: Each is called when an event begins, and when it ends.
        revision: Counts those, and each change of words.
    """

    def __init__(self, robot: str = "") -> None:
        self.robot, self.revision = robot, 0
        self.history: deque[Event] = deque(maxlen=MAX_EVENTS)
        self.holding: dict[tuple[str, str], Event] = {}
        self.listeners: list[Callable[[Event], None]] = []
        self._severities: dict[tuple[str, str], float] = {}
        self._inherited: set[tuple[str, str]] = set()

    def held(self, cause: str, subject: str = "", robot: str | None = None) -> Event | None:
        """Return the event that holds, if any."""
        return self.holding.get(_key(cause, subject, robot))

    def report(
        self,
        cause: str,
        subject: str,
        now: float,
        finding: Finding | None,
        robot: str | None = None,
    ) -> None:
        """Begin or update an event if there is a finding, and end it if there is none."""
        key = _key(cause, subject, robot)
        if finding is None:
            self.end(cause, subject, now, robot)
            return
        self._inherited.discard(key)
        if (event := self.holding.get(key)) is None:
            event = Event(self._named(robot), cause, subject, now, None, *finding[:2])
            self.holding[key], self._severities[key] = event, finding.severity
            self.add(event)
        elif finding.severity >= self._severities.get(key, 0.0):
            self.revision += (event.text, event.values) != finding[:2]
            event.text, event.values, self._severities[key] = finding

    def end(self, cause: str, subject: str, now: float, robot: str | None = None) -> None:
        """End an event, unless none holds, or it is inherited and not yet released."""
        key = _key(cause, subject, robot)
        if key in self.holding and key not in self._inherited:
            event = self.holding.pop(key)
            event.end = max(now, event.start)
            self._severities.pop(key, None)
            self._tell(event)

    def end_all(self, causes: Iterable[str], now: float) -> None:
        """End every event of these causes, as when their monitor is reset."""
        for cause, subject in [key for key in self.holding if key[0] in causes]:
            self.release(cause, subject)
            self.end(cause, subject, now)

    def note(
        self, cause: str, subject: str, now: float, finding: Finding, robot: str | None = None
    ) -> None:
        """Record an instant."""
        self.add(Event(self._named(robot), cause, subject, now, now, *finding[:2]))

    def add(self, event: Event) -> None:
        """Record an event that is new, and may already be over."""
        self.history.append(event)
        self._tell(event)

    def inherit(self, earlier: Iterable[Event]) -> None:
        """Take over the events of earlier runs.

        A monitor that has just started has seen no fault yet, which does not show that there is
        none. So one that holds cannot end until it is reported again, or released.
        """
        for event in earlier:
            event.robot = self.robot
            self.history.append(event)
            if event.end is None:
                self.holding[event.cause, event.subject] = event
                self._inherited.add((event.cause, event.subject))
        self.revision += 1

    def release(self, cause: str, subject: str = "") -> None:
        """Let an inherited event end: its monitor has now seen enough to judge."""
        self._inherited.discard((cause, subject))

    def all(self) -> list[Event]:
        """Return the history, with any event that holds and is older than it."""
        listed = set(self.history)
        return [event for event in self.holding.values() if event not in listed] + [*self.history]

    def _named(self, robot: str | None) -> str:
        return self.robot if robot is None else robot

    def _tell(self, event: Event) -> None:
        self.revision += 1
        for listener in self.listeners:
            listener(event)


def _key(cause: str, subject: str, robot: str | None) -> tuple[str, str]:
    return cause, subject if robot is None else f"{subject} on {robot}"


class Monitor(Protocol):
    """A plain object that takes observations, and reports to the `Events` that it was given."""

    FORGOTTEN: str  # what `reset` does, in words
    events: Events

    def state(self) -> dict[str, Any]:
        """Return all that was learned, as plain data."""

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a saved state, or raise and change nothing."""

    def reset(self, now: float) -> None:
        """Forget all that was learned, and end the events that rest on it."""


def in_order(events: Iterable[Event]) -> list[Event]:
    """Return events by their start, the newest last."""
    return sorted(events, key=lambda event: event.start)
