"""Puts a track in order, and tests its clock against its positions."""

import math

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.logs.log import NAMED, Log, LogOptions, Segment, in_order
from ccmle_ros.sensing.gps import Fix
from ccmle_ros.sensing.pose import Pose

# A clock jitters if it is out by at most this many rows or seconds.
JITTER_ROWS, JITTER_SECONDS = 5, 3.0

Track = list[Fix | Pose]


def put_in_order(log: Log, options: LogOptions) -> None:
    """Sort each segment by time, without what repeats. With no times, samples count as steps."""
    if options.time_column.lower() == "none" or not log.timed:
        _count_steps(log)
    elif log.mode not in (*NAMED, "commands") and log.format != "bag":  # a bag has arrivals
        log.segments = [Segment(name, _ordered(part, log, options)) for name, part in log.segments]


def _count_steps(log: Log) -> None:
    if log.mode == "commands":
        log.mode = "grid"
        log.notes.add("commands need a clock, so only the poses are used")
        log.segments = [Segment("", [one for one in log.samples if isinstance(one, Pose)])]
    if log.timed or not all(math.isfinite(sample.time) for sample in log.samples):
        for _, samples in log.segments:
            samples[:] = [sample._replace(time=float(t)) for t, sample in enumerate(samples)]
    log.timed = False


def _ordered(samples: Track, log: Log, options: LogOptions) -> Track:
    stamped = [sample for sample in samples if math.isfinite(sample.time)]
    distinct = list(dict.fromkeys(stamped))
    log.skipped["unreadable time"] += len(samples) - len(stamped)
    log.skipped["repeated"] += len(stamped) - len(distinct)
    result = by_time = in_order(distinct, notes := set[str]())
    if len(result) > 5 and result not in (distinct, distinct[::-1]):
        result = _compared(distinct, result, log, options)
    log.notes |= notes if result is by_time else set()
    times = np.array([sample.time for sample in result])
    ticks = np.diff(np.unique(times))
    coarse = 0 < len(ticks) < len(result) / 2 - 1 and np.median(ticks) > 1
    return _restamped(result, times) if coarse else result


def _compared(written: Track, by_time: Track, log: Log, options: LogOptions) -> Track:
    """Return the track in the order that its positions bear out."""
    places = dict(zip(map(id, written), range(len(written)), strict=True))
    origins = np.array([places[id(sample)] for sample in by_time])
    if origins[-1] < origins[0]:
        written, origins = written[::-1], len(origins) - 1 - origins
    detour = _length(by_time) / (_length(written) or math.inf)
    times = np.array([sample.time for sample in by_time])
    near = abs(origins - np.arange(len(origins))) <= JITTER_ROWS
    near |= abs(times - [sample.time for sample in written]) <= JITTER_SECONDS
    if detour > 1.02 and near.mean() > 0.9:
        log.notes.add("the clock jitters, so the rows keep their order and its times are sorted")
        return _restamped(written, times)
    if (abs(np.diff(origins)) != 1).mean() > 0.1 and detour > 1.5 and not options.track_column:
        raise ValueError(
            f"in order of time, the track is {detour:.1f} times as long as in the file's; "
            "give another --time-column or none, or part it with --track-column"
        )
    return by_time


def _length(samples: Track) -> float:
    places = np.array([one[1:3] for one in samples if getattr(one, "valid", True)]).reshape(-1, 2)
    limit = 360 if isinstance(samples[0], Fix) else 1e12
    places = places[(abs(places) <= limit).all(axis=1) & places.any(axis=1)]
    return float(np.hypot(*np.diff(places, axis=0).T).sum())


def _restamped(samples: Track, times: Vector) -> Track:
    """Give the samples these times. Those that share one are spread over a tick of the clock."""
    stamps, first, group, count = np.unique(times, True, True, True)
    tick = np.diff(stamps).min() if len(stamps) > 1 else 0.0
    spread = times + tick * (np.arange(len(times)) - first[group]) / count[group]
    return [one._replace(time=t) for one, t in zip(samples, spread.tolist(), strict=True)]
