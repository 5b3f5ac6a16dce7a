"""The events that nodes have published, kept for longer than their messages list them."""

from collections.abc import Iterable
from typing import Any

from ccmle_ros.monitors.events import MAX_EVENTS, Event


class Chronicle:
    """Holds the newest version of each event. The ended ones that came first make room."""

    def __init__(self) -> None:
        self._ended: dict[Any, Event] = {}
        self._holding: dict[str, dict[Any, Event]] = {}  # by the node that raised them

    def take(self, source: str, events: Iterable[Event], now: float) -> None:
        """Take a node's message, in which any ended event that was taken before may be left out."""
        before, holding = self._holding.pop(source, {}), {}
        for event in events:
            before.pop(event.identity, None)
            if event.end is None:
                holding[event.identity] = event
                self._ended.pop(event.identity, None)
            else:
                self._ended[event.identity] = event
        for identity, event in before.items():  # the node has forgotten these
            event.end, self._ended[identity] = max(now, event.start), event
        if holding:
            self._holding[source] = holding
        while len(self._ended) > MAX_EVENTS:
            del self._ended[next(iter(self._ended))]

    def holding(self) -> list[Event]:
        """Return the events that have not ended."""
        return [event for events in self._holding.values() for event in events.values()]

    def all(self) -> list[Event]:
        """Return every event."""
        return [*self._ended.values(), *self.holding()]
