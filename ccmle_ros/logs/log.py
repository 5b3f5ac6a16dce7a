"""What a log holds once it is read, and the options for reading it."""

import io
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

from ccmle_ros.inputs.drops import Drops
from ccmle_ros.inputs.settings import Settings, setting
from ccmle_ros.sensing.layers import read_layers
from ccmle_ros.sensing.track import Stamped

SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "days": 86400.0}
FORMATS = "csv gpx nmea bag kml igc json xlsx ulog dataflash tcx tlog"
ANGLES = ("deg", "rad", "e7", "e6", "ddmm", "semicircles")


@dataclass(frozen=True)
class LogOptions(Settings):
    """What to assume instead of finding it out."""

    format: str = setting("auto", "The kind of file.", choices=("auto", *FORMATS.split()))
    mode: str = setting(
        "auto",
        "What to learn from.",
        choices=("auto", "gps", "commands", "grid", "transitions", "outcomes", "skills"),
    )
    topic: str = setting("", "The bag's topic of fixes or poses.")
    command_topic: str = setting("", "The bag's topic of velocity commands.")
    commands: str = setting("", "A second table, of the velocity commands that go with the poses.")
    track: str = setting("", "Learn from this one vehicle, animal or episode.")
    layers: Any = setting(
        "",
        "Learn the wind at each of these altitudes, in metres: a list, or FIRST:LAST:STEP.",
        parse=read_layers,
    )
    encoding: str = setting("", "The text encoding, such as cp1251.")
    delimiter: str = setting("", "The character between columns, or 'tab'.")
    decimal: str = setting("auto", "The decimal mark.", choices=("auto", "point", "comma"))
    header: str = setting("", "Column names for a table with none, such as time,lat,lon.")
    date_order: str = setting(
        "auto", "How to read 01/02/2024.", choices=("auto", "dmy", "mdy", "ymd")
    )
    time_unit: str = setting(
        "auto", "The unit of numeric times.", choices=("auto", *SECONDS, "hhmmss")
    )
    angle_unit: str = setting(
        "auto", "The unit of latitudes and longitudes.", choices=("auto", *ANGLES)
    )
    time_column: str = setting("", "The column of times, or 'none' to go by row order.")
    lat_column: str = setting("", "The column of latitudes.")
    lon_column: str = setting("", "The column of longitudes.")
    altitude_column: str = setting("", "The column of altitudes, for --layers.")
    x_column: str = setting("", "The column of positions east, in metres.")
    y_column: str = setting("", "The column of positions north, in metres.")
    state_column: str = setting("", "The column of states.")
    action_column: str = setting("", "The column of actions.")
    next_column: str = setting("", "The column of next states, if not the next row's state.")
    outcome_column: str = setting("", "The column of named outcomes.")
    skill_column: str = setting("", "The column that says what was tried, or 'none'.")
    track_column: str = setting("", "The column of vehicles, animals or episodes, or 'none'.")
    status_column: str = setting("", "The column that says whether there was a fix, or 'none'.")


NAMED = ("transitions", "outcomes", "skills")  # the modes whose samples are no positions


class Step(NamedTuple):
    """A transition by name. A lone outcome has no state and no action."""

    time: float
    state: str
    action: str
    outcome: str


class Segment(NamedTuple):
    """Fixes, poses or steps, which may be joined. A track may have several."""

    track: str
    samples: list[Any]


@dataclass
class Log:
    """`mode` says what the samples are. With "commands" there is one segment, of all kinds."""

    mode: str
    format: str
    skipped: Drops
    segments: list[Segment] = field(default_factory=list)
    arrivals: list[float] = field(default_factory=list)  # of each sample, with "commands"
    columns: list[str] = field(default_factory=list)  # or topics
    units: dict[str, str] = field(default_factory=dict)
    timed: bool = True  # False if row order stands in for time
    commanded: bool = True  # False if the wheels stand in for the commands
    regrouped: bool = False  # whether its tracks take turns in the file
    balloon: bool = False
    notes: set[str] = field(default_factory=set)

    @property
    def samples(self) -> list[Any]:
        """Those of all segments."""
        return [sample for segment in self.segments for sample in segment.samples]

    @property
    def source(self) -> str:
        """What was read, in a phrase."""
        if self.format == "bag":
            return f"bag, {' and '.join(self.columns)}"
        tabular = self.format in ("CSV", "JSON", "xlsx") and self.columns
        return f"table, columns {', '.join(self.columns)}" if tabular else self.format


Sample = TypeVar("Sample", bound=Stamped)


def in_order(samples: Sequence[Sample], notes: set[str]) -> list[Sample]:
    """Sort by time, and say so. In a file that runs backwards, equal times run backwards too."""
    trend = Counter((b.time > a.time) - (b.time < a.time) for a, b in pairwise(samples))
    if trend[-1]:
        how = "were out of order" if trend[1] else "run backwards"
        notes.add(f"{'some' if trend[1] else 'the'} rows {how}, and were sorted by time")
    backwards = trend[-1] > trend[1]
    return sorted(samples[::-1] if backwards else samples, key=lambda sample: sample.time)


def fix_log(kind: str, segments: Iterable[Segment], skipped: Drops) -> Log:
    """Return a log of fixes in the order of the file. If a third have no time, all are steps."""
    log = Log("gps", kind, skipped, [one for one in segments if one.samples])
    stamped = [math.isfinite(fix.time) for fix in log.samples]
    log.units, log.timed = {"position": "deg"}, 3 * sum(stamped) > 2 * len(stamped)
    if not log.timed:
        log.notes.add(
            f"{'many' if any(stamped) else 'the'} points have no times, so they count as steps"
        )
    return log


@contextmanager
def library_errors(kind: str) -> Iterator[None]:
    """Turn whatever a format's library raises into one clean line, and keep it from printing."""
    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            yield
    except ImportError:
        raise
    except Exception as error:
        cause = re.sub(r"\bb(['\"]).*", "", " ".join(str(error).split()))[:200]
        raise ValueError(f"the {kind} cannot be read: {cause or 'it is damaged'}") from None
