"""Whether a row's history follows the day or the week, and what a typical one looks like.

Each cycle gives a Fourier sum of how its outcomes depart from their running mean. With no rhythm
those sums point anywhere, however the outcomes cluster, so ‖Σ z‖² / Σ ‖z‖² is at most about
exponential (Rayleigh's test). It cannot exceed the number of cycles, so it takes eight or more.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.prediction.rhythm import MAX_OUTCOMES, day_length

FALSE_FINDS = 0.01
HARMONICS = (1, 2, 3)
MONDAY = 4  # days from the start of 1970 to the first Monday


class Typical(NamedTuple):
    """Frequencies by the hour of a "day" or a "week", which starts on Monday at 0:00 UTC."""

    period: str
    hours: Vector
    shares: Vector


def find_rhythm(times: Sequence[float], outcomes: Any, n_outcomes: int) -> Typical | None:
    """Return the typical week if days of the week differ, else the typical day if hours do."""
    order = np.argsort(times, kind="stable")
    stamps = np.asarray(times, float)[order]
    if len(stamps) < 32 or n_outcomes > MAX_OUTCOMES:
        return None
    day = day_length(stamps[-1], float(np.median(np.diff(stamps))))
    if day is None:
        return None
    days, hits = stamps / day - MONDAY, np.eye(n_outcomes)[np.asarray(outcomes)[order]]
    for period, length, hours_in_bin in (("week", 7, 3), ("day", 1, 1)):
        if _repeats(days / length, hits):
            bins = (24 * (days % length) // hours_in_bin).astype(int)
            used = np.unique(bins)
            shares = np.array([hits[bins == place].mean(axis=0) for place in used])
            return Typical(period, (used + 0.5) * hours_in_bin, shares)
    return None


def _repeats(cycles: Vector, hits: Vector) -> bool:
    totals = np.vstack([0 * hits[0], hits.cumsum(axis=0)])
    first, last = np.searchsorted(cycles, [cycles - 0.5, cycles + 0.5], side="right")
    departures = hits - (totals[last] - totals[first]) / np.maximum(last - first, 1)[:, None]
    starts = np.unique(np.floor(cycles), return_index=True)[1]
    threshold = math.log(2 * len(HARMONICS) * max(hits.shape[1] - 1, 1) / FALSE_FINDS)
    for harmonic in HARMONICS:
        wave = np.exp(2j * np.pi * harmonic * (cycles % 1))
        sums = np.add.reduceat(departures * wave[:, None], starts)
        if (abs(sums.sum(axis=0)) ** 2 > threshold * (abs(sums) ** 2).sum(axis=0) + 1e-9).any():
            return True
    return False
