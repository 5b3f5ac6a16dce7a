"""The changes that a row's history shows, found in hindsight.

The history is cut into segments of one distribution each, so that the product of their
marginal likelihoods, less a penalty for each cut, is greatest. Gradual drift appears as steps.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.estimation.summary import Vector

MAX_BLOCKS = 300  # cuts are sought between this many blocks, and then placed exactly

LogMarginal = Callable[[Any], Any]


class Change(NamedTuple):
    """The time of the first observation after a cut, and the frequencies on each side."""

    time: float
    before: Vector
    after: Vector


def find_changes(times: Sequence[float], outcomes: Any, n_outcomes: int) -> list[Change]:
    """Return the changes in order of time."""
    seen, codes = np.unique(outcomes, return_inverse=True)
    if len(seen) < 2:
        return []
    edges = np.linspace(0, len(codes), min(len(codes) // 4, MAX_BLOCKS) + 2).astype(int)
    blocks = [np.bincount(codes[a:b], minlength=len(seen)) for a, b in pairwise(edges)]
    totals = np.cumsum([np.zeros(len(seen), int), *blocks], axis=0)
    penalty = math.log(len(codes))  # a cut could have had any of this many places
    log_marginal = _log_marginal_of(len(seen), len(codes))
    rough = edges[_best_cuts(totals, log_marginal, penalty)].tolist()
    cuts = _placed(rough, codes, int(edges[1]), log_marginal, penalty)
    shares = [np.bincount(outcomes[a:b], minlength=n_outcomes) / (b - a) for a, b in pairwise(cuts)]
    sides = zip(cuts[1:-1], pairwise(shares), strict=True)
    return [Change(times[cut], *pair) for cut, pair in sides]


def _log_marginal_of(outcomes: int, observations: int) -> LogMarginal:
    """Return the log marginal likelihood of each row of counts, under a Dirichlet prior."""
    prior = min(0.5, 4 / outcomes)
    # log Γ(a + k) − log Γ(a), for each count k.
    each, total = (
        np.log(np.append(1, a + np.arange(observations))).cumsum()
        for a in (prior, outcomes * prior)
    )
    return lambda counts: each[counts].sum(axis=-1) - total[counts.sum(axis=-1)]


def _best_cuts(totals: Any, log_marginal: LogMarginal, penalty: float) -> list[int]:
    """Return the edges of the best segments, with both ends, by dynamic programming."""
    best, start = np.zeros(len(totals)), np.zeros(len(totals), int)
    for end in range(1, len(totals)):
        scores = best[:end] + log_marginal(totals[end] - totals[:end]) - penalty
        best[end], start[end] = scores.max(), scores.argmax()
    cuts = [len(totals) - 1]
    while cuts[-1]:
        cuts.append(start[cuts[-1]])
    return cuts[::-1]


def _placed(
    cuts: list[int], codes: Any, reach: int, log_marginal: LogMarginal, penalty: float
) -> list[int]:
    """Move each cut to the best observation near it. Drop one that then earns nothing."""
    placed, one_hot = [0], np.eye(int(codes.max()) + 1, dtype=int)
    for cut, end in pairwise(cuts[1:]):
        first, last = max(placed[-1] + 1, cut - reach), min(end - 1, cut + reach)
        whole = np.bincount(codes[placed[-1] : end], minlength=len(one_hot))
        left = np.bincount(codes[placed[-1] : first - 1], minlength=len(one_hot))
        lefts = left + one_hot[codes[first - 1 : last]].cumsum(axis=0)
        gains = log_marginal(lefts) + log_marginal(whole - lefts) - log_marginal(whole)
        if gains.max() > penalty:
            placed.append(first + int(gains.argmax()))
    return [*placed, len(codes)]
