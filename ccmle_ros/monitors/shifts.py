"""What the tests for a shift in frequencies share: the Bayes factor, bursts, and usual hours."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ccmle_ros.prediction.rhythm import DAY

HOUR = DAY / 24
KEPT_HOURS = 5 * 7 * 24
PERIODS = (24, 7 * 24)  # in hours
UNUSUAL = 8.0  # the log likelihood ratio above which the usual hours do not explain a stretch
MAX_CORRELATION = 0.95

_log_factorials = np.zeros(1)


def log_bayes_factor(earlier: Any, later: Any) -> Any:
    """Compare "two distributions" with "one", under uniform priors (Kass and Raftery, 1995).

    Args:
        earlier: Counts, with the outcomes on the last axis.
        later: Counts of the same shape.
    """
    global _log_factorials
    outcomes, both = earlier.shape[-1], earlier + later
    if (needed := int(both.sum(axis=-1).max()) + outcomes) >= len(_log_factorials):
        _log_factorials = np.log(np.arange(2 * needed).clip(min=1)).cumsum()
    table = _log_factorials

    def log_marginal(counts: Any) -> Any:
        return table[counts].sum(axis=-1) - table[counts.sum(axis=-1) + outcomes - 1]

    return log_marginal(earlier) + log_marginal(later) - log_marginal(both) + table[outcomes - 1]


def variance_inflation(correlation: float) -> float:
    """Return how many observations of lag-1 autocorrelation ρ are worth one independent one.

    That is (1 + ρ) / (1 − ρ), as for the effective sample size (Bayley and Hammersley, 1946).
    """
    rho = min(max(correlation, 0.0), MAX_CORRELATION)
    return (1 + rho) / (1 - rho)


def autocorrelation(series: Any) -> float:
    """Return the lag-1 autocorrelation, less one standard error, so that chance seldom counts."""
    centred = np.asarray(series, float) - (np.mean(series) if len(series) else 0.0)
    if len(centred) < 3 or not centred.any():
        return 0.0
    return float(centred[1:] @ centred[:-1] / (centred @ centred) - len(centred) ** -0.5)


class Hours:
    """How often each outcome came in each hour of the last five weeks. Times are in seconds."""

    def __init__(self, state: dict[str, Any] | None = None) -> None:
        self._counts = {
            int(hour): Counter({int(outcome): float(count) for outcome, count in counts})
            for hour, counts in (state or {}).items()
        }

    def state(self) -> dict[str, Any]:
        """Return what the constructor takes, as plain data."""
        return {str(hour): list(counts.items()) for hour, counts in self._counts.items()}

    def add(self, t: float, outcome: int, weight: float = 1) -> None:
        """Count an observation."""
        hour = int(t // HOUR)
        if hour not in self._counts:
            self._counts[hour] = Counter()
            if len(self._counts) > KEPT_HOURS:
                del self._counts[next(iter(self._counts))]
        self._counts[hour][int(outcome)] += weight  # type: ignore[assignment]

    def explain(
        self, times: Sequence[float], outcome: int, share: float, usual: float, count: float
    ) -> bool:
        """Return whether a stretch is like the same hours of earlier days, or of earlier weeks.

        Args:
            times: Of the stretch's observations.
            outcome: One that is commoner in the stretch than it usually is.
            share: Its share of the stretch.
            usual: Its share before.
            count: How many independent observations it is worth.
        """
        hours = Counter(int(t // HOUR) for t in times)
        # A slow slide is in every hour alike, and no habit of these.
        before = [counts for hour, counts in self._counts.items() if hour < min(hours)]
        overall = sum(one[outcome] for one in before) / (sum(map(Counter.total, before)) or 1)
        usual = min(max(usual, overall), share)
        for period in PERIODS:
            shares = [self._share(hour, period, min(hours), outcome, usual) for hour in hours]
            expected = float(np.average(shares, weights=list(hours.values())))
            if expected > usual + (share - usual) / 4 and (
                share <= expected or count * divergence(share, expected) < UNUSUAL
            ):
                return True
        return False

    def _share(self, hour: int, period: int, before: int, outcome: int, usual: float) -> float:
        """Return an hour's share in earlier cycles, without the highest: once is no habit."""
        earlier = [past for past in range(hour, hour - KEPT_HOURS, -period) if past < before]
        for reach in (0, 1, 2):  # neighbouring hours stand in where there are few observations
            cycles = []
            for past in earlier:
                near = list(
                    filter(None, map(self._counts.get, range(past - reach, past + reach + 1)))
                )
                if total := sum(map(Counter.total, near)):
                    cycles.append((sum(counts[outcome] for counts in near), total))
            if seen := sorted(cycles, key=lambda pair: pair[0] / pair[1])[:-1]:
                return sum(hits for hits, _ in seen) / sum(total for _, total in seen)
        return usual


def divergence(share: float, chance: float) -> float:
    """Return the log likelihood ratio for each observation of a share against a chance."""
    pairs = (share, chance), (1 - share, 1 - chance)
    return sum(seen * math.log(seen / max(meant, 1e-9)) for seen, meant in pairs if seen > 0)
