"""Progress, warnings and tables for a terminal."""

import json
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ccmle_ros.inputs.checks import require
from ccmle_ros.inputs.text import printable


def note(text: str) -> None:
    """Print one line on standard error."""
    print(f"ccmle: {table([[text]])}", file=sys.stderr)


class _NoBar(nullcontext[Any]):
    """Stands in where tqdm is not installed."""

    n = 0

    def __enter__(self) -> "_NoBar":
        return self

    def update(self, steps: int = 1) -> None:
        self.n += steps


def progress(total: int | None, unit: str, delay: float = 0) -> Any:
    """Return a bar on standard error. In a log file it is redrawn only every few seconds."""
    if not find_spec("tqdm"):
        return _NoBar()
    interval = 0.1 if sys.stderr.isatty() else 5
    tqdm = require("tqdm", "plot").tqdm
    return tqdm(total=total, unit=unit, mininterval=interval, delay=delay, leave=False)


def drawn(draw: Callable[[Path], None], path: Path) -> bool:
    """Draw a picture, or say why not. A missing Matplotlib is no reason to lose a result."""
    try:
        draw(writable(path))
    except ImportError as error:
        note(f"no picture was drawn: {error}")
        return False
    return True


def table(rows: Sequence[Sequence[Any]]) -> str:
    """Return rows as aligned columns, with nothing that a terminal would act on."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    return "\n".join(lines)


def json_pieces(result: dict[str, Any] | list[Any]) -> Iterator[str]:
    """Yield JSON, with an object's lists an item at a time: the whole may be very long."""
    if isinstance(result, list):
        yield json.dumps(result)
        return
    for place, (key, value) in enumerate(result.items()):
        yield f"{', ' if place else '{'}{json.dumps(key)}: "
        if isinstance(value, Sequence) and not isinstance(value, str) and value:
            yield from (f"{', ' if i else '['}{json.dumps(item)}" for i, item in enumerate(value))
            yield "]"
        else:
            yield json.dumps(value)
    yield "}"


def writable(path: Path) -> Path:
    """Return a path whose folder exists, so that a long run does not fail at its end."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError(f"{path}: cannot write a file there")
    return path
