"""How unlikely a row's recent outcomes are under ε. The statistics are in `surprise.pxi`."""

from typing import NamedTuple, Protocol

from ccmle_ros.estimation.drift import DriftBound
from ccmle_ros.estimation.observations import Observations
from ccmle_ros.prediction.compiled import surprises

# A smaller surprise of a shift counts as none.
CALM = 9.0


class Surprise(NamedTuple):
    """Minus the log of the chance of a shift, and of a clean switch between two times."""

    shift: float
    switch: float
    before: float
    after: float

    def surprise(self) -> "Surprise":
        """Stand in for the row that it was measured on."""
        return self


class Surprising(Protocol):
    """A row that measures its own surprise, as `CCMLE` does."""

    def surprise(self) -> Surprise:
        """Return how unlikely the recent outcomes are under ε."""


def surprise(seen: Observations, drift: DriftBound) -> Surprise:
    """Measure the surprise of the newest observations."""
    if not seen.times:
        return Surprise(0.0, 0.0, 0.0, 0.0)
    clock, rate = drift.clock(seen.times)
    n = len(seen.totals)
    shift, switch, split = surprises(n, clock, seen.outcomes, seen.weights, rate, CALM)
    return Surprise(shift, switch, seen.times[max(split - 1, 0)], seen.times[split])
