"""Parameter files, read here so that overrides can be merged into them.

rcl merges them too, but where an override has another type (`auto` over `0.03`) it keeps
both values, and rclpy may then use the file's.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from ccmle_ros.inputs.text import decode


def read_parameters(path: Path, node: str = "/node") -> dict[str, Any] | None:
    """Return what a file sets for the node with this full name, or None if no section names it."""
    try:
        document = yaml.safe_load(decode(path.expanduser().read_bytes()))
        sections = list(_sections(document, ""))
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from None
    except yaml.YAMLError as error:
        raise ValueError(f"{path}: not valid YAML: {' '.join(str(error).split())}") from None
    except (AttributeError, RecursionError):
        raise ValueError(
            f"{path}: parameters must stand under `/**:`, `ros__parameters:`"
        ) from None
    matching = [values for pattern, values in sections if _matches(pattern, node)]
    return (
        {name: value for values in matching for name, value in values.items()} if matching else None
    )


def _sections(document: Any, prefix: str) -> Iterator[tuple[str, dict[str, Any]]]:
    for key, inner in document.items():
        if key == "ros__parameters":
            yield prefix, dict(_flattened(inner, ""))
        else:
            yield from _sections(inner, f"{prefix}/{str(key).strip('/')}".rstrip("/"))


def _flattened(values: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value is not None:
            yield f"{prefix}{key}", value


def _matches(pattern: str, node: str) -> bool:
    """`*` stands for one part of a name, and `**` for any number."""
    parts = {"**": "(/[^/]+)*", "*": "/[^/]+"}
    regex = "".join(parts.get(part, f"/{re.escape(part)}") for part in pattern.split("/")[1:])
    return bool(re.fullmatch(regex, node))
