"""An estimator whose model grows as skills and results are named."""

from array import array
from collections.abc import Sequence
from typing import Any

from ccmle_ros.inputs.checks import brief
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model import Model
from ccmle_ros.monitors.skills.attempts import MAX_LENGTH
from ccmle_ros.monitors.skills.goals import RESULTS

MAX_SKILLS, MAX_RESULTS = 100, 12


class SkillRows:
    """Each skill is a row of `estimator`, which is replaced when a name is added.

    Attributes:
        results: Each skill's results, in the order of its row's outcomes.
    """

    def __init__(self, state: dict[str, Any] | None = None) -> None:
        self.results = (
            {skill: tuple(names) for skill, names in state["results"].items()} if state else {}
        )
        self.estimator = Estimator(skills_model(self.results))
        if state:
            self.estimator.restore_all(state["estimator"])

    def state(self) -> dict[str, Any]:
        """Return what the constructor takes, as plain data."""
        estimator = self.estimator
        rows = {index: estimator.row_state(index) for index in estimator.rows}
        return {"results": self.results, "estimator": estimator.shared_state() | {"rows": rows}}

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
        keeps_order = not known or known[:3] == tuple(RESULTS.values())  # as an action's row does
        self.results[skill] = (*known, *new) if keeps_order else tuple(sorted([*known, *new]))
        self._rebuild()

    def add(self, skill: str, result: str, t: float) -> None:
        """Take an attempt's result, or raise Dropped."""
        self.declare(skill, [result])
        last = self.estimator.last_time
        if last is not None and t < last - 1:  # the clock was set back
            self.estimator.shift(t - last)
        index = self.estimator.model.action_index(skill)
        self.estimator.observe(index, self.results[skill].index(result), t)

    def totals(self, skill: str) -> dict[str, int]:
        """Return how often each result of a skill came."""
        row = self.estimator.row_at(self.estimator.model.action_index(skill))
        return dict(zip(self.results[skill], map(int, row.core.observations.totals), strict=True))

    def _rebuild(self) -> None:
        old, self.estimator = self.estimator, Estimator(skills_model(self.results))
        for index in reversed(old.latest(len(old.rows))):
            names = old.model.rows[index].outcomes
            outcomes = self.estimator.model.rows[index].outcomes
            if names == outcomes:
                self.estimator.restore(index, old.rows[index].state())
                continue
            seen = old.rows[index].core.observations
            for t, outcome, weight in zip(seen.times, seen.outcomes, seen.weights, strict=True):
                for _ in range(int(weight)):
                    self.estimator.observe(index, outcomes.index(names[outcome]), t)
            totals = dict(zip(names, seen.totals, strict=True))  # which reach further back
            new = self.estimator.rows[index].core.observations
            new.totals[:] = array("d", [totals.get(name, 0) for name in outcomes])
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
