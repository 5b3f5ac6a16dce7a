"""Parameter files, read here so that overrides can be merged into them.

rcl merges them too, but where an override has another type (`auto` over `0.03`) it keeps
both values, and rclpy may then use the file's.
"""

from pathlib import Path
from typing import Any

import yaml

from ccmle_ros.inputs.text import decode


def read_parameters(path: Path) -> dict[str, Any]:
    """Return what a file sets under `/**`, its only key."""
    try:
        document = yaml.safe_load(decode(path.read_bytes()))
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from None
    except yaml.YAMLError as error:
        raise ValueError(f"{path}: not valid YAML: {' '.join(str(error).split())}") from None
    try:
        (section,) = document.keys()
        if section == "/**":
            return dict(document[section]["ros__parameters"])
    except (AttributeError, LookupError, TypeError, ValueError):
        pass
    raise ValueError(f"{path}: the parameters must all stand under `/**:`, `ros__parameters:`")
