"""A robot's skills, from its actions' statuses and its named outcomes: live, or in a replay."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ccmle_ros.inputs.settings import Settings, setting
from ccmle_ros.learning.saved_file import SavedFile
from ccmle_ros.monitors.events import Events, Finding
from ccmle_ros.monitors.skills.attempts import Attempt, Meaning, meaning
from ccmle_ros.monitors.skills.decline import FULL, THRESHOLDS
from ccmle_ros.monitors.skills.goals import RESULTS, Ended, Goal, Goals
from ccmle_ros.monitors.skills.rows import SkillRows
from ccmle_ros.monitors.skills.skill import CAUSES, Skill


@dataclass(frozen=True)
class SkillsSettings(Settings):
    """What the user may ask of the skills."""

    min_success: float = setting(
        0.0, "Also warn of a skill that succeeds less often than this. 0: never.", 0, 1, live=True
    )


class Statuses(NamedTuple):
    """An action's status message, and when it came."""

    time: float
    skill: str
    goals: list[Goal]


def skills_file(path: str | Path) -> SavedFile:
    """Return the checkpoint of the skills."""
    return SavedFile(Path(path).expanduser(), "skills checkpoint")


class SkillsMonitor:
    """Gives each attempt to its skill's tests, and to its row.

    Attributes:
        rows: In a replay, several robots may share them.
        goals: Those of each skill that is a ROS action.
        listener: Hears of each attempt that is counted.
    """

    FORGOTTEN = "every skill is forgotten"

    def __init__(
        self, settings: SkillsSettings, events: Events | None = None, rows: SkillRows | None = None
    ) -> None:
        self.settings, self.events = settings, events or Events()
        self.rows = rows or SkillRows()
        self.skills: dict[str, Skill] = {}
        self.goals: dict[str, Goals] = {}
        self.listener: Callable[[Attempt], None] = lambda attempt: None

    def reset(self, now: float) -> None:
        """Forget every skill. The goals stay, or those that are still listed would count again."""
        self.events.end_all(CAUSES, now)
        self.rows, self.skills = SkillRows(), {}

    def update(self, reading: Attempt | Statuses) -> None:
        """Take an attempt or a status message, or raise Dropped."""
        self.watch(reading.time)
        if isinstance(reading, Attempt):
            if meaning(reading.result) is not Meaning.PROGRESS:
                self._add(reading)
        else:
            now, name, listed = reading
            self._take(name, self.goals.setdefault(name, Goals()).update(listed, now), now)
            self.see_server(name, True, now)
        if reading.skill in self.skills:
            self._watch(reading.skill, reading.time)

    def watch(self, now: float) -> None:
        """Let time pass, in which a goal may come to hang."""
        for name in self.goals.keys() & self.skills.keys():
            if self.goals[name].oldest() is not None:
                self._watch(name, now)

    def see_server(self, name: str, present: bool, now: float) -> None:
        """Take whether an action's server is there. One that leaves with no goal is no fault."""
        if present:
            self.events.release("down", name)
            self.events.end("down", name, now)
        elif name in self.goals and self.goals[name].oldest() is not None:
            self._take(name, self.goals[name].lose(), now)
            self._watch(name, now)

    def set_limits(self, settings: SkillsSettings, now: float) -> None:
        """Take new settings, and hold each skill against them."""
        self.settings = settings
        for skill in self.skills.values():
            skill.compare(now, settings.min_success)

    def state(self) -> dict[str, Any]:
        """Return all that was learned, as plain data."""
        return self.rows.state() | {
            "skills": {name: skill.state() for name, skill in self.skills.items()},
            "goals": {name: goals.state() for name, goals in self.goals.items()},
        }

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a saved state. A faulty one changes nothing."""
        rows = SkillRows(state)
        saved = state["skills"] if "skills" in state else _from_declines(state, rows)
        skills = {name: Skill(name, self.events, one) for name, one in saved.items()}
        goals = {name: Goals(one) for name, one in state["goals"].items()}
        self.rows, self.skills, self.goals = rows, skills, goals
        for skill in skills.values():
            skill.resume(rows.estimator.last_time or 0.0)
        self.set_limits(self.settings, rows.estimator.last_time or 0.0)

    def _take(self, name: str, ended: list[Ended], now: float) -> None:
        if lost := sum(goal.lost for goal in ended):
            text = f"the server of {name} died with {lost} goal{'s' * (lost != 1)} running"
            self.events.report("down", name, now, Finding(text, {"goals": lost}))
        for result, seconds, died in ended:
            self.rows.declare(name, list(RESULTS.values()))
            reason = "its server died" if died else ""
            self._add(Attempt(now, name, result, reason, seconds=seconds))

    def _add(self, attempt: Attempt) -> None:
        self.rows.add(attempt.skill, attempt.result, attempt.time)
        if attempt.skill not in self.skills:
            self.skills[attempt.skill] = Skill(attempt.skill, self.events)
            self.skills[attempt.skill].resume(attempt.time)
        self.listener(attempt)
        self.skills[attempt.skill].add(attempt, self.settings.min_success)

    def _watch(self, name: str, now: float) -> None:
        self.skills[name].watch(now, self.goals[name].oldest() if name in self.goals else None)


def _from_declines(state: dict[str, Any], rows: SkillRows) -> dict[str, Any]:
    """Read the older form, in which a skill had only its attempts and its aim."""
    return {
        name: {
            "results": rows.totals(name),
            "aim": state["aims"].get(name, ""),
            "decline": decline,
            "recent": [FULL * (mark == "0") for mark in decline["attempts"][-THRESHOLDS.recent :]],
        }
        for name, decline in state["declines"].items()
    }
