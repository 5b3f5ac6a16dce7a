"""Settings as frozen dataclasses. ROS parameters, flags and their checks follow from them."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

from ccmle_ros.inputs import checks
from ccmle_ros.inputs.checks import brief


@dataclasses.dataclass(frozen=True)
class Rule:
    """What one setting means, and what it may be."""

    description: str
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    parse: Callable[[Any], Any] | None = None
    live: bool = False  # whether it may change while a node runs


def setting(default: Any, description: str, *limits: float, **options: Any) -> Any:
    """Declare a field. Its type is that of the default, unless `parse` is given."""
    rule = Rule(description, *limits, **options)  # type: ignore[arg-type]
    return dataclasses.field(default=default, metadata={"rule": rule})


@dataclasses.dataclass(frozen=True)
class Settings:
    """Checks every field on construction. `1` will do for `1.0`, and the other way round."""

    def __post_init__(self) -> None:
        for name, default, rule in self.rules():
            object.__setattr__(self, name, _checked(name, getattr(self, name), default, rule))

    @classmethod
    def rules(cls) -> list[tuple[str, Any, Rule]]:
        """Return (name, default, rule) for each field."""
        return [(f.name, f.default, f.metadata["rule"]) for f in dataclasses.fields(cls)]


def _checked(name: str, value: Any, default: Any, rule: Rule) -> Any:
    if rule.parse:
        return rule.parse(value)
    if rule.choices:
        return checks.choice(name, value, rule.choices)
    if isinstance(default, (bool, str)):
        if not isinstance(value, type(default)):
            kind = "text" if isinstance(default, str) else "true or false"
            raise ValueError(f"{name} must be {kind}, not {brief(value)}")
        return value
    read = checks.whole_number if isinstance(default, int) else checks.number
    return read(name, value, rule.low, rule.high)
