"""One row of a replay: what it made of each observation, and what hindsight shows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.model import Row
from ccmle_ros.prediction.changes import Change, find_changes
from ccmle_ros.prediction.typical import Typical, find_rhythm

PREDICTORS = ("ccmle", "classical", "forecast")


@dataclass
class RowTrace:
    """Each array has one entry for each observation, in the order of the log."""

    row: Row
    times: Vector
    outcomes: Any
    forecasts: Vector  # the forecast, from before the outcome
    epsilons: Vector
    estimates: Vector
    uncertainties: Vector
    alarms: Any
    bands: dict[int, tuple[Vector, Vector, Vector]]  # after a few: (lower, forecast, upper)
    bounded: bool  # whether the last U is an upper bound
    columns: list[
        int
    ]  # the outcomes in `forecasts` and `estimates`; the last is for all others too

    @cached_property
    def counts(self) -> Any:
        """How often each outcome was seen."""
        return np.bincount(self.outcomes, minlength=len(self.row.outcomes))

    @cached_property
    def places(self) -> Any:
        """The column of each outcome."""
        places = np.full(len(self.row.outcomes), len(self.columns) - 1)
        places[self.columns] = range(len(self.columns))
        return places

    @cached_property
    def changes(self) -> list[Change]:
        """Where the frequencies changed."""
        return find_changes(self.times.tolist(), self.outcomes, len(self.counts))

    @cached_property
    def rhythm(self) -> Typical | None:
        """The typical day or week, if there is one."""
        return find_rhythm(self.times.tolist(), self.outcomes, len(self.counts))

    def losses(self) -> Vector:
        """Return observations × predictors: the Brier loss of what each foresaw."""
        n = len(self.counts)
        widths = np.bincount(self.places)
        hits, uniform = np.eye(len(widths))[self.places[self.outcomes]], np.full(len(widths), 1 / n)
        counted = hits.cumsum(axis=0) / np.arange(1, len(hits) + 1)[:, None]
        earlier = [np.vstack([uniform, after[:-1]]) for after in (self.estimates, counted)]
        return np.column_stack([(p - hits) ** 2 @ widths for p in (*earlier, self.forecasts)])
