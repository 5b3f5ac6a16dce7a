"""Whether a reading of positions makes sense, and the limits that suit its sampling."""

import math
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.logs.log import Log, Segment
from ccmle_ros.sensing.gps import METRES_PER_DEGREE, Fix, wgs84
from ccmle_ros.sensing.pose import Pose

# By mode, in m/s: no track is typically slower if its times are seconds, nor faster at all.
SLOWEST, FASTEST = 0.005, {"gps": 400.0, "grid": 150.0, "commands": math.inf}
FINER = {"s": ["ms", "us", "ns"], "ms": ["us", "ns"], "us": ["ns"]}
FAULTS = {
    "jump": "see --max-speed, --time-unit and --track-column",
    "out of range": "see --angle-unit, --lat-column and --lon-column",
    "not finite": "see --decimal, and the columns that were chosen",
    "unreadable time": "see --time-column, which may be none",
    "too many fields": "see --delimiter and --header",
    "unreadable": "the file is damaged",
}
USUAL_LOSSES = {"no fix", "no position", "other tracks", "second receiver", "end of an episode"}
USUAL_LOSSES |= {"break at max_gap", "repeated header"}


class Hops(NamedTuple):
    """Between each two neighbouring positions of a segment."""

    seconds: Any
    metres: Any

    def speeds(self) -> Any:
        """Return those that can be measured, or one of 0."""
        timed = self.seconds > 0
        return self.metres[timed] / self.seconds[timed] if timed.any() else np.zeros(1)

    def usual_gap(self) -> float:
        """Return the median time between positions."""
        return float(np.median(self.seconds[self.seconds > 0])) if (self.seconds > 0).any() else 0.0


def places(samples: list[Any], geographic: bool) -> Any:
    """Return time and two coordinates of each sample that has a usable position."""
    found = [s[:3] for s in samples if isinstance(s, Pose) or (isinstance(s, Fix) and s.valid)]
    table = np.fromiter(chain.from_iterable(found), float).reshape(-1, 3)
    usable = np.isfinite(table).all(axis=1) & (abs(table[:, 1:]) < 1e12).all(axis=1)
    return table[
        usable & (abs(table[:, 1]) <= 90) & table[:, 1:].any(axis=1) if geographic else usable
    ]


def hops_of(tracks: list[Any], geographic: bool) -> Hops:
    """Return the hops within each of some tables of `places`."""
    seconds = np.concatenate([[], *(np.diff(track[:, 0]) for track in tracks)])
    return Hops(seconds, np.concatenate([[], *(_apart(track, geographic) for track in tracks)]))


def suited_limits(
    log: Log, defaults: Any, given: dict[str, Any], one_track: bool
) -> dict[str, Any]:
    """Check a log of positions, and return `max_gap` and `max_speed` for it.

    A count of time in a unit that only its size spoke for is first put right.
    """
    geographic = log.mode == "gps"
    tracks = [places(segment.samples, geographic) for segment in log.segments]
    if log.mode != "commands" and not one_track:
        _refuse_mingled(tracks, geographic, float(given.get("cell_size", defaults.cell_size)))
    if not log.timed:
        return {"max_speed": 0, "max_gap": 0, "stay_after": 0}
    hops = _in_seconds(log, hops_of(tracks, geographic))
    usual, brisk = np.quantile(hops.speeds(), [0.5, 0.9])
    rounding = 1.5 * _rounding(tracks) * (METRES_PER_DEGREE if geographic else 0)
    rounding /= max(hops.usual_gap(), 1.0)
    if usual > FASTEST[log.mode] + rounding and "max_speed" not in given:
        raise ValueError(f"the typical speed would be {usual:,.0f} m/s; {FAULTS['jump']}")
    return {
        "max_gap": min(max(defaults.max_gap, 5 * hops.usual_gap()), 1e9),
        "max_speed": min(max(defaults.max_speed, min(3 * brisk, 10 * usual)) + rounding, 1e6),
    }


def check_share(log: Log, used: int, given: dict[str, Any]) -> None:
    """Refuse a reading that fails on a third of the rows, and warn of a tenth."""
    for reason, count in log.skipped.items():
        advice = f"; {FAULTS[reason]}" if reason in FAULTS else ""
        text = f"{count:,} rows were left out ({reason}) and {used:,} used{advice}"
        if advice and count > max(used / 2, 2) and not (reason == "jump" and "max_speed" in given):
            raise ValueError(text)
        if count > max(used / 10, 2) and reason not in USUAL_LOSSES:
            log.notes.add(text)
    if log.skipped["no fix"] > used and log.format in ("CSV", "JSON", "xlsx"):
        log.notes.add("most rows have no fix; if a column of status misled, see --status-column")


def _apart(track: Any, geographic: bool) -> Any:
    start, end = track[:-1], track[1:]
    if geographic and len(start):
        return np.ravel(wgs84().inv(start[:, 2], start[:, 1], end[:, 2], end[:, 1])[2])
    return np.hypot(*(end - start)[:, 1:].T)


def _in_seconds(log: Log, hops: Hops) -> Hops:
    """Time since boot does not tell its unit by its size, but the speeds do."""
    unit = log.units.get("time", "")
    if not unit.endswith("?"):
        return hops
    log.units["time"] = unit = unit[:-1]
    moving = hops.speeds()[hops.speeds() > 0]
    if log.mode == "commands" or not len(moving) or hops.usual_gap() < 20:
        return hops
    speed = np.median(moving)
    # What reads as a recent date may truly be a slow animal.
    if speed > (SLOWEST / 50 if 6e8 < log.samples[0].time < 4e9 else SLOWEST):
        return hops
    least = 0.3 if log.mode == "gps" else 0.03
    for power, finer in enumerate(FINER.get(unit, []), 1):
        if speed * 1000**power >= least or finer == "ns":
            scale = 1000.0**-power
            log.segments = [
                Segment(name, [sample._replace(time=sample.time * scale) for sample in samples])
                for name, samples in log.segments
            ]
            log.units["time"] = finer
            log.notes.add(f"by the speeds, the times are in {finer}; --time-unit overrides that")
            return Hops(hops.seconds * scale, hops.metres)
    return hops


def _rounding(tracks: list[Any]) -> float:
    """Return the step to which coordinates were rounded, if it is coarse."""
    values = np.concatenate([[], *(track[:, 1:].ravel() for track in tracks)])
    steps = (10.0**-digits for digits in range(1, 4))
    return next(
        (step for step in steps if (abs(values / step - np.round(values / step)) < 1e-6).all()), 0.0
    )


def _refuse_mingled(tracks: list[Any], geographic: bool, cell_size: float) -> None:
    """Where vehicles take turns, a position is far nearer to an earlier one than to the last."""
    for track in (track[:5000] for track in tracks if len(track) >= 16):
        lags = range(1, min(len(track) // 2, 40))
        points = _on_sphere(track) if geographic else track[:, 1:].T
        last, *earlier = (
            np.linalg.norm(points[:, lags[-1] :] - points[:, lags[-1] - lag : -lag], axis=0)
            for lag in lags
        )
        nearest = np.min(earlier, axis=0)
        mingled = (last > 3 * cell_size) & (nearest > 0) & (nearest < last / 5)
        if mingled.mean() > 0.4:
            raise ValueError(
                "the positions jump to and fro, as if of several vehicles; name their column "
                "with --track-column, or give --track-column none"
            )


def _on_sphere(track: Any) -> Any:
    """Return x, y and z in metres. Chords are near enough here, and far quicker than geodesics."""
    latitude, longitude = np.radians(track[:, 1:].T)
    east, front = np.cos(latitude) * [np.sin(longitude), np.cos(longitude)]
    return math.degrees(METRES_PER_DEGREE) * np.array([front, east, np.sin(latitude)])
