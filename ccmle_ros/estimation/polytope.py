"""A set of CCMLEs at one time, in plain NumPy, for the reference back end.

The set is held as ρ(A) = the most mass that the outcomes A can hold (docs/method.md).
A subset A is the integer whose bit j says whether it has outcome j.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ccmle_ros.estimation.summary import Vector


@dataclass(frozen=True)
class Polytope:
    """The distributions p over n outcomes with p(A) ≤ ρ(A) for every A."""

    n: int
    rho: Vector

    @classmethod
    def simplex(cls, n: int) -> "Polytope":
        """Return all distributions."""
        return cls(n, np.minimum(np.arange(2**n), 1.0))

    def drift(self, distance: float) -> "Polytope":
        """Return the distributions within `distance` of these in every coordinate."""
        sizes = self._sizes()
        rho = self.rho + distance * np.minimum(sizes, self.n - sizes)
        for outcome in range(self.n):
            lacking, having = self._split(outcome)
            rho[lacking] = np.minimum(rho[lacking], rho[having])
        return Polytope(self.n, rho)

    def fix(self, outcome: int, value: float) -> "Polytope":
        """Return those of the distributions that give an outcome this probability."""
        lacking, having = self._split(outcome)
        rho = self.rho.copy()
        rho[lacking] = np.minimum(rho[lacking], rho[having] - value)
        rho[having] = rho[lacking] + value
        return Polytope(self.n, rho)

    def bounds(self) -> tuple[Vector, Vector]:
        """Return the least and the greatest probability of each outcome."""
        singles = 1 << np.arange(self.n)
        return np.clip(1 - self.rho[::-1][singles], 0, 1), np.clip(self.rho[singles], 0, 1)

    def centre(self) -> Vector:
        """Return the Shapley value of ρ: the mean of the greedy vertices."""
        chance = np.array([1 / (self.n * math.comb(self.n - 1, size)) for size in range(self.n)])
        sizes = self._sizes()
        value = [
            chance[sizes[lacking]] @ (self.rho[having] - self.rho[lacking])
            for lacking, having in map(self._split, range(self.n))
        ]
        clipped = np.maximum(value, 0)
        return clipped / clipped.sum()

    def farthest(self, other: "Polytope") -> float:
        """Return the largest distance to a point of another, as a longest path over subsets."""
        height = self.rho + other.rho[::-1]
        best = np.zeros_like(height)
        for subset in range(1, len(height)):
            before = [subset ^ (1 << j) for j in range(self.n) if subset >> j & 1]
            best[subset] = np.max(best[before] + (height[subset] - height[before]) ** 2)
        return math.sqrt(best[-1])

    def _sizes(self) -> Any:
        return np.array([subset.bit_count() for subset in range(len(self.rho))])

    def _split(self, outcome: int) -> tuple[Any, Any]:
        lacking = np.flatnonzero(np.arange(len(self.rho)) >> outcome & 1 == 0)
        return lacking, lacking + (1 << outcome)
