"""Learn, while a robot runs, how the outcomes of its actions are changing.

The names in `library.py` are the public library. Modules inside the package are not.
They load on first use, so that a node can catch Ctrl-C before it has imported NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ccmle_ros.library import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        return getattr(import_module("ccmle_ros.library"), name)

    def __dir__() -> list[str]:
        return import_module("ccmle_ros.library").__all__
