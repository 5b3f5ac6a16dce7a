"""Sums over the newest rows of a stream."""

from collections import deque
from collections.abc import Sequence


class SlidingSums:
    """Keeps the fewest newest rows whose first columns add up to at least `least`.

    >>> sums = SlidingSums(2.0)
    >>> [sums.add(1.0, value) for value in (10, 20, 30)]
    [None, [2.0, 30.0], [2.0, 50.0]]
    """

    def __init__(self, *least: float) -> None:
        self.rows: deque[Sequence[float]] = deque(maxlen=2000)
        self._least = least

    def add(self, *row: float) -> list[float] | None:
        """Take a row, and return the sum of each column once there is enough."""
        self.rows.append(row)
        sums = [float(sum(column)) for column in zip(*self.rows, strict=True)]
        if any(total < least for total, least in zip(sums, self._least, strict=False)):
            return None
        while all(sums[i] - self.rows[0][i] >= least for i, least in enumerate(self._least)):
            sums = [total - old for total, old in zip(sums, self.rows.popleft(), strict=True)]
        return sums
