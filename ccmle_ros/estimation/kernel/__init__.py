"""The compiled kernel, in the builds that this processor runs.

Read it in the order that `kernel.pxi` includes its parts.
"""

from importlib import import_module
from typing import Any

try:
    build: Any = import_module(f"{__name__}._portable")
except ModuleNotFoundError as error:
    raise ImportError(
        "the ccmle_ros kernel is not compiled: run `make setup`, `pip install .` or "
        "`colcon build`. If you did, leave the source folder, which hides the installed package."
    ) from error

builds = [build]
for name, width in (("_avx2", 4), ("_avx512", 8)):
    if width <= build.SUPPORTED_WIDTH:
        builds.append(import_module(f"{__name__}.{name}"))
build = builds[:2][-1]


def chain(
    n_outcomes: int,
    clock: Any,
    seen: Any,
    weight: Any,
    rate: float,
    first: int,
    whole: bool = False,
) -> Any:
    """Return a `Chain`. Eight lanes pay with over four problems, while they fit the cache."""
    wide = n_outcomes >= 4 and len(clock) - first <= 2000
    return (builds[-1] if wide else build).Chain(
        n_outcomes, clock, seen, weight, rate, first, whole
    )


Mixture = build.Mixture
shift_surprise = build.shift_surprise
switch_surprise = build.switch_surprise
