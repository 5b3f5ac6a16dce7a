"""A log as a model and its transitions, through the same sensing code as the nodes."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from ccmle_ros.estimation.row import MAX_OUTCOMES
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.logs.log import Log, Step
from ccmle_ros.model import Model, model_path
from ccmle_ros.model.transition import Transition
from ccmle_ros.sensing.cells import GridCells, Visit
from ccmle_ros.sensing.commands import CommandOutcomes
from ccmle_ros.sensing.driving import Command, Driving
from ccmle_ros.sensing.gps import COMPASS, GpsMoves, GpsSettings, nearest_direction
from ccmle_ros.sensing.pose import Pose, PoseSettings
from ccmle_ros.traction.learner import TractionLearner
from ccmle_ros.traction.settings import TractionSettings


@dataclass
class Sensed:
    """`track` has the usable positions: (longitude, latitude), or (x, y)."""

    model: Model
    transitions: list[Transition] = field(default_factory=list)
    track: list[tuple[float, float]] = field(default_factory=list)
    traction: dict[str, Any] | None = None  # at the end, for a log with commands
    traction_history: list[tuple[float, ...]] = field(default_factory=list)  # as on the topic
    learner: TractionLearner | None = None


def sense(log: Log, settings: dict[str, Any], model: Model | None) -> Sensed:
    """Return the transitions of a log. `settings` has those sensing settings that were given."""
    if model and log.mode != "transitions":
        raise ValueError("--model is for tables of states and actions")
    if log.mode in ("transitions", "outcomes"):
        return _named(log, model)
    if not log.timed:
        settings = {"max_speed": 0, "max_gap": 0, "stay_after": 0} | settings
    if log.mode == "gps":
        moves = GpsMoves(_settings(GpsSettings, settings))
        return _follow(log, Model.load(model_path("balloon")), log.fixes, moves.update)
    if log.mode == "grid":
        moves_model = _single_row("moves", [*COMPASS, "stay"])
        return _follow(
            log, moves_model, log.motion, _CellMoves(_settings(PoseSettings, settings)).update
        )
    return _driven(log, _settings(PoseSettings, settings), _settings(TractionSettings, settings))


def _driven(log: Log, sensing: PoseSettings, settings: TractionSettings) -> Sensed:
    driving, outcomes = Driving(sensing), CommandOutcomes(sensing)
    learner, arrivals = TractionLearner(settings), iter(log.arrivals)
    figures: list[tuple[float, ...]] = []

    def update(sample: Pose | Command) -> Transition | None:
        arrived, leg = next(arrivals, math.nan), None
        if isinstance(sample, Command):
            driving.command(sample, arrived)
            return None
        try:
            leg = driving.update(sample, arrived)
        finally:
            if learner.update(sample.time, leg):
                figures.append((sample.time, *learner.wheels.traction()))
        return outcomes.update(leg) if leg else None

    sensed = _follow(log, Model.load(model_path("commands")), log.motion, update)
    wheels = learner.wheels
    sensed.traction_history, sensed.learner = figures, learner
    sensed.traction = wheels.traction()._asdict() | {
        "not_yet_measured": wheels.untried(),
        "warnings": wheels.complaints(settings),
    }
    return sensed


def _settings(kind: Any, given: dict[str, Any]) -> Any:
    return kind(**{name: given[name] for name, _, _ in kind.rules() if name in given})


def _follow(
    log: Log, model: Model, samples: Iterable[Any], update: Callable[[Any], Transition | None]
) -> Sensed:
    sensed = Sensed(model)
    for sample in samples:
        try:
            transition = update(sample)
        except Dropped as dropped:
            log.skipped.add(dropped)
            continue
        if transition:
            sensed.transitions.append(transition)
        if not isinstance(sample, Command):
            planar = isinstance(sample, Pose)
            sensed.track.append(
                (sample.x, sample.y) if planar else (sample.longitude, sample.latitude)
            )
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
    if not log.steps:
        return Sensed(model or _single_row("outcomes", ["none"]))
    sensed = Sensed(model or _inferred(log.steps))
    model = sensed.model
    states, actions = (
        {name.casefold(): index for index, name in enumerate(names)}
        | {name: index for index, name in enumerate(names)}
        for names in (model.states, model.actions)
    )
    for t, *names in log.steps:
        found = [
            known.get(name, known.get(name.casefold())) if name else 0
            for name, known in zip(names, (states, actions, states), strict=True)
        ]
        if found[0] is None or found[1] is None or found[2] is None:
            log.skipped["not in the model"] += 1
        else:
            sensed.transitions.append(Transition(found[0], found[1], found[2], t))
    return sensed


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
