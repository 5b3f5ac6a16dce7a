"""What a step costs without the kernel: n + 1 solves of a parametrised CVXPY problem."""

import warnings
from collections import deque
from itertools import cycle

import cvxpy as cp
import numpy as np

from benchmarks.timing import Work

warnings.filterwarnings("ignore", "Solution may be inaccurate")


def cvxpy_stepper(
    n: int, epsilon: float, window: int, outcomes: list[int], uncertainty: bool = True
) -> Work:
    """Return a step that only solves. Finding U from the solutions is left out, in its favour."""
    stream = cycle(outcomes)
    recent = deque([next(stream) for _ in range(window)], window)
    problems = {}
    for length in (window, window + 1):
        p, seen = cp.Variable((length, n), nonneg=True), cp.Parameter((length, n), nonneg=True)
        likelihood = cp.sum(cp.log(cp.sum(cp.multiply(seen, p), axis=1)))
        limits = [cp.sum(p, axis=1) == 1, p[1:] - p[:-1] <= epsilon, p[:-1] - p[1:] <= epsilon]
        problems[length] = cp.Problem(cp.Maximize(likelihood), limits), seen

    def step() -> None:
        recent.append(next(stream))
        for chain in [list(recent), *([*recent, outcome] for outcome in range(n * uncertainty))]:
            problem, seen = problems[len(chain)]
            seen.value = np.eye(n)[chain]
            problem.solve("CLARABEL")

    step()  # compiles both problems
    return step
