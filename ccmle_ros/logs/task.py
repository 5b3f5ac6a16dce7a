"""The expensive part of a replay, in pieces that any process can do.

What a row retains, and its ε, never depend on its exact estimate. So once those are known, each
run of its observations can be solved apart from the others.
"""

import copy
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.estimation.drift import DriftBound
from ccmle_ros.estimation.row import ChangeConsciousRow
from ccmle_ros.estimation.summary import Vector, summarize_counts
from ccmle_ros.prediction.surprise import surprise


class Answers(NamedTuple):
    """What held after each observation."""

    estimates: Vector
    uncertainties: Vector
    surprises: Vector
    bounded: bool  # whether the last U is an upper bound


class Task:
    """A copy of a row, and what then happened to the original. Estimates are kept for `columns`."""

    def __init__(self, row: ChangeConsciousRow, columns: Any) -> None:
        self._columns = columns
        self._row = copy.deepcopy(row, {id(row.drift): row.drift})
        # The outcome, its time, and then the row's ε and its number of entries.
        self.steps: list[tuple[int, float, DriftBound, int]] = []

    def __call__(self) -> Answers:
        """Let the same happen to the copy, and solve it at each step."""
        row, estimates, uncertainties, surprises = self._row, [], [], []
        seen = row.observations
        for outcome, t, drift, entries in self.steps:
            row.add(outcome, t)
            seen.keep(entries)
            row.drift = drift
            if seen.counts_everything(drift):  # as `row` would, with fewer calls
                summary = summarize_counts(seen.totals)
                estimates.append(summary.estimate[self._columns])
            else:
                summary = row.summary(None, uncertainty=True)
                estimates.append(row.estimate()[self._columns])
            uncertainties.append(summary.uncertainty)
            surprises.append(surprise(seen, drift))
        table = np.fromiter(chain(*surprises), float).reshape(-1, 4)
        return Answers(np.array(estimates), np.array(uncertainties), table, not summary.exact)
