"""An estimator whose model grows as skills and results are named, and the warnings on them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ccmle_ros.inputs.checks import brief
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.learning.saved_file import SavedFile
from ccmle_ros.model import Model
from ccmle_ros.monitors.skills.decline import Decline
from ccmle_ros.monitors.skills.goals import Goals

MAX_SKILLS, MAX_RESULTS, MAX_LENGTH = 100, 12, 200
SETTLED = 20  # attempts, after which the result that counts as a success stays
SUCCESSES = {"succeeded", "success", "successful", "succeed", "ok", "done", "passed", "pass"}
SUCCESSES |= {"completed", "complete", "true", "yes", "1"}
FAILURES = {"aborted", "abort", "failed", "failure", "fail", "error", "timeout", "false", "no", "0"}
FAILURES |= {"dropped", "missed", "slipped", "blocked", "stuck", "lost", "rejected", "collision"}
NO_ATTEMPTS = {"canceled", "cancelled", "preempted"}  # somebody changed their mind


class Skills:
    """Each skill is a row of `estimator`, which is replaced when a name is added.

    Attributes:
        results: Each skill's results, in the order of its row's outcomes.
        goals: Those of each skill that is a ROS action.
        lowest: The success rate below which to warn.
    """

    def __init__(self, lowest: float = 0.0) -> None:
        self.lowest = lowest
        self.reset()

    def reset(self) -> None:
        """Forget every skill."""
        self.results: dict[str, tuple[str, ...]] = {}
        self.goals: dict[str, Goals] = {}
        self.estimator = Estimator(skills_model({}))
        self._declines: dict[str, Decline] = {}
        self._aims: dict[str, str] = {}  # the result that is a success, if no word says so

    def declare(self, skill: str, results: Sequence[str]) -> None:
        """Make sure that a skill has a row with these results, or raise Dropped."""
        known = self.results.get(skill, ())
        if not (new := [result for result in results if result not in known]):
            return
        for name in (skill, *new):
            if not 0 < len(name) <= MAX_LENGTH or not name.isprintable() or name != name.strip():
                raise Dropped("bad name", f"{brief(name)} is not 1 to {MAX_LENGTH} characters")
        if not known and len(self.results) >= MAX_SKILLS:
            raise Dropped("too many skills", f"{brief(skill)} would be number {MAX_SKILLS + 1}")
        if len(known) + len(new) > MAX_RESULTS:
            raise Dropped("too many results", f"{brief(skill)} already has {MAX_RESULTS}")
        self.results[skill] = tuple(sorted([*known, *new]) if known else new)
        self._declines.setdefault(skill, Decline())
        self._rebuild()

    def add(self, skill: str, result: str, t: float) -> None:
        """Take an attempt's result, or raise Dropped."""
        self.declare(skill, [result])
        last = self.estimator.last_time
        if last is not None and t < last - 1:  # the clock was set back
            self.estimator.shift(t - last)
        index = self.estimator.model.action_index(skill)
        self.estimator.observe(index, self.results[skill].index(result), t)
        if result.casefold() not in NO_ATTEMPTS:
            self._choose_aim(skill, index)
            success = result.casefold() in SUCCESSES or result == self._aims.get(skill)
            self._declines[skill].add(success, self.lowest)

    def set_lowest(self, lowest: float) -> None:
        """Change the rate below which to warn."""
        self.lowest = lowest
        for decline in self._declines.values():
            decline.compare(lowest)

    def warning(self, skill: str) -> str | None:
        """Return what is wrong with a skill, in words."""
        text = self._declines[skill].warning(self.lowest)
        verb = f"ends in {self._aims[skill]}" if skill in self._aims else "succeeds"
        return text and f"{skill} {verb} {text}"

    def state(self) -> dict[str, Any]:
        """Return all that was learned, as plain data."""
        estimator = self.estimator
        rows = {index: estimator.row_state(index) for index in estimator.rows}
        return {
            "results": self.results,
            "aims": self._aims,
            "declines": {skill: decline.state() for skill, decline in self._declines.items()},
            "goals": {skill: goals.state() for skill, goals in self.goals.items()},
            "estimator": estimator.shared_state() | {"rows": rows},
        }

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a saved state. A faulty one changes nothing."""
        results = {skill: tuple(names) for skill, names in state["results"].items()}
        estimator = Estimator(skills_model(results))
        estimator.restore_all(state["estimator"])
        declines = {skill: Decline(state["declines"][skill]) for skill in results}
        goals = {skill: Goals(saved) for skill, saved in state["goals"].items()}
        self._aims, self.results, self.estimator = dict(state["aims"]), results, estimator
        self._declines, self.goals = declines, goals
        self.set_lowest(self.lowest)

    def _choose_aim(self, skill: str, index: int) -> None:
        """With no word for success, take the commonest result that is no word for failure."""
        counts = dict(
            zip(
                self.results[skill],
                self.estimator.rows[index].core.observations.totals,
                strict=True,
            )
        )
        aim = self._aims.get(skill)
        others = [name for name in counts if name.casefold() not in FAILURES | NO_ATTEMPTS]
        best = max(others, key=counts.__getitem__, default=None)
        if any(name.casefold() in SUCCESSES for name in counts):
            best = None
        elif aim and len(self._declines[skill].attempts) >= SETTLED:
            return
        if best != aim:
            self._aims.pop(skill, None)
            self._aims |= {skill: best} if best else {}
            if aim:  # what counted as a success so far was none
                self._declines[skill] = Decline()

    def _rebuild(self) -> None:
        old, self.estimator = self.estimator, Estimator(skills_model(self.results))
        for index in reversed(old.latest(len(old.rows))):
            names, outcomes = (
                old.model.rows[index].outcomes,
                self.estimator.model.rows[index].outcomes,
            )
            if names == outcomes:
                self.estimator.restore(index, old.rows[index].state())
                continue
            seen = old.rows[index].core.observations
            for t, outcome, weight in zip(seen.times, seen.outcomes, seen.weights, strict=True):
                for _ in range(int(weight)):
                    self.estimator.observe(index, outcomes.index(names[outcome]), t)
        self.estimator.last_time = old.last_time


def skills_model(results: dict[str, tuple[str, ...]]) -> Model:
    """Return the model in which each skill is an action, and its k-th result leads to state k."""
    transitions = [
        {"state": 0, "action": skill, "shares": skill, "to": range(len(names)), "outcomes": names}
        for skill, names in results.items()
    ]
    return Model(
        {
            "states": range(MAX_RESULTS),
            "actions": list(results) or ["wait"],
            "transitions": transitions or [{"state": 0, "action": "wait", "to": {0: 1}}],
        }
    )


def skills_file(path: Path) -> SavedFile:
    """Return the checkpoint of the skills."""
    return SavedFile(path, "skills checkpoint")
