"""Whether a skill succeeds less often than it did, or than it should."""

import math
from typing import Any

import numpy as np

RECENT, USUAL = 200, 5000  # attempts among which a change is sought, and that are kept
FALL = 5000.0  # the sum of Bayes factors over those that begins a warning
RISE = 50 * FALL  # and that makes a better rate the usual one
RECOVERY = 6.0  # the log likelihood ratio that ends it
SPANS, DOUBT = (10, 30, 100), 0.005  # attempts and posterior chance, for a stated lowest rate


class Decline:
    """The Shiryaev-Roberts rule finds a fall in the success rate, and a CUSUM its end.

    `attempts` has a 1 for each success. During a warning, its last `fallen` are since the fall.
    """

    def __init__(self, state: dict[str, Any] | None = None) -> None:
        state = state or {}
        self.attempts = bytearray(map(int, state.get("attempts", "")))
        self._fallen = int(state.get("fallen", 0))
        self._cusum, self._run = float(state.get("cusum", 0)), int(state.get("run", 0))
        self._low = bool(state.get("low"))

    def state(self) -> dict[str, Any]:
        """Return what the constructor takes, as plain data."""
        fall = {"fallen": self._fallen, "cusum": self._cusum, "run": self._run}
        return {"attempts": "".join(map(str, self.attempts)), "low": self._low} | fall

    def add(self, success: bool, lowest: float = 0.0) -> None:
        """Take an attempt."""
        if self._fallen:
            self._follow(success)
        else:
            self.attempts.append(success)
            del self.attempts[:-USUAL]
            self._look()
        self.compare(lowest)

    def compare(self, lowest: float) -> None:
        """Hold the recent attempts against a stated rate."""
        from scipy.special import betainc  # not at the top, or every replay would wait for it

        recent = [self.attempts[-span:] for span in SPANS]
        counts = [(some.count(1), some.count(0)) for some in recent]
        sure = any(betainc(won + 1, lost + 1, lowest) > 1 - DOUBT for won, lost in counts)
        won, lost = counts[1]
        below = lowest > 0 and won < lowest * (won + lost)
        self._low = below and (self._low or sure)

    def warning(self, lowest: float) -> str | None:
        """Return what is wrong, to follow the skill's name and a verb."""
        if self._fallen:
            now = _rate(self.attempts[-min(self._fallen, SPANS[-1]) :])
            return f"{now:.0%} of the time; it used to be {_rate(self._earlier()):.0%}"
        if self._low:
            now = _rate(self.attempts[-SPANS[1] :])
            return f"{now:.0%} of the time, which is under {100 * lowest:.3g}%"
        return None

    def _earlier(self) -> bytearray:
        return self.attempts[: -self._fallen]

    def _look(self) -> None:
        won, total = self.attempts.count(1), len(self.attempts)
        later = np.arange(1, min(total, RECENT + 1))
        won_later = np.array(self.attempts[::-1][: len(later)]).cumsum(dtype=float)
        factors = np.exp(_log_bayes_factor(won, total, won_later, later).clip(max=100))
        fell = won_later * total < won * later
        if (factors * fell).sum() > FALL:
            self._fallen, self._cusum, self._run = later.item((factors * fell).argmax()), 0.0, 0
        elif (factors * ~fell).sum() > RISE:
            del self.attempts[: -later.item((factors * ~fell).argmax())]

    def _follow(self, success: bool) -> None:
        earlier, since = self._earlier(), self.attempts[-self._fallen :]
        chances = [(some.count(success) + 1) / (len(some) + 2) for some in (earlier, since)]
        self._cusum = max(self._cusum + math.log(chances[0] / chances[1]), 0.0)
        self._run = self._run + 1 if self._cusum else 0
        self.attempts.append(success)
        self._fallen += 1
        if self._fallen > USUAL:
            del self.attempts[-self._fallen]
            self._fallen -= 1
        won, total = earlier.count(1) + since.count(1), len(earlier) + len(since)
        factor = _log_bayes_factor(won, total, since.count(1), len(since))
        refuted = factor < 0 or _rate(since) >= _rate(earlier)
        if self._cusum > RECOVERY and not refuted:
            # The bad spell is no part of what is usual, so a relapse is found as quickly.
            del self.attempts[-self._fallen : -self._run]
        if self._cusum > RECOVERY or refuted:
            self._fallen = 0


def _rate(attempts: bytearray) -> float:
    return attempts.count(1) / len(attempts)


def _log_bayes_factor(won: Any, total: Any, won_later: Any, later: Any) -> Any:
    """Compare "two rates" with "one rate", under uniform priors."""

    from scipy.special import betaln

    def marginal(successes: Any, attempts: Any) -> Any:
        return betaln(successes + 1, attempts - successes + 1)

    two = marginal(won_later, later) + marginal(won - won_later, total - later)
    return two - marginal(won, total)
