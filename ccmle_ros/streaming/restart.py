"""A guess that the source's clock has started over, with all that it takes to undo it."""

from collections import OrderedDict
from typing import Any

from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model.transition import Transition

# The guess stands for good after this many transitions.
CONFIRMED = 2000


class Restart:
    """Moves what was learned to just before the new run. A row is copied only when it changes."""

    def __init__(
        self, estimator: Estimator, start: float, seen: OrderedDict[Transition, None], gap: float
    ) -> None:
        self.seen, self.gap = seen, gap  # the old run's transitions, and a short gap between them
        self.used: list[Transition] = []
        self._estimator, self._start, self._old_present = estimator, start, estimator.time - 1
        self._rows: dict[int, dict[str, Any] | None] = {}
        estimator.shift(start - self._old_present)

    def note(self, index: int | None, transition: Transition) -> None:
        """Note a transition of the new run, just before its row learns from it."""
        self.used.append(transition)
        if index is not None and index not in self._rows:
            row = self._estimator.row_at(index)
            self._rows[index] = None if row.last_time is None else row.state()

    def stands(self) -> bool:
        """Return whether the new run has gone on too long to be late delivery."""
        return len(self.used) > CONFIRMED or self._estimator.time - 1 > self._old_present

    def is_refuted_by(self, t: float, waited: float, far: float) -> bool:
        """Return whether a time leaps out of the new run, back towards the old present.

        A leap that the seconds since the last transition account for is only a pause, and one
        more than `far` past the old present is a stray.
        """
        newest = self._estimator.time - 1
        least = max(5 * self.gap, (newest - self._start) / 10, 1.5 * waited, self._old_present - t)
        return t - newest > least and t - self._old_present < far

    def undo(self) -> None:
        """Put the estimator back as it was before the guess."""
        for index, state in self._rows.items():
            self._estimator.restore(index, state)
        self._estimator.shift(self._old_present - self._start)
        self._estimator.last_time = self._old_present
        self._estimator.uncount(len(self.used))
