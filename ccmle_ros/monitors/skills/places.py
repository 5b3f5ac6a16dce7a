"""A skill at each of its places: where it fails, and a forecast for each.

Each place has Page's CUSUM (Biometrika 41, 1954) of "fails far more often here" against the
skill's usual rate. The forecast is a logistic regression on the place's record and the skill's
latest results, learned by the online Newton step (Hazan, Agarwal and Kale, 2007).
"""

import math
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector

MAX_PLACES = 1000  # of one skill. The one that was tried longest ago makes room.
SKILL_RATES = np.array([0.5, 0.1, 0.01])  # of the running means of the skill's failures
PLACE_RATE = 0.5  # of a place's quick running mean
PRIOR = 2.0  # attempts' worth of belief that a place is like the others
PLACE_MEMORY = 50.0  # attempts
FIRST_WEIGHTS = (0.0, 0.2, 0.2, 0.0, 0.4, 0.2, 0.0)
FORGETTING = 0.999  # of the regression's curvature, for each attempt


@dataclass(frozen=True)
class PlaceThresholds:
    """The settings of the CUSUM."""

    warning: float = 11.0  # the log likelihood ratio that begins a warning; at 0 it ends
    lapse: int = 200  # attempts elsewhere, after which a place's evidence is out of date


THRESHOLDS = PlaceThresholds()


@dataclass
class Place:
    """`successes` and `attempts` are since the CUSUM was last 0."""

    tried: float = 0.0  # both fade
    failed: float = 0.0
    quick: float = 0.0  # its latest failures, less its usual share
    cusum: float = 0.0
    successes: int = 0
    attempts: int = 0
    visit: int = 0  # the number of the skill's attempt


class Places:
    """Takes the attempts that have a place.

    Attributes:
        places: The one tried last is last.
    """

    def __init__(self, state: dict[str, Any] | None = None) -> None:
        state = state or {}
        self.places = {name: Place(*values) for name, values in state.get("places", {}).items()}
        self._means = np.array(state.get("means", [0.1] * 3), float).reshape(3)
        self._weights = np.array(state.get("weights", FIRST_WEIGHTS), float).reshape(7)
        self._curvature = np.array(state.get("curvature", 5 * np.eye(7)), float).reshape(7, 7)
        self._attempts = int(state.get("attempts", 0))

    def state(self) -> dict[str, Any]:
        """Return what the constructor takes, as plain data."""
        if not self.places:
            return {}
        return {
            "places": {name: astuple(place) for name, place in self.places.items()},
            "means": self._means.tolist(),
            "weights": self._weights.tolist(),
            "curvature": self._curvature.tolist(),
            "attempts": self._attempts,
        }

    def forecast(self, name: str) -> float:
        """Return the chance that the next attempt fails, if it is at this place."""
        return _logistic(self._weights @ self._features(name))

    def forecasts(self) -> dict[str, float]:
        """Return the forecast of every place, the worst first."""
        chances = {name: round(self.forecast(name), 3) for name in self.places}
        return dict(sorted(chances.items(), key=lambda pair: -pair[1]))

    def add(self, name: str, failure: float, usual: float | None, caution: float) -> None:
        """Take an attempt, with the weight of its failure and the caution that `Bursts` gives.

        `usual` is the skill's chance of failing, or None if a failure is not the place's fault.
        """
        features, failed = self._features(name), bool(failure)
        chance = _logistic(self._weights @ features)
        self._curvature = FORGETTING * self._curvature + (1 - FORGETTING) * np.eye(len(features))
        self._curvature += max(chance * (1 - chance), 0.02) * np.outer(features, features)
        self._weights += np.linalg.solve(self._curvature, (failed - chance) * features)

        place = self.places[name] = self.places.pop(name, Place())
        if len(self.places) > MAX_PLACES:
            del self.places[next(iter(self.places))]
        self._attempts += 1
        self._test(place, failure, usual, caution)
        kept = 1 - 1 / PLACE_MEMORY
        place.quick += PLACE_RATE * (failed - place.quick)
        place.tried = kept * place.tried + (failure or 1)
        place.failed = kept * place.failed + failure
        self._means += np.maximum(SKILL_RATES, 1 / (self._attempts + 2)) * (failed - self._means)

    def is_failing(self, name: str, warned: bool) -> bool:
        """Return whether a place deserves a warning, or still does if it has one."""
        place = self.places.get(name)
        if place is None or self._attempts - place.visit > THRESHOLDS.lapse:
            return False
        return place.cusum > 0 if warned else place.cusum >= THRESHOLDS.warning

    def is_left(self, name: str) -> bool:
        """Return whether a place has not been tried for a while, so that another is more urgent."""
        return self._attempts - self.places[name].visit > THRESHOLDS.lapse // 4

    def resume(self, name: str, successes: int, attempts: int) -> None:
        """Take over a warning from a journal, which may be newer than the checkpoint."""
        place = self.places.setdefault(name, Place())
        if not self.is_failing(name, True):
            place.cusum, place.visit = THRESHOLDS.warning, self._attempts
            place.successes, place.attempts = successes, attempts

    def clear(self) -> None:
        """Drop the evidence against every place."""
        for place in self.places.values():
            place.cusum = 0.0

    def _test(self, place: Place, failure: float, usual: float | None, caution: float) -> None:
        if not place.cusum or self._attempts - place.visit > THRESHOLDS.lapse:
            place.cusum, place.successes, place.attempts = 0.0, 0, 0
        place.visit = self._attempts
        if usual is not None:
            # The rival is half-way from the usual chance to always failing.
            evidence = failure * math.log((1 + usual) / 2 / usual) if failure else -math.log(2)
            place.cusum = min(max(place.cusum + evidence / caution, 0.0), THRESHOLDS.warning)
            place.successes, place.attempts = place.successes + (not failure), place.attempts + 1

    def _features(self, name: str) -> Vector:
        place = self.places.get(name) or Place()
        own = (place.failed + PRIOR * self._means[-1]) / (place.tried + PRIOR)
        chances = np.array([*self._means, own, place.quick if place.tried else own])
        logits = np.log((chances + 0.02) / (1.02 - chances))
        retry = bool(place.tried) and place.visit == self._attempts and place.quick >= PLACE_RATE
        return np.array([1.0, *logits, retry])


def _logistic(logit: float) -> float:
    return 1 / (1 + math.exp(-min(max(logit, -20), 20)))
