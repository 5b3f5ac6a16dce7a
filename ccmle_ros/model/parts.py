"""What a model is made of, and how large it may be."""

from collections.abc import Callable, Iterable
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
    prior: tuple[float, ...] | None = None  # what the untuned planner starts out believing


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
    arrival: tuple[float, ...] = ()  # a further reward for each successor


class Placement(NamedTuple):
    """Where a grid lies: the centre of cell (0, 0) and the side of a cell, in metres."""

    origin_x: float
    origin_y: float
    cell_size: float


@dataclass(frozen=True)
class Parts:
    """A model, as its readers produce it."""

    states: tuple[str, ...]
    actions: tuple[str, ...]
    rows: tuple[Row, ...]
    entries: tuple[Entry, ...]
    grid: tuple[int, int] | None = None
    per_cell: bool = False  # each free cell has a row for each move, in order
    start: tuple[int, ...] = ()
    points: tuple[tuple[float, float], ...] = ()  # of a graph's nodes


def check_size(what: str, size: int, limit: int) -> None:
    """Refuse a model that is too large."""
    if size > limit:
        raise ValueError(f"{size:,} {what} is over the limit of {limit:,}")


def reachable(start: Iterable[int], successors: Callable[[int], Iterable[int]]) -> set[int]:
    """Return these states, and all that follow from them."""
    found = set(start)
    waiting = list(found)
    while waiting:
        new = set(successors(waiting.pop())) - found
        found |= new
        waiting += new
    return found
