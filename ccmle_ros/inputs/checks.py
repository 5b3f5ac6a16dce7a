"""Checks on values from users, each raising an error that names the value and the cause."""

import math
import operator
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from importlib import import_module
from numbers import Integral
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

Kind = TypeVar("Kind")


def real(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return a finite number in [low, high] as a float."""
    if type(value) is float and low < value < high:
        return value
    try:
        number = math.nan if isinstance(value, (str, bytes, bool)) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not (math.isfinite(number) and low <= number <= high):
        raise ValueError(f"{name} must be a finite number{_limits(low, high)}, not {brief(value)}")
    return number


def positive(name: str, value: Any) -> float:
    """Return a finite number above 0 as a float."""
    number = real(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be above 0, not {brief(value)}")
    return number


def whole(name: str, value: Any, low: int = 0, high: float = math.inf) -> int:
    """Return an integer in [low, high]."""
    if type(value) is int and low <= value <= high:
        return value
    try:
        if not isinstance(value, bool) and low <= operator.index(value) <= high:
            return operator.index(value)
    except TypeError:
        pass
    raise ValueError(f"{name} must be a whole number{_limits(low, high)}, not {brief(value)}")


def unknown(kind: str, name: Any, known: Iterable[str]) -> str:
    """Say that a name is unknown, and what may have been meant."""
    choices = list(known)
    close = get_close_matches(str(name).lower(), choices[:2000], n=1)
    listed = ", ".join(choices[:12]) + (", …" if len(choices) > 12 else "")
    hint = f"did you mean {close[0]!r}?" if close else f"choose from {listed}"
    return f"unknown {kind} {brief(name)}; {hint}"


def brief(value: Any) -> str:
    """Return a value's repr, cut to fit a one-line message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:59] + "…"


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]} ({error}): "
            f'run `pip install ".[{extra}]"` in the ccmle_ros folder'
        ) from error


@contextmanager
def located(where: str, value: Any = None) -> Iterator[None]:
    """Put the place, and the line if the value knows it, in front of any error."""
    try:
        yield
    except ValueError as error:
        line = f" (line {value.line})" if getattr(value, "line", 0) else ""
        raise ValueError(f"{where}{line}: {error}") from None


def mapping(value: Any, required: Sequence[str], optional: Sequence[str]) -> Mapping[str, Any]:
    """Return a mapping that has the required keys, and no unknown ones."""
    keys = [*required, *optional]
    if not isinstance(value, Mapping):
        raise ValueError(f"expected a mapping with the keys {', '.join(keys)}, not {brief(value)}")
    for key, item in value.items():
        if key not in keys:
            raise ValueError(unknown("key", key, keys))
        if item is None:
            raise ValueError(f"{key!r} has no value")
    for key in required:
        if key not in value:
            raise ValueError(f"{key!r} is missing")
    return value


def plain(value: Any) -> Any:
    """Return a NumPy array or number as Python's, and anything else as it is."""
    return value.tolist() if hasattr(value, "dtype") and hasattr(value, "tolist") else value


def sequence(what: str, value: Any) -> Sequence[Any]:
    """Return a list that is not empty."""
    value = plain(value)
    if not isinstance(value, (list, tuple, range)) or not value:
        raise ValueError(f"{what} must be a list of at least one item, not {brief(value)}")
    return value


def name(what: str, value: Any) -> str:
    """Return a name."""
    if not isinstance(value, (str, Integral)) or not str(value).strip():
        raise ValueError(f"{what} must be a name, not {brief(value)}")
    return str(value).strip()


def names(what: str, value: Any) -> dict[str, int]:
    """Return the index of each of a list of distinct names."""
    found: dict[str, int] = {}
    for item in sequence(what, value):
        text = name(f"each of {what}", item)
        if text in found:
            raise ValueError(f"{what} lists {text!r} twice")
        found[text] = len(found)
    return found


def number(what: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return a number, from text such as 0.01, 1e-2 or 1/3 too."""
    if isinstance(value, str):
        top, slash, bottom = value.partition("/")
        with suppress(ValueError, ZeroDivisionError):
            value = float(top) / (float(bottom) if slash else 1)
    return real(what, value, low, high)


def whole_number(what: str, value: Any, low: float, high: float = math.inf) -> int:
    """Return an integer, from text or from a number such as 3.0 too."""
    result = number(what, value, low, high)
    if not result.is_integer():
        raise ValueError(f"{what} must be a whole number, not {brief(value)}")
    return int(result)


def epsilon(value: Any) -> float | tuple[float, ...] | str:
    """Return a number, a sequence of numbers or "auto"."""
    if isinstance(value, str) and value.strip().lower() == "auto":
        return "auto"
    if isinstance(plain(value), (list, tuple)):
        return tuple(number("epsilon", item, 0) for item in sequence("epsilon", value))
    return number("epsilon (unless it is auto)", value, 0)


def choice(what: str, value: Any, choices: Sequence[str]) -> str:
    """Return one of a few words, in any letter case."""
    word = str(value).strip().lower()
    if word not in choices:
        raise ValueError(unknown(what, value, choices))
    return word


def truth(what: str, value: Any) -> bool:
    """Return true or false, from the usual words for them."""
    words = ("true", "1", "yes", "on", "false", "0", "no", "off")
    return choice(f"value of {what}", value, words) in words[:4]


def window(value: Any) -> str | float | None:
    """Return "auto", None for a window that keeps all, or a length of time."""
    word = "all" if value is None else value.strip().lower() if isinstance(value, str) else ""
    if word in ("auto", "all", "none"):
        return "auto" if word == "auto" else None
    return positive("window", number("window (unless it is auto or all)", value))


def instance(what: str, value: Any, kind: type[Kind]) -> Kind:
    """Return an object of a class."""
    if not isinstance(value, kind):
        raise ValueError(f"{what} must be of the class {kind.__name__}, not {brief(value)}")
    return value


def flag(what: str, value: Any) -> bool:
    """Return True or False, from 0 or 1 too."""
    if not isinstance(plain(value), (int, float)) or plain(value) not in (0, 1):
        raise ValueError(f"{what} must be True or False, not {brief(value)}")
    return bool(value)


def path(value: Any) -> Path:
    """Return a file's path, with ~ expanded."""
    if not isinstance(value, (str, os.PathLike)) or not Path(value).name:
        raise ValueError(f"path must name a file, not {brief(value)}")
    return Path(os.path.expanduser(value))  # noqa: PTH111 (pathlib's raises on an unknown user)


def _limits(low: float, high: float) -> str:
    if math.isfinite(high):
        return f" from {low:.12g} to {high:.12g}"
    return f" of at least {low:.12g}" if math.isfinite(low) else ""
