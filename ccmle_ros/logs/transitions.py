"""A log as a model and its transitions, through the same sensing code as the nodes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median
from typing import Any
from unicodedata import normalize

import numpy as np

from ccmle_ros.estimation.row import MAX_OUTCOMES
from ccmle_ros.inputs.clock import FIRST_STAMP
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.logs.log import NAMED, Log, Step
from ccmle_ros.logs.monitored import Attempts, Drive, Monitored
from ccmle_ros.logs.plausibility import check_share, hops_of, places, suited_limits
from ccmle_ros.model import Model, model_path
from ccmle_ros.model.transition import Transition
from ccmle_ros.monitors.skills.monitor import SkillsSettings
from ccmle_ros.monitors.traction.settings import TractionSettings
from ccmle_ros.sensing.cells import GridCells, Visit
from ccmle_ros.sensing.gps import COMPASS, GpsMoves, GpsSettings, nearest_direction
from ccmle_ros.sensing.layers import LayerMoves, Layers
from ccmle_ros.sensing.pose import Pose, PoseSettings


@dataclass
class Sensed:
    """`tracks` has the usable positions of each segment: (longitude, latitude), or (x, y)."""

    model: Model
    transitions: list[Transition] = field(default_factory=list)
    tracks: list[Any] = field(default_factory=list)
    read: dict[str, Any] = field(default_factory=dict)  # what was read, for the summary
    monitored: Monitored | None = None  # for a log with commands, or of skills


def sense(
    log: Log,
    settings: dict[str, Any],
    model: Model | None,
    one_track: bool = False,
    layers: Layers | None = None,
) -> Sensed:
    """Return the transitions of a log, or refuse it if it is not plausible.

    `settings` has those sensing settings that were given. `one_track`: the user has said so.
    """
    if model and log.mode != "transitions":
        raise ValueError("--model is for tables of states and actions")
    if layers and not (log.mode == "gps" and log.timed):
        raise ValueError("--layers needs fixes with times")
    if log.mode in NAMED:
        _chain(log)
        sensed = _named(log, model) if log.mode != "skills" else _attempts(log, settings)
        sensed.read = _described(log, len(sensed.transitions), [step.time for step in log.samples])
    else:
        kind = GpsSettings if log.mode == "gps" else PoseSettings
        limits = suited_limits(log, _settings(kind, settings), settings, one_track)
        sensing = _settings(kind, limits | settings)
        _chain(log)
        if log.mode == "commands":
            sensed = _driven(log, sensing, _settings(TractionSettings, settings))
        elif layers:
            sensed = _aloft(log, layers, sensing)
        elif log.mode == "gps":
            sensed = _follow(log, _moves_model(log), sensing, lambda: GpsMoves(sensing).update)
        else:
            cells = _single_row("moves", [*COMPASS, "stay"])
            sensed = _follow(log, cells, sensing, lambda: _CellMoves(sensing).update)
    check_share(log, sensed.read["used"], settings)
    sensed.transitions.sort(key=lambda transition: transition.time)
    return sensed


def _chain(log: Log) -> None:
    """Lay segments end to end if each counts its own time, and not if they share a clock."""
    robots = log.mode == "skills" and any(getattr(one, "robot", "") for one in log.samples[:1])
    if len(log.segments) < 2 or (log.mode in NAMED and not log.timed):  # rows keep their order
        return
    if log.units.get("time") == "time of day" or robots:
        return
    spans = [(samples[0].time, samples[-1].time) for _, samples in log.segments]
    if min(spans)[0] >= FIRST_STAMP or all(a[1] < b[0] for a, b in pairwise(sorted(spans))):
        return
    if log.regrouped:
        log.notes.add("each track counts its own time, so they are learned one after another")
    gaps = [b.time - a.time for _, samples in log.segments for a, b in pairwise(samples)]
    gap, end = median([gap for gap in gaps if gap > 0] or [1.0]), spans[0][1]
    for _, samples in log.segments[1:]:
        offset = end + gap - samples[0].time
        samples[:] = [sample._replace(time=sample.time + offset) for sample in samples]
        end = samples[-1].time


def _described(log: Log, used: int, times: list[float]) -> dict[str, Any]:
    names = {segment.track for segment in log.segments}
    return {
        "format": log.format,
        "columns": log.columns,
        "units": {what: unit.rstrip("?") for what, unit in log.units.items()},
        "tracks": len(names) if names != {""} else len(log.segments),
        "used": used,
        "time_span": [min(times), max(times)] if times and log.timed else None,
    }


def _moves_model(log: Log) -> Model:
    """Return the model that `gps_robot` has, whose row is the wind only for a balloon."""
    model = Model.load(model_path("balloon"))
    if not log.balloon:
        model.rows = (model.rows[0]._replace(name="moves"),)
    return model


def _aloft(log: Log, layers: Layers, sensing: GpsSettings) -> Sensed:
    heights = [fix.altitude for fix in log.samples if math.isfinite(fix.altitude or math.nan)]
    if not heights:
        raise ValueError("--layers needs altitudes, and none was read; see --altitude-column")
    if all(layers.band(height) is None for height in heights):
        raise ValueError(f"the fixes lie from {min(heights):g} to {max(heights):g} m, in no layer")
    return _follow(log, layers.model(), sensing, lambda: LayerMoves(layers, sensing).update)


def _driven(log: Log, sensing: PoseSettings, settings: TractionSettings) -> Sensed:
    drive = Drive(log, sensing, settings)
    sensed = _follow(log, Model.load(model_path("commands")), sensing, lambda: drive.update)
    sensed.monitored = drive
    return sensed


def _settings(kind: Any, given: dict[str, Any]) -> Any:
    return kind(**{name: given[name] for name, _, _ in kind.rules() if name in given})


def _follow(
    log: Log, model: Model, sensing: Any, begin: Callable[[], Callable[[Any], Any]]
) -> Sensed:
    """Run each segment through a sensor of its own."""
    sensed, geographic, tracks = Sensed(model), log.mode == "gps", []
    for segment in log.segments:
        update, used, offset, newest = begin(), [], 0.0, -math.inf
        for sample in segment.samples:
            try:
                found = update(sample)
            except Dropped as dropped:
                log.skipped.add(dropped)
                continue
            used.append(sample)
            for transition in [found] if isinstance(found, Transition) else found or ():
                # The sensor lets an earlier time through only if its clock was set back.
                offset = max(offset, newest - transition.time)
                newest = transition.time + offset
                sensed.transitions.append(transition._replace(time=newest))
        tracks.append(places(used, geographic))
    sensed.tracks = [t[:, :0:-1] if geographic else t[:, 1:] for t in tracks if len(t)]
    hops, times = hops_of(tracks, geographic), [t for track in tracks for t in track[:, 0].tolist()]
    joined = hops.seconds <= (sensing.max_gap or math.inf)
    log.skipped["break at max_gap"] += int((~joined).sum())
    distance, seconds = float(hops.metres[joined].sum()), float(hops.seconds[joined].sum())
    # Positions that are rounded, or mostly parked, have a median speed of 0.
    speed = float(np.median(hops.speeds())) or distance / (seconds or math.inf)
    sensed.read = _described(log, len(times), times)
    sensed.read |= {"distance": distance, "typical_speed": speed if log.timed else None}
    return sensed


class _CellMoves:
    """With no actions on record, what can be learned of a grid robot is which way it goes."""

    def __init__(self, settings: PoseSettings) -> None:
        self._cells = GridCells(settings)
        self._last: Visit | None = None

    def update(self, pose: Pose) -> Transition | None:
        visit = self._cells.update(pose)
        if visit is None:
            return None
        last, self._last = self._last, visit
        if last is None or visit.step != last.step + 1:
            return None
        east, north = visit.x - last.x, visit.y - last.y
        move = nearest_direction(math.degrees(math.atan2(east, north))) if east or north else 4
        return Transition(0, 0, move, pose.time)


def _single_row(name: str, outcomes: list[str]) -> Model:
    transition = {"state": outcomes[0], "action": "wait", "shares": name, "to": outcomes}
    return Model({"states": outcomes, "actions": ["wait"], "transitions": [transition]})


def _named(log: Log, model: Model | None) -> Sensed:
    steps = log.samples
    if not steps:
        return Sensed(model or _single_row("outcomes", ["none"]))
    sensed = Sensed(model or _inferred(steps))
    model = sensed.model
    states, actions = (
        {normalize("NFC", name).casefold(): index for index, name in enumerate(names)}
        | {name: index for index, name in enumerate(names)}
        for names in (model.states, model.actions)
    )
    for t, *names in steps:
        found = [
            known.get(name, known.get(name.casefold())) if name else 0
            for name, known in zip(names, (states, actions, states), strict=True)
        ]
        if found[0] is None or found[1] is None or found[2] is None:
            log.skipped["not in the model"] += 1
        else:
            sensed.transitions.append(Transition(found[0], found[1], found[2], t))
    return sensed


def _attempts(log: Log, settings: dict[str, Any]) -> Sensed:
    attempts = Attempts(log, _settings(SkillsSettings, settings))
    return Sensed(attempts.rows.estimator.model, attempts.transitions(), monitored=attempts)


def _inferred(steps: list[Step]) -> Model:
    """Return the model in which each action tried in a state can lead to any state."""
    states = sorted({name for s in steps for name in (s.state, s.outcome)} - {""}, key=str.casefold)
    if len(states) > MAX_OUTCOMES:
        raise ValueError(
            f"{len(states):,} distinct names is over the limit of {MAX_OUTCOMES:,} outcomes; "
            "check the column, or give the structure with --model"
        )
    if not steps[0].action:
        return _single_row("outcomes", states)
    pairs = sorted({(step.state, step.action) for step in steps}, key=lambda p: str(p).casefold())
    actions = sorted({action for _, action in pairs}, key=str.casefold)
    transitions = [{"state": state, "action": action, "to": states} for state, action in pairs]
    return Model({"states": states, "actions": actions, "transitions": transitions})
