"""Which rows changed last, so that a table of all rows renews only those."""

from collections.abc import Iterator


class Recency:
    """Iterates over the rows that ever changed, the newest first."""

    def __init__(self) -> None:
        self._count = 0
        self._changed: dict[int, int] = {}  # the count at each row's last change, in that order
        self._renewed: dict[str, int] = {}  # and at each table's last renewal

    def __iter__(self) -> Iterator[int]:
        return reversed(self._changed)

    def touch(self, index: int) -> None:
        """Note that a row has changed."""
        self._count += 1
        self._changed.pop(index, None)
        self._changed[index] = self._count

    def due(self, table: str, live: int = 0) -> Iterator[int]:
        """Yield the rows changed since this table last took them all, and the newest `live`."""
        renewed = self._renewed.get(table, 0)
        for place, index in enumerate(self):
            if place >= live and self._changed[index] <= renewed:
                break
            yield index
        self._renewed[table] = self._count
