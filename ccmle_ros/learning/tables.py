"""Tables over all learned rows, in which only what has changed is worked out again."""

from collections.abc import Callable, Collection

from ccmle_ros.estimation.summary import Vector


class Tables:
    """Each table is made when it is first asked for."""

    def __init__(self) -> None:
        self._touched: set[int] = set()
        self._stale: dict[str, set[int]] = {}
        self._tables: dict[str, Vector] = {}

    def touch(self, index: int) -> None:
        """Note that a row has changed."""
        self._touched.add(index)
        for stale in self._stale.values():
            stale.add(index)

    def stale(self, name: str) -> set[int]:
        """Return the rows that changed since a reader dealt with them. It removes those itself."""
        if name not in self._stale:
            self._stale[name] = set(self._touched)
        return self._stale[name]

    def read(
        self,
        name: str,
        blank: Callable[[], Vector],
        compute: Callable[[int], Vector],
        live: Collection[int] = (),
    ) -> Vector:
        """Return a copy of a table. The `live` rows hold for this call alone."""
        if name not in self._tables:
            self._tables[name] = blank()
        table, stale = self._tables[name], self.stale(name)
        stale.update(live)
        for index in stale:
            row = compute(index)
            table[index, : len(row)] = row
        stale.intersection_update(live)
        return table.copy()
