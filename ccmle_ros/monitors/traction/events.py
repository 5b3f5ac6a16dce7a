"""What is wrong with a wheeled robot, and from when to when."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

CAUSES = ("base", "stuck", "slip", "wear", "pose")
MAX_EVENTS = 10_000


@dataclass
class Event:
    """Times are stamps. `end` is None while it holds."""

    cause: str
    start: float
    end: float | None
    text: str

    def __str__(self) -> str:
        return f"{self.cause}: {self.text}"


class Events:
    """At most one event of each cause holds at a time. `listener` hears of each start and end."""

    def __init__(self) -> None:
        self.history: deque[Event] = deque(maxlen=MAX_EVENTS)
        self.current: dict[str, Event] = {}
        self.listener: Callable[[Event], None] = lambda event: None
        self._severities: dict[str, float] = {}

    def report(self, cause: str, now: float, text: str, severity: float = 0.0) -> None:
        """Begin an event, or give one that holds these words unless it has been worse."""
        if cause not in self.current:
            self.current[cause] = event = Event(cause, now, None, text)
            self._severities[cause] = severity
            self.history.append(event)
            self.listener(event)
        elif severity >= self._severities[cause]:
            self.current[cause].text, self._severities[cause] = text, severity

    def end(self, cause: str, now: float) -> None:
        """End the event of a cause, if one holds."""
        if event := self.current.pop(cause, None):
            event.end = now
            self.listener(event)
