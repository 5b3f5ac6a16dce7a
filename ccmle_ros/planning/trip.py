"""The one rule for a trip on a graph, in the library and in the node."""

from collections import Counter

from ccmle_ros.prediction.rhythm import day_length

MAX_TRIES = 3  # of one edge on one trip
MEMORY = 3600.0  # seconds, or steps, after which a try is forgotten


class Trip:
    """A trip lasts until the robot is at its goal, or gets another. A goal sent again is the same.

    Once the robot has given up, the same goal starts afresh, since somebody then means "try again".
    That does not hold for a goal that was being repeated anyway.

    Attributes:
        goal: Its node, if there is one.
        given_up: Whether no way to it is left.
    """

    def __init__(self) -> None:
        self.goal: int | None = None
        self.end()

    def end(self) -> None:
        """Forget every try."""
        self.begun = self.given_up = self._repeated = False
        self._tries: Counter[int] = Counter()
        self._tried_at: dict[int, float] = {}

    def aim(self, goal: int | None) -> bool:
        """Take a goal, and return whether a new trip begins with it."""
        if goal != self.goal or not self.begun or (self.given_up and not self._repeated):
            self.goal = goal
            self.end()
            return True
        self._repeated = True
        return False

    def block(self, row: int, t: float, count: int = 1) -> None:
        """Note that an edge was blocked."""
        self._tries[row] += count
        self._tried_at[row] = t

    def clear(self, row: int) -> None:
        """Note that an edge was passed."""
        self._tries.pop(row, None)

    def tries(self, now: float) -> dict[int, int]:
        """Return how often each edge was blocked, for a decision at this time."""
        self.begun = True
        memory = MEMORY * (day_length(now, 0.0) or 86_400) / 86_400
        for row in [row for row in self._tries if abs(now - self._tried_at[row]) > memory]:
            del self._tries[row]
        return dict(self._tries)
