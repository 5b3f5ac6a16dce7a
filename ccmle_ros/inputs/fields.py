"""Single values of a model description, whether typed in YAML or given in Python."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ccmle_ros.inputs.checks import brief, real, unknown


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
    return value.tolist() if isinstance(value, (np.ndarray, np.generic)) else value


def sequence(what: str, value: Any) -> Sequence[Any]:
    """Return a list that is not empty."""
    value = plain(value)
    if not isinstance(value, (list, tuple, range)) or not value:
        raise ValueError(f"{what} must be a list of at least one item, not {brief(value)}")
    return value


def name(what: str, value: Any) -> str:
    """Return a name."""
    if not isinstance(value, (str, int, np.integer)) or not str(value).strip():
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
