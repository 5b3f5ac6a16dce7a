"""One row of a replay: what it made of each observation, and what hindsight shows."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.model import Row
from ccmle_ros.monitors.rows import Shift
from ccmle_ros.prediction.changes import find_changes
from ccmle_ros.prediction.typical import find_rhythm

PREDICTORS = ("ccmle", "classical", "forecast")


@dataclass
class RowTrace:
    """The arrays up to `surprises` have an entry for each observation, in the order of the log.

    Attributes:
        columns: The outcomes that have figures here. The last stands for all others too.
        forecasts: From before the outcome.
        bounded: Whether the last U is an upper bound.
        bands: After a few observations: the lower end, the forecast and the upper end.
        shifts: After some observations: what `Changes` found.
        last: At the end: the forecast, and the two ends of the band and of the interval.
        changes: Where the frequencies changed.
        rhythm: The typical day or week, if there is one.
    """

    n_outcomes: int
    columns: list[int]
    times: Vector
    outcomes: Any
    forecasts: Vector
    epsilons: Vector
    estimates: Vector
    uncertainties: Vector
    surprises: Vector
    bounded: bool
    bands: dict[int, tuple[Vector, Vector, Vector]]
    shifts: dict[int, Shift]
    last: Vector
    auto: bool
    row: Row = field(init=False)

    def __post_init__(self) -> None:
        self.alarms = np.zeros(len(self.times), int)
        self.changes = find_changes(self.times.tolist(), self.outcomes, self.n_outcomes)
        self.rhythm = find_rhythm(self.times.tolist(), self.outcomes, self.n_outcomes)

    @property
    def counts(self) -> Any:
        """How often each outcome was seen."""
        return np.bincount(self.outcomes, minlength=self.n_outcomes)

    @property
    def places(self) -> Any:
        """The column of each outcome."""
        places = np.full(self.n_outcomes, len(self.columns) - 1)
        places[self.columns] = range(len(self.columns))
        return places

    def losses(self) -> Vector:
        """Return observations × predictors: the Brier loss of what each foresaw."""
        n, widths = self.n_outcomes, np.bincount(self.places)
        hits, uniform = np.eye(len(widths))[self.places[self.outcomes]], np.full(len(widths), 1 / n)
        counted = hits.cumsum(axis=0) / np.arange(1, len(hits) + 1)[:, None]
        earlier = [np.vstack([uniform, after[:-1]]) for after in (self.estimates, counted)]
        return np.column_stack([(p - hits) ** 2 @ widths for p in (*earlier, self.forecasts)])
