"""What a model is made of, and how large it may be."""

from dataclasses import dataclass
from typing import NamedTuple

MAX_STATES = 100_000
MAX_ENTRIES = 500_000
MAX_CELLS = 2_500_000  # successors over all entries, and learned rows × the most outcomes


class Row(NamedTuple):
    """One unknown distribution."""

    name: str
    outcomes: tuple[str, ...]
    epsilon: float | tuple[float, ...] | str | None = None


class Entry(NamedTuple):
    """One action in one state. It has either a learned `row` or known `probabilities`."""

    state: int
    action: int
    reward: float
    successors: tuple[int, ...]
    row: int | None = None
    probabilities: tuple[float, ...] = ()
    # Beside a wall, several outcomes leave a robot in place. This one gets the credit.
    staying: int | None = None


@dataclass(frozen=True)
class Parts:
    """A model, as its readers produce it."""

    states: tuple[str, ...]
    actions: tuple[str, ...]
    rows: tuple[Row, ...]
    entries: tuple[Entry, ...]
    grid: tuple[int, int] | None = None


def check_size(what: str, size: int, limit: int) -> None:
    """Refuse a model that is too large."""
    if size > limit:
        raise ValueError(f"{size:,} {what} is over the limit of {limit:,}")
