"""Checks on values from users, each raising an error that names the value and the cause."""

import math
import operator
from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType
from typing import Any


def real(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return a finite number in [low, high] as a float."""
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


def _limits(low: float, high: float) -> str:
    if math.isfinite(high):
        return f" from {low:.12g} to {high:.12g}"
    return f" of at least {low:.12g}" if math.isfinite(low) else ""
