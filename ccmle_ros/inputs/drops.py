"""Input that was left out, counted by reason."""

from collections import Counter
from collections.abc import Callable


class Dropped(ValueError):  # noqa: N818
    """One message or row cannot be used. `reason` is one of a few fixed phrases."""

    def __init__(self, reason: str, detail: str = "") -> None:
        super().__init__(f"{reason}: {detail}" if detail else reason)
        self.reason = reason


class Drops(Counter[str]):
    """Counts by reason, which also tells a listener of each drop."""

    listener: Callable[[Dropped], None] | None = None

    def add(self, dropped: Dropped) -> None:
        """Count one."""
        self[dropped.reason] += 1
        if self.listener:
            self.listener(dropped)
