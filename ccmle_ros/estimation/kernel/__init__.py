"""The compiled kernel, in the widest build that this processor runs.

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

if build.SUPPORTED_WIDTH >= 4:
    build = import_module(f"{__name__}._avx2")

Chain = build.Chain
Mixture = build.Mixture
shift_surprise = build.shift_surprise
switch_surprise = build.switch_surprise
