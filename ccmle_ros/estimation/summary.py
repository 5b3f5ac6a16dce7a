"""What a back end returns."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]

# The diameter of the simplex, and so the largest uncertainty.
DIAMETER = math.sqrt(2)


class ConvergenceError(RuntimeError):
    """No solver could certify an answer."""


class Summary(NamedTuple):
    """The estimate at the last observation, with the bounds and U a given drift later."""

    estimate: Vector
    lower: Vector
    upper: Vector
    uncertainty: float  # NaN if not asked for
    exact: bool = True  # False if the bounds are outer bounds, and U an upper bound


def summarize_counts(counts: Sequence[float]) -> Summary:
    """Summarize a row that cannot drift, in closed form.

    The estimate is the frequencies f. One more observation of j moves it by
    ‖e_j − f‖ / (N + 1), which is largest for the rarest j.
    """
    if len(counts) > 16:
        frequencies = np.array(counts, float)
        frequencies /= (total := float(frequencies.sum()))
        squared = 1 - 2 * frequencies.min() + frequencies @ frequencies
    else:  # NumPy would take longer
        total = sum(counts)
        frequencies = np.array([count / total for count in counts])
        squared = 1 - 2 * min(counts) / total + (math.hypot(*counts) / total) ** 2
    return Summary(frequencies, frequencies, frequencies, math.sqrt(squared) / (total + 1))
