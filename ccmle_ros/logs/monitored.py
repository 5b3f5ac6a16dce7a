"""Runs any monitor over a log, as a node would have run it, and keeps what it concluded."""

import math
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.learning.saved_file import SavedFile, compact
from ccmle_ros.logs.log import Log
from ccmle_ros.model.transition import Transition
from ccmle_ros.monitors.events import Event, Events, Monitor
from ccmle_ros.monitors.fleet import Fleet
from ccmle_ros.monitors.journal import write_journal
from ccmle_ros.monitors.skills.attempts import Attempt, Meaning, meaning
from ccmle_ros.monitors.skills.monitor import SkillsMonitor, SkillsSettings, skills_file
from ccmle_ros.monitors.skills.rows import SkillRows
from ccmle_ros.monitors.traction.floor import Floor
from ccmle_ros.monitors.traction.monitor import CAUSES, Reading, TractionMonitor, traction_file
from ccmle_ros.monitors.traction.settings import TractionSettings
from ccmle_ros.sensing.commands import CommandOutcomes
from ccmle_ros.sensing.pose import PoseSettings


class Monitored:
    """A monitor for each robot of a log. A subclass feeds them, and sums up."""

    def __init__(self) -> None:
        self.monitors: dict[str, Any] = {}

    def events(self) -> list[Event]:
        """Return those of every robot."""
        return [event for monitor in self.monitors.values() for event in monitor.events.all()]

    def summary(self) -> dict[str, Any]:
        """Return this monitor's own keys of `ccmle replay --json`."""
        raise NotImplementedError

    def saved(self, checkpoint: Path) -> tuple[SavedFile, Monitor]:
        """Return the file that a node with this checkpoint reads, and the monitor to put there."""
        raise NotImplementedError

    def save(self, checkpoint: Path) -> None:
        """Write what a node can start from."""
        file, monitor = self.saved(checkpoint)
        file.write(compact(monitor.state()))
        write_journal(file.path, monitor.events.all())


class Drive(Monitored):
    """A recorded drive.

    Attributes:
        history: The time and the three figures, as on `traction`.
    """

    def __init__(self, log: Log, sensing: PoseSettings, settings: TractionSettings) -> None:
        self.monitor = TractionMonitor(sensing, settings)
        self.monitor.maps.frame = ""  # there is no map, so any frame will do
        self.monitor.commanded = log.commanded
        self.monitors = {"": self.monitor}
        self.history: list[tuple[float, ...]] = []
        self._outcomes, self._arrivals = CommandOutcomes(sensing), iter(log.arrivals)
        self._highest: dict[tuple[int, int], tuple[int, float]] = {}  # and when it first cost
        self._retracted = math.inf

    def update(self, reading: Reading) -> Transition | None:
        """Take the next reading. Return the transition that it completes, or raise Dropped."""
        monitor = self.monitor
        try:
            increment = monitor.update(reading, next(self._arrivals, math.nan))
        finally:
            if monitor.report_due():
                self.history.append((monitor.floor.clock.stamp or 0, *monitor.figures.traction()))
                self._note_costs(monitor.floor)
        return increment and self._outcomes.update(increment)

    def _note_costs(self, floor: Floor) -> None:
        if floor.retracted != self._retracted:
            self._retracted = since = floor.retracted
            self._highest = {cell: one for cell, one in self._highest.items() if one[1] < since}
        for cell, cost in floor.costs("").items():
            highest, first = self._highest.get(cell, (0, floor.clock.elapsed))
            self._highest[cell] = max(highest, cost), first

    def summary(self) -> dict[str, Any]:
        """Return `traction`."""
        monitor, side = self.monitor, self.monitor.floor.cell_size
        holding = sorted(monitor.events.holding.values(), key=lambda one: one.cause in CAUSES)
        traction = monitor.figures.traction()._asdict() | {
            "not_yet_measured": monitor.figures.untried(),
            "warnings": [event.text for event in holding],
            "events": [
                _brief(one, cause=one.cause) for one in self.events() if one.cause in CAUSES
            ],
            "floor": [
                [(x + 0.5) * side, (y + 0.5) * side, cost]
                for (x, y), (cost, _) in sorted(self._highest.items())
            ],
            "normal_learned": monitor.verdicts.normal.learned,
            "calibration": monitor.verdicts.calibration(),
        }
        return {"traction": traction}

    def saved(self, checkpoint: Path) -> tuple[SavedFile, Monitor]:
        """Return the file beside the estimator's."""
        return traction_file(checkpoint), self.monitor


class Attempts(Monitored):
    """A log of skills. Each robot is judged apart, and all share the rows.

    Attributes:
        counted: The attempts that were.
    """

    def __init__(self, log: Log, settings: SkillsSettings) -> None:
        super().__init__()
        self.rows, self._settings = SkillRows(), settings
        self.counted: list[Attempt] = []
        self._losses: dict[tuple[str, str], list[float]] = defaultdict(list)
        self._fleet = Fleet(Events())
        self._unjudged: Counter[str] = Counter()  # attempts at each skill, since it was compared
        for reading in sorted(log.samples, key=lambda sample: sample.time):
            robot = getattr(reading, "robot", "")
            if robot not in self.monitors:
                self.monitors[robot] = SkillsMonitor(settings, Events(robot), self.rows)
                self.monitors[robot].listener = self._count
            try:
                self.monitors[robot].update(reading)
            except Dropped as dropped:
                log.skipped.add(dropped)
            if isinstance(reading, Attempt) and meaning(reading.result) is Meaning.PROGRESS:
                log.skipped["progress"] += 1
            if self._unjudged[reading.skill] >= len(self.monitors):
                self._compare(reading.skill, reading.time)
        for skill in list(self._unjudged):
            self._compare(skill, self.counted[-1].time)
        for goals in (one for monitor in self.monitors.values() for one in monitor.goals.values()):
            log.skipped["replaced by a newer goal"] += goals.counts["replaced"]
            log.skipped["ended unseen"] += goals.counts["unclear"]

    def events(self) -> list[Event]:
        """Return those of every robot, and of the fleet."""
        return super().events() + self._fleet.events.all()

    def transitions(self) -> list[Transition]:
        """Return the attempts in the terms of the rows' model."""
        action, results = self.rows.estimator.model.action_index, self.rows.results
        return [
            Transition(0, action(one.skill), results[one.skill].index(one.result), one.time)
            for one in self.counted
        ]

    def summary(self) -> dict[str, Any]:
        """Return `warnings`, which are those of failure, and `places`."""
        failing = [event for event in self.events() if event.cause in ("decline", "below")]
        places = [
            {"robot": robot, "skill": skill, "brier": float(np.mean(losses))}
            | {"failure": self.monitors[robot].skills[skill].places.forecasts()}
            for (robot, skill), losses in self._losses.items()
        ]
        warnings = [_brief(event, skill=event.subject) for event in failing]
        return {"warnings": sorted(warnings, key=lambda one: one["start"]), "places": places}

    def saved(self, checkpoint: Path) -> tuple[SavedFile, Monitor]:
        """Of several robots, none is the one that will start from it, so only the rows are kept."""
        alone = next(iter(self.monitors.values())) if len(self.monitors) == 1 else None
        return skills_file(checkpoint), alone or SkillsMonitor(self._settings, rows=self.rows)

    def _compare(self, skill: str, now: float) -> None:
        del self._unjudged[skill]
        robots = {name: one for name, one in self.monitors.items() if name and skill in one.skills}
        if len(robots) > 1:
            standings = {name: one.skills[skill].standing() for name, one in robots.items()}
            declining = [name for name, one in robots.items() if one.events.held("decline", skill)]
            self._fleet.judge(skill, standings, declining, now)

    def _count(self, attempt: Attempt) -> None:
        self._unjudged[attempt.skill] += 1
        self.counted.append(attempt)
        if attempt.place and meaning(attempt.result) is not Meaning.CANCELLATION:
            skill = self.monitors[attempt.robot].skills[attempt.skill]
            error = skill.places.forecast(attempt.place) - (not skill.is_success(attempt.result))
            self._losses[attempt.robot, attempt.skill].append(error**2)


def _brief(event: Event, **about: str) -> dict[str, Any]:
    return about | {"start": event.start, "end": event.end, "text": event.text}
