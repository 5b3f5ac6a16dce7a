"""ROS parameters, declared from a settings dataclass."""

import dataclasses
import math
from collections.abc import Callable
from difflib import get_close_matches
from typing import Any, TypeVar

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSPolicyKind, ReliabilityPolicy

from ccmle_ros.inputs import checks
from ccmle_ros.inputs.checks import whole
from ccmle_ros.inputs.settings import Rule, Settings

Chosen = TypeVar("Chosen", bound=Settings)
QOS_CHOICES = {
    "reliability": ReliabilityPolicy,
    "durability": DurabilityPolicy,
    "history": HistoryPolicy,
}


def overrides(node: Node) -> dict[str, Any]:
    """Return what the node was given, declared or not."""
    given = node._parameter_overrides  # noqa: SLF001 (rclpy offers no other way)
    return {name: parameter.value for name, parameter in given.items()}


def declare(node: Node, kind: type[Chosen]) -> Chosen:
    """Declare a parameter for each field, and return their values or raise a ValueError."""
    names = [name for name, _, _ in kind.rules()]
    given = overrides(node)
    # Ours are checked first, because rclpy's refusals do not say what would do.
    settings = kind(**{name: given[name] for name in names if name in given})
    for name, default, rule in kind.rules():
        node.declare_parameter(name, default, _descriptor(default, rule))
    # A file under /** also holds the other nodes' parameters, so only a near miss is a slip.
    for name in given.keys() - _names_in(Settings):
        for meant in get_close_matches(name.lower(), names, n=1, cutoff=0.8):
            node.get_logger().warning(f"parameter {name!r} is not used; did you mean {meant!r}?")
    return settings


def in_effect(node: Any) -> dict[str, Any]:
    """Return a node's `main_settings`, and whatever else of ours it was given."""
    given = [name for name in overrides(node) if name in _names_in(Settings)]
    names = [name for name in (*node.main_settings, *given) if node.has_parameter(name)]
    return {name: node.get_parameter(name).value for name in names}


def check_qos_overrides(node: Node) -> None:
    """Raise a ValueError on a slip in a QoS override, where rclpy would crash or ignore it."""
    for name, value in overrides(node).items():
        if not name.startswith("qos_overrides."):
            continue
        end, policy = name.split(".")[-2:]
        with checks.located(name):
            checks.choice("end of a topic", end.partition("_")[0], ("publisher", "subscription"))
            checks.choice(
                "QoS policy", policy, [kind.lower() for kind in QoSPolicyKind.__members__]
            )
            if policy == "depth":
                whole("depth", value, 0, 2**31 - 1)
            elif policy in QOS_CHOICES:
                known = [word.lower() for word in QOS_CHOICES[policy].__members__]
                checks.choice(policy, value, [word for word in known if word != "unknown"])


def on_change(node: Node, settings: Chosen, apply: Callable[[Chosen], None]) -> None:
    """Call `apply` when a live parameter is set. A bad value is refused with its reason."""
    live = {name for name, _, rule in settings.rules() if rule.live}

    def check(parameters: list[Any]) -> SetParametersResult:
        nonlocal settings
        changes = {item.name: item.value for item in parameters if item.name in live}
        try:
            if None in changes.values():
                raise ValueError(f"{', '.join(changes)} needs a value")
            if changes:
                changed = dataclasses.replace(settings, **changes)
                apply(changed)
                settings = changed
        except ValueError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(check)


def _names_in(kind: type[Settings]) -> set[str]:
    """Return the names in a kind of settings, and in every kind derived from it."""
    return {name for name, _, _ in kind.rules()}.union(*map(_names_in, kind.__subclasses__()))


def _descriptor(default: Any, rule: Rule) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=rule.description, read_only=not rule.live, dynamic_typing=True
    )
    if rule.choices:
        descriptor.additional_constraints = f"One of {', '.join(rule.choices)}."
    elif math.isfinite(rule.high) and isinstance(default, int):
        descriptor.integer_range = [IntegerRange(from_value=rule.low, to_value=rule.high)]
    elif math.isfinite(rule.high):
        limits = FloatingPointRange(from_value=float(rule.low), to_value=float(rule.high))
        descriptor.floating_point_range = [limits]
    return descriptor
