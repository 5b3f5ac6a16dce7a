"""An experiment, and its results over seeds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.estimation.summary import Vector

# A method's name. With a setting beside it, the best setting is chosen in hindsight.
Method = str | tuple[str, str]
# For each measure, each method's value at every step.
Curves = list[dict[Method, Vector]]


@dataclass(frozen=True)
class Measure:
    """One figure: the mean of an error over `steps`, or the last value of a `gain`."""

    label: str
    paper: Mapping[str, float]
    gain: bool = False
    steps: slice = field(default_factory=lambda: slice(None))

    def of(self, curves: Vector) -> Vector:
        """Return the figure of each seed, from seeds × steps."""
        return curves[:, -1] if self.gain else curves[:, self.steps].mean(axis=1)


@dataclass(frozen=True)
class Experiment:
    """One row of the paper's overview table. `run` takes a seed."""

    name: str
    title: str
    run: Callable[[int], Curves]
    measures: tuple[Measure, ...]
    # If the curves are estimates rather than errors, the method whose curve is the truth.
    truth: str | None = None


class Outcome(NamedTuple):
    """How one method did on one measure."""

    method: str
    setting: str
    paper: float | None
    values: Vector  # per seed
    curves: Vector  # seeds × steps

    def plain(self) -> dict[str, Any]:
        """Return the figures as plain data."""
        spread = float(self.values.std(ddof=1)) if len(self.values) > 1 else 0.0
        own = {"method": self.method, "setting": self.setting, "paper": self.paper}
        return own | {"mean": float(self.values.mean()), "sd": spread}


def outcomes(experiment: Experiment, runs: list[Curves]) -> list[list[Outcome]]:
    """Return each measure's outcomes, keeping the best setting of each tuned method."""
    results = []
    for index, measure in enumerate(experiment.measures):
        best: dict[str, Outcome] = {}
        sign = 1 if measure.gain else -1
        for key in runs[0][index]:
            method, setting = (key, "") if isinstance(key, str) else key
            curves = np.array([run[index][key] for run in runs])
            errors = curves
            if experiment.truth:
                errors = np.abs(curves - [run[index][experiment.truth] for run in runs])
            found = Outcome(method, setting, measure.paper.get(method), measure.of(errors), curves)
            if method not in best or sign * (found.values.mean() - best[method].values.mean()) > 0:
                best[method] = found
        results.append(list(best.values()))
    return results
