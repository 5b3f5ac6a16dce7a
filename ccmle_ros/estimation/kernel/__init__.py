"""The compiled kernel, in the builds that this processor runs.

Read it in the order that `kernel.pxi` includes its parts.
"""

import math
from importlib import import_module
from typing import Any

try:
    _scalar: Any = import_module(f"{__name__}._scalar")
except ModuleNotFoundError as error:
    raise ImportError(
        "the ccmle_ros kernel is not compiled: run `make setup`, `pip install .` or "
        "`colcon build`. If you did, leave the source folder, which hides the installed package."
    ) from error

builds: list[Any] = [
    import_module(f"{__name__}.{name}")
    for name, width in (("_scalar", 1), ("_portable", 2), ("_avx2", 4), ("_avx512", 8))
    if width <= _scalar.SUPPORTED_WIDTH
]
_narrow = [found for found in builds if found.WIDTH <= 4]

Chain = _scalar.Chain


def fit(chain: Any, ahead: float, hypotheticals: bool, effort: tuple[Any, ...]) -> Any:
    """Return a maximiser of each problem (problems × stages × tracks), or None if uncertified."""
    solver = _build_for(1 + chain.singles * hypotheticals, chain.stages)
    return solver.Chain(*chain.arguments).fit(ahead, hypotheticals, effort)


def summarize(chain: Any, ahead: float, hypotheticals: bool, effort: tuple[Any, ...]) -> Any:
    """Return (estimate, lower, upper) as one array and U, or None if uncertified.

    Without `hypotheticals` only the first batch is solved, and U is NaN if that leaves some.
    """
    problems = 1 + chain.singles
    first = _build_for(problems, chain.stages)
    # A narrower build takes the odd one or two, and the whole length of a long chain.
    odd = problems % first.WIDTH if problems > first.WIDTH else 0
    if chain.cut or odd in (1, 2):
        first = _build_for(2 if odd == 2 else 1, chain.stages)
    own = chain if first is builds[0] else first.Chain(*chain.arguments)
    solved = own.first_batch(ahead, effort)
    if solved is None:
        return None
    table, largest, guide = solved
    if guide is None or not hypotheticals:
        return table, largest if guide is None else math.nan
    rest = _build_for(problems - first.WIDTH, chain.stages - chain.cut).Chain(*chain.arguments)
    for tail in (True, False) if chain.cut else (False,):
        others = rest.other_batches(ahead, effort, first.WIDTH, guide, tail)
        if others is not None:
            return table, max(largest, others)
    return None


def _build_for(problems: int, stages: int) -> Any:
    """Return the narrowest build with a lane for each problem. Eight lanes must fit the cache."""
    for found in builds if stages <= 2000 else _narrow:
        if problems <= found.WIDTH:
            break
    return found
