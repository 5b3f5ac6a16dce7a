"""Limits that hold the true probability with a stated chance, whenever the ε bound holds.

Let x_i be 1 if observation i had the outcome, and D_i the drift from it to now. If the
outcome's probability is now at most q, it was then at most q + D_i, so for any bets λ_i ≥ 0

    E(q) = Π exp(λ_i x_i) / (1 + min(1, q + D_i) (exp(λ_i) − 1))

has a mean of at most 1, and reaches 1/α with a chance of at most α. The lower limit is
the q at which it does. The bets are λ_i = 4 max(0, w − D_i), and E is averaged over the
half-widths w. The upper limit is the same for "not this outcome". docs/method.md has the proof.
"""

import numpy as np

from ccmle_ros.estimation.observations import ObservationWindow
from ccmle_ros.estimation.summary import Vector

HALF_WIDTHS = 0.8 / 1.8 ** np.arange(12)


def interval(retained: ObservationWindow, t: float, level: float) -> tuple[Vector, Vector]:
    """Return (lower, upper) for each outcome at time t."""
    n_outcomes, drift, times, outcomes, weights, first = retained
    clock, rate = drift.clock(np.append(times[first:], t))
    drifts = rate * (clock[-1] - clock[:-1])
    useful = drifts < HALF_WIDTHS[0]
    drifts, weight = drifts[useful], np.array(weights[first:])[useful]
    # Outcomes that were never seen all get the same limits, from one last column.
    seen, column = np.unique(np.array(outcomes[first:])[useful], return_inverse=True)
    columns = np.full(n_outcomes, len(seen))
    columns[seen] = np.arange(len(seen))

    bets = 4 * np.maximum(HALF_WIDTHS[:, None] - drifts, 0)
    hits = np.array([np.bincount(column, row * weight, len(seen) + 1) for row in bets])
    winnings = np.hstack([hits, (bets @ weight)[:, None] - hits])
    threshold = np.log(len(HALF_WIDTHS) * 2 / (1 - level))
    odds = np.expm1(bets)[:, None, :]

    # E falls as q rises. `low` is always rejected or 0, so bisection errs on the wide side.
    low = np.zeros(winnings.shape[1])
    for step in 0.5 ** np.arange(1, 15):
        cost = np.log1p(np.minimum(low[:, None] + step + drifts, 1) * odds) @ weight
        low += step * (np.logaddexp.reduce(winnings - cost, axis=0) >= threshold)
    return low[columns], 1 - low[len(seen) + 1 + columns]
