"""A log's attempts at skills, through the same monitor as the node's."""

from typing import Any

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.logs.log import Log
from ccmle_ros.model.transition import Transition
from ccmle_ros.monitors.skills.goals import RESULTS
from ccmle_ros.monitors.skills.monitor import Skills


class Attempts:
    """`warnings` has the `skill`, `start`, `end` and `text` of each. One that holds has no end."""

    def __init__(self, log: Log, lowest: float) -> None:
        self.skills = skills = Skills(lowest)
        self.warnings: list[dict[str, Any]] = []
        holding: dict[str, dict[str, Any]] = {}
        used = []
        for t, _, skill, result in sorted(log.samples, key=lambda step: step.time):
            try:
                skills.declare(skill, list(RESULTS.values()) if log.format == "bag" else [])
                skills.add(skill, result, t)
            except Dropped as dropped:
                log.skipped.add(dropped)
                continue
            used.append((t, skill, result))
            if (text := skills.warning(skill)) and skill not in holding:
                holding[skill] = {"skill": skill, "start": t, "end": None, "text": text}
                self.warnings.append(holding[skill])
            elif skill in holding and not text:
                holding.pop(skill)["end"] = t
        for skill, warning in holding.items():
            warning["text"] = skills.warning(skill)
        action = skills.estimator.model.action_index
        self.transitions = [
            Transition(0, action(skill), skills.results[skill].index(result), t)
            for t, skill, result in used
        ]
