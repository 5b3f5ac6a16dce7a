"""How unlikely a row's recent outcomes are under ε. The statistics are in `kernel/surprise.pxi`."""

from typing import NamedTuple

from ccmle_ros.estimation import kernel
from ccmle_ros.estimation.drift import DriftBound
from ccmle_ros.estimation.observations import Observations


class Surprise(NamedTuple):
    """Minus the log of the chance of a shift, and of a clean switch between two times."""

    shift: float
    switch: float
    before: float
    after: float


def surprise(seen: Observations, drift: DriftBound) -> Surprise:
    """Measure the surprise of the newest observations."""
    if not seen.times:
        return Surprise(0.0, 0.0, 0.0, 0.0)
    clock, rate = drift.clock(seen.times)
    entries = clock, seen.outcomes, seen.weights, rate
    switch, split = kernel.switch_surprise(*entries)
    shift = kernel.shift_surprise(len(seen.totals), *entries)
    return Surprise(shift, switch, seen.times[max(split - 1, 0)], seen.times[split])
