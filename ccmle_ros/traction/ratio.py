"""A ratio of what was made to what was asked, as a probability that the CCMLE can follow.

Each STEP that was asked for is one observation, `over` or `under`. It pays RANGE × STEP out of
or into a balance of what was really made, whichever brings that nearer to 0. So

    made ÷ asked = RANGE × (P(over) − P(under)),

and noise in the poses cancels along the way, since the balance is carried on.
"""

import math
from typing import Any

import numpy as np

from ccmle_ros.estimation.drift import DriftBound
from ccmle_ros.estimation.row import ChangeConsciousRow
from ccmle_ros.inputs.checks import real

OVER, UNDER = range(2)
STEP = 0.02  # metres or radians
RANGE = 1.5
MAX_BALANCE = 0.5
# The row's clock is seconds of driving, but it waits for at least this much to be asked in each.
SLOWEST = 0.1
DRIFT = DriftBound(0.006)
WINDOW = 80.0
# The fit's very end follows the last pose's noise, so the ratio is its mean over these seconds.
AVERAGED = 35.0
MEASURED = 1.0  # metres or radians before there is a figure at all
TRUSTED = 3.0  # and before it may raise a warning


class Ratio:
    """Has its nominal value until enough has been asked."""

    def __init__(self, nominal: float) -> None:
        self._row = ChangeConsciousRow(2, DRIFT, WINDOW)
        self._value: float | None = nominal
        self._clock = self._unspent = self._owed = self._balance = 0.0

    @property
    def asked(self) -> float:
        """All that was ever asked."""
        return STEP * sum(self._row.observations.totals)

    def wait(self, seconds: float) -> None:
        """Note a time of driving."""
        self._unspent = min(self._unspent + seconds, AVERAGED)

    def add(self, asked: float, made: float) -> None:
        """Observe that this was made, when a positive amount was asked."""
        spent = min(self._unspent, asked / SLOWEST)
        self._clock, self._unspent = self._clock + spent, self._unspent - spent
        whole, self._owed = divmod(self._owed + asked, STEP)
        steps, balance = int(whole), self._balance + made
        over = min(max(round((steps + balance / (RANGE * STEP)) / 2), 0), steps)
        balance -= (2 * over - steps) * RANGE * STEP
        self._balance = min(max(balance, -MAX_BALANCE), MAX_BALANCE)
        for outcome, count in ((OVER, over), (UNDER, steps - over)):
            if count:
                self._row.add(outcome, math.floor(self._clock), count)
                self._row.forget()
        if self.asked >= MEASURED:
            self._value = None

    def value(self) -> float:
        """Return made ÷ asked, lately."""
        if self._value is None:
            times, fitted = self._row.history()
            seen = self._row.observations
            weights = np.bincount(np.searchsorted(times, seen.times), seen.weights)
            chance = np.average(fitted[:, OVER], weights=weights * (times > times[-1] - AVERAGED))
            self._value = RANGE * (2 * float(chance) - 1)
        return self._value

    def state(self) -> dict[str, Any] | None:
        """Return what `restore` needs, as plain data."""
        if self._row.last_time is None:
            return None
        return {"clock": self._clock, "observations": self._row.observations.state()}

    def restore(self, state: dict[str, Any] | None) -> None:
        """Take over a saved state."""
        if state is not None:
            self._row.restore(state["observations"])
            self._clock = real("clock", state["clock"])
            self._row.forget()
            if self.asked >= MEASURED:
                self._value = None
