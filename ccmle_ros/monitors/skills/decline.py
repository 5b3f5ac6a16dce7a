"""Whether a skill succeeds less often than it did.

A fall is found by the Shiryaev-Roberts rule (Pollak, Annals of Statistics 13, 1985): the Bayes
factors of "the rate fell k attempts ago" are summed over k. Its end is found by Page's CUSUM
(Biometrika 41, 1954) of the old rate against the new.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.inputs.clock import FIRST_STAMP
from ccmle_ros.monitors.shifts import Hours

FULL = 100  # a failure's weight is kept in hundredths, and a success is 0


@dataclass(frozen=True)
class DeclineThresholds:
    """The settings of the two tests."""

    recent: int = 200  # attempts among which a change is sought
    usual: int = 5000  # attempts that are kept
    fall: float = 5000.0  # the sum of Bayes factors that begins a warning
    rise: float = 250_000.0  # and that makes a better rate the usual one
    recovery: float = 6.0  # the log likelihood ratio that ends a warning


THRESHOLDS = DeclineThresholds()


class Shift(NamedTuple):
    """The attempts since the rate changed, and the share that used to succeed."""

    successes: int
    attempts: int
    usual: float


class Standing(NamedTuple):
    """The latest attempts outside any bad spell. `failures` are weighed for bursts."""

    successes: int
    attempts: int
    failures: float

    @property
    def weight(self) -> float:
        """How many independent attempts they are worth."""
        return self.successes + self.failures

    @property
    def failing(self) -> float:
        """The weighted share of failures."""
        return self.failures / (self.weight or 1)


class Decline:
    """During a warning, the last `fallen` attempts are since the fall.

    Attributes:
        fallen: 0 while there is no warning.
    """

    def __init__(self, state: dict[str, Any] | None = None) -> None:
        state = state or {}
        unweighted = (FULL * (mark == "0") for mark in state.get("attempts", ""))  # the older form
        self._attempts = bytearray(state.get("failures", unweighted))
        self.fallen = min(int(state.get("fallen", 0)), max(len(self._attempts) - 1, 0))
        self._cusum, self._run = float(state.get("cusum", 0)), int(state.get("run", 0))
        self._hours = Hours(state.get("hours"))
        self._times: deque[float] = deque(maxlen=THRESHOLDS.recent)

    def __len__(self) -> int:
        return len(self._attempts)

    def state(self) -> dict[str, Any]:
        """Return what the constructor takes, as plain data."""
        fall = {"fallen": self.fallen, "cusum": self._cusum, "run": self._run}
        return {"failures": list(self._attempts), "hours": self._hours.state()} | fall

    def add(self, t: float, failure: float, caution: float) -> Shift | None:
        """Take an attempt, and return a rise if it shows one. See `Bursts` for the arguments."""
        self._times.append(t)
        if t >= FIRST_STAMP:
            self._hours.add(t, bool(failure), failure or 1)
        if self.fallen:
            self._follow(round(FULL * failure), caution)
            return None
        self._attempts.append(round(FULL * failure))
        del self._attempts[: -THRESHOLDS.usual]
        return self._look(caution)

    def fall(self) -> Shift | None:
        """Return the fall that holds, if any."""
        return self._shift(self.fallen) if self.fallen else None

    def standing(self) -> Standing:
        """Return how the skill usually does."""
        usual = self._attempts[: len(self._attempts) - self.fallen][-THRESHOLDS.recent :]
        return Standing(usual.count(0), len(usual), sum(usual) / FULL)

    def usual_failure(self) -> float:
        """Return the weighted chance of failing, as it was before any fall."""
        won, lost = _counts(self._attempts[: len(self._attempts) - self.fallen])
        return (lost + 1) / (won + lost + 2)

    def resume(self, fall: Shift | None) -> None:
        """Agree with a journal, which may be newer than the checkpoint."""
        if self.fallen and not fall:
            del self._attempts[-self.fallen :]
            self.fallen = 0
        elif fall and not self.fallen:
            if len(self._attempts) < FULL:
                self._attempts = _spread(round(fall.usual * FULL), FULL)
            self._attempts += _spread(fall.successes, fall.attempts)
            self.fallen, self._cusum, self._run = fall.attempts, 0.0, 0

    def _shift(self, span: int) -> Shift:
        earlier, since = self._attempts[:-span], self._attempts[-span:]
        return Shift(since.count(0), span, earlier.count(0) / len(earlier))

    def _look(self, caution: float) -> Shift | None:
        won, lost = _counts(self._attempts)
        latest = np.array(self._attempts[:0:-1][: THRESHOLDS.recent])
        won_later, lost_later = (latest == 0).cumsum(), latest.cumsum() / FULL
        factors = np.exp(_log_bayes_factor(won, lost, won_later, lost_later).clip(max=100))
        fell = won_later * lost < won * lost_later
        falls, rises = factors * fell, factors * ~fell
        if falls.sum() > THRESHOLDS.fall**caution:
            span = int(falls.argmax()) + 1
            if not self._is_habit(span, True):
                self.fallen, self._cusum, self._run = span, 0.0, 0
        elif rises.sum() > THRESHOLDS.rise**caution:
            span = int(rises.argmax()) + 1
            rise = None if self._is_habit(span, False) else self._shift(span)
            del self._attempts[:-span]
            return rise
        return None

    def _is_habit(self, span: int, failing: bool) -> bool:
        """Return whether the latest attempts are as they usually are at these hours."""
        since, earlier = _counts(self._attempts[-span:]), _counts(self._attempts[:-span])
        share, usual = (counts[failing] / sum(counts) for counts in (since, earlier))
        return self._hours.explain(list(self._times)[-span:], failing, share, usual, sum(since))

    def _follow(self, failure: int, caution: float) -> None:
        earlier = _counts(self._attempts[: -self.fallen])
        since = _counts(self._attempts[-self.fallen :])
        old, new = ((counts[bool(failure)] + 1) / (sum(counts) + 2) for counts in (earlier, since))
        evidence = (failure / FULL or 1) * math.log(old / new)
        self._cusum = max(self._cusum + evidence / caution, 0.0)
        self._run = self._run + 1 if self._cusum else 0
        self._attempts.append(failure)
        self.fallen += 1
        if self.fallen > THRESHOLDS.usual:
            del self._attempts[-self.fallen]
            self.fallen -= 1
        factor = _log_bayes_factor(earlier[0] + since[0], earlier[1] + since[1], *since)
        refuted = factor < 0 or since[0] * earlier[1] >= earlier[0] * since[1]
        if self._cusum > THRESHOLDS.recovery and not refuted:
            # The bad spell is no part of what is usual, so a relapse is found as quickly.
            del self._attempts[-self.fallen : -self._run]
        if self._cusum > THRESHOLDS.recovery or refuted:
            self.fallen = 0


def _counts(attempts: bytearray) -> tuple[int, float]:
    """Return the successes, and the weight of the failures."""
    return attempts.count(0), int(np.array(attempts).sum()) / FULL


def _spread(successes: int, attempts: int) -> bytearray:
    """Return attempts with this many successes, evenly among them."""
    won = np.diff(np.arange(attempts + 1) * successes // attempts)
    return bytearray((FULL * (1 - won)).tolist())


def _log_bayes_factor(won: Any, lost: Any, won_later: Any, lost_later: Any) -> Any:
    """Compare "two rates" with "one rate", under uniform priors."""
    from scipy.special import betaln  # not at the top, or every replay would wait for it

    two = betaln(won_later + 1, lost_later + 1) + betaln(won - won_later + 1, lost - lost_later + 1)
    return two - betaln(won + 1, lost + 1)
