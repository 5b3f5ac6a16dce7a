"""What the library's public classes share: a short `help()`, and copies that stand alone."""

import copy
from abc import ABCMeta
from typing import Any, ClassVar


class _Listing(ABCMeta):
    def __dir__(cls) -> list[str]:
        return [name for name in super().__dir__() if name not in cls._UNLISTED]  # type: ignore[attr-defined]


class Public(metaclass=_Listing):
    """The members in `_UNLISTED` serve this package. They were released, and so keep working."""

    _UNLISTED: ClassVar[tuple[str, ...]] = ()

    def __dir__(self) -> list[str]:
        return [name for name in super().__dir__() if name not in self._UNLISTED]

    def __copy__(self) -> Any:
        """Return a copy that shares nothing but the model."""
        model = vars(self).get("model")
        return copy.deepcopy(self, {id(model): model})
