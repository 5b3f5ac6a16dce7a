"""What a log holds once it is read, and the options for reading it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, TypeVar

from ccmle_ros.inputs.drops import Drops
from ccmle_ros.inputs.settings import Settings, setting
from ccmle_ros.sensing.driving import Command
from ccmle_ros.sensing.gps import Fix
from ccmle_ros.sensing.pose import Pose
from ccmle_ros.sensing.track import Stamped

SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "days": 86400.0}


@dataclass(frozen=True)
class LogOptions(Settings):
    """What to assume instead of finding it out."""

    format: str = setting(
        "auto", "The kind of file.", choices=("auto", "csv", "gpx", "nmea", "bag")
    )
    mode: str = setting(
        "auto",
        "What to learn from.",
        choices=("auto", "gps", "commands", "grid", "transitions", "outcomes"),
    )
    topic: str = setting("", "The bag's topic of fixes or poses.")
    command_topic: str = setting("", "The bag's topic of velocity commands.")
    encoding: str = setting("", "The text encoding, such as cp1251.")
    delimiter: str = setting("", "The character between columns, or 'tab'.")
    decimal: str = setting("auto", "The decimal mark.", choices=("auto", "point", "comma"))
    header: str = setting("", "Column names for a table with none, such as time,lat,lon.")
    date_order: str = setting("auto", "How to read 01/02/2024.", choices=("auto", "dmy", "mdy"))
    time_unit: str = setting("auto", "The unit of numeric times.", choices=("auto", *SECONDS))
    time_column: str = setting("", "The column of times, or 'none' to go by row order.")
    lat_column: str = setting("", "The column of latitudes.")
    lon_column: str = setting("", "The column of longitudes.")
    x_column: str = setting("", "The column of positions east, in metres.")
    y_column: str = setting("", "The column of positions north, in metres.")
    state_column: str = setting("", "The column of states.")
    action_column: str = setting("", "The column of actions.")
    next_column: str = setting("", "The column of next states, if not the next row's state.")
    outcome_column: str = setting("", "The column of named outcomes.")


class Step(NamedTuple):
    """A transition by name. A lone outcome has no state or action."""

    time: float
    state: str
    action: str
    outcome: str


@dataclass
class Log:
    """Samples in order of time. `mode` says which list is filled."""

    mode: str
    source: str
    skipped: Drops
    fixes: list[Fix] = field(default_factory=list)
    motion: list[Pose | Command] = field(default_factory=list)
    arrivals: list[float] = field(default_factory=list)  # of `motion`, if it has commands
    steps: list[Step] = field(default_factory=list)
    timed: bool = True  # False if row order stands in for time
    notes: set[str] = field(default_factory=set)


Sample = TypeVar("Sample", bound=Stamped)


def in_order(samples: Sequence[Sample]) -> list[Sample]:
    """Sort by time. In a file that runs backwards, equal times run backwards too."""
    trend = sum((b.time > a.time) - (b.time < a.time) for a, b in pairwise(samples))
    return sorted(samples[::-1] if trend < 0 else samples, key=lambda sample: sample.time)
