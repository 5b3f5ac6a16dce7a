"""The compiled kernel, in the builds that this processor runs.

Read `_plain.pyx` and then `kernel.pxi`, each in the order that it includes its parts.
"""

import math
from importlib import import_module
from importlib.util import find_spec
from typing import Any

try:
    _plain: Any = import_module(f"{__name__}._plain")
    _scalar: Any = import_module(f"{__name__}._scalar")
except ModuleNotFoundError as error:
    raise ImportError(
        "the ccmle_ros kernel is not compiled: run `make setup`, `pip install .` or "
        "`colcon build`. If the source is read-only, leave its folder, which hides the install."
    ) from error

builds: list[Any] = [
    import_module(f"{__name__}.{name}")
    for name, width in (("_scalar", 1), ("_portable", 2), ("_avx2", 4), ("_avx512", 8))
    if width <= _scalar.SUPPORTED_WIDTH and find_spec(f"{__name__}.{name}")
]

Chain, ActiveSet, summarize_two = _plain.Chain, _plain.ActiveSet, _plain.summarize_two
MAX_ROUNDS = 12


def fit(chain: Any, budget: float, hypotheticals: bool, given_options: tuple[Any, ...]) -> Any:
    """Return a maximiser of the chain, or else of each hypothetical; None if uncertified.

    The shape is problems × stages × indices.
    """
    first, problems = (1, chain.singles) if hypotheticals else (0, 1)
    return _build_for(problems, chain.stages).fit(chain, budget, first, problems, given_options)


def summarize(
    chain: Any, budget: float, hypotheticals: bool, given_options: tuple[Any, ...]
) -> Any:
    """Return (estimate, lower, upper) as one array and U, or None if uncertified.

    Without `hypotheticals` only the first batch is solved, and U is NaN if that leaves some.
    """
    problems = 1 + chain.singles
    first = _first_build(problems, chain.stages)
    left = problems - first.WIDTH
    solved = first.first_batch(chain, budget, hypotheticals and left > 0, given_options)
    if solved is None:
        return None
    table, largest, guide = solved
    if guide is None:
        return table, math.nan if left > 0 else largest
    others = _build_for(left, chain.stages).other_batches(
        chain, budget, first.WIDTH, guide, given_options
    )
    return None if others is None else (table, max(largest, others))


def warm_solve(
    chain: Any, active_set: Any, budget: float, hypotheticals: bool, given_options: tuple[Any, ...]
) -> Any:
    """Return what `summarize` does, warm-started from this chain's active set."""
    problems = 1 + chain.singles * hypotheticals
    first, table, largest, observed = 0, None, 0.0, None
    while first < problems:
        alone = first == 0 and _first_build(problems, 1).WIDTH == 1
        for _ in range(MAX_ROUNDS):
            if not active_set.reduce(first > 0, alone):
                return None
            build = (_build_for if first else _first_build)(problems - first, active_set.blocks)
            if solved := build.warm_solve(
                chain, active_set, budget, first, observed, given_options
            ):
                break
        else:
            return None
        table = solved[0] if table is None else table
        first, largest, observed = first + build.WIDTH, max(largest, solved[1]), solved[2]
    return table, largest if first > chain.singles else math.nan


def _first_build(problems: int, stages: int) -> Any:
    """Return the build for the first batch. A narrower one takes the odd problem or two."""
    build = _build_for(problems, stages)
    odd = problems % build.WIDTH if problems > build.WIDTH else 0
    return _build_for(odd, stages) if odd in (1, 2) else build


def _build_for(problems: int, stages: int) -> Any:
    """Return the narrowest build with a lane for each problem. Eight lanes must fit the cache."""
    found = builds[0]
    for build in builds:
        if problems > found.WIDTH and (build.WIDTH <= 4 or stages <= 2000):
            found = build
    return found
