"""How a run through the nodes is going, and its record on disk."""

import json
from pathlib import Path
from typing import Any, NamedTuple, TextIO

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.model import Model
from ccmle_ros.model.transition import Transition
from ccmle_ros.model.words import in_words, likeliest
from ccmle_ros.scenarios.trace import Trace


def open_record(record: str) -> TextIO | None:
    """Open the file that a `record` parameter names, if it names one."""
    try:
        return Path(record).expanduser().open("w", 1) if record else None
    except OSError as error:
        raise ValueError(f"{record}: cannot write the record: {error.strerror}") from None


class Step(NamedTuple):
    """What a world did. `truth` is NaN if it does not say."""

    transition: Transition
    reward: float
    truth: Vector
    truncated: bool = False

    @property
    def has_truth(self) -> bool:
        """Whether the world knows its probabilities."""
        return not np.isnan(self.truth).any()

    def line(self, estimate: Vector, uncertainty: Vector) -> dict[str, Any]:
        """Return its line of the record, with the estimate that followed it."""
        line = {"transition": self.transition[:3], "reward": self.reward}
        line |= {"terminated": self.transition.terminated, "truncated": self.truncated}
        tables = {"truth": self.truth, "estimate": estimate, "uncertainty": uncertainty}
        return line | {key: table.tolist() for key, table in tables.items() if self.has_truth}


class Scorecard:
    """Running means of the reward, and of the largest error in the rows tried so far."""

    def __init__(self, model: Model) -> None:
        self._model = model
        width = max((len(row.outcomes) for row in model.rows), default=0)
        self._counts = np.zeros((len(model.rows), width))
        self._sums = np.zeros(3)
        self.steps = 0
        self._latest: dict[int, tuple[Vector, float, Vector]] = {}

    def add(self, step: Step, estimate: Vector, uncertainty: Vector) -> None:
        """Note a step, with the estimate that followed it."""
        self.steps += 1
        self._sums[-1] += step.reward
        if step.has_truth:
            self._score(step.transition, step.truth, estimate, uncertainty)

    def _score(
        self, transition: Transition, truth: Vector, estimate: Vector, uncertainty: Vector
    ) -> None:
        if truth.shape != estimate.shape:
            raise ValueError(
                f"the world's truth() has the shape {truth.shape}, not {estimate.shape}"
            )
        entry = self._model.available(transition.state)[transition.action]
        if entry.row is not None:
            self._counts[entry.row, self._model.outcome(entry, transition.next_state)] += 1
            self._latest[entry.row] = estimate[entry.row], uncertainty[entry.row], truth[entry.row]
        tried = list(self._latest)
        counted = self._counts[tried] / self._counts[tried].sum(axis=1, keepdims=True)
        tables = estimate[tried], counted
        self._sums[:2] += [np.abs(table - truth[tried]).max(initial=0) for table in tables]

    def rows_in_words(self) -> list[str]:
        """Return a line for each of the first ten rows tried, as it was after its last step."""
        lines = []
        for index, (estimate, uncertainty, truth) in sorted(self._latest.items())[:10]:
            row = self._model.rows[index]
            learned = in_words(row, estimate.tolist(), uncertainty)
            lines.append(f"{learned} (truth: {likeliest(row, truth.tolist())})")
        return lines

    def result(self) -> dict[str, Any]:
        """Return the means so far."""
        ccmle, classical, reward = (self._sums / self.steps).tolist()
        return {
            "steps": self.steps,
            "error": {"ccmle": ccmle, "classical": classical},
            "reward": reward,
        }

    def summary(self) -> str:
        """Return the means so far, in words."""
        ccmle, classical, reward = self._sums / self.steps
        errors = f"CCMLE {ccmle:.3f}, counting {classical:.3f}"
        text = f"{self.steps} steps." + f" Mean error of the worst probability: {errors}." * bool(
            self._latest
        )
        return f"{text} Mean reward: {reward:.3f}." if reward or not self._latest else text


def read_record(path: Path, model: Model) -> tuple[Trace, Scorecard]:
    """Return the run that a simulator recorded."""
    trace, scorecard = Trace(model), Scorecard(model)
    for t, line in enumerate(path.read_text().splitlines()):
        step = json.loads(line)
        tables = [np.array(step[key]) for key in ("truth", "estimate", "uncertainty")]
        state, action, following = step["transition"]
        transition = Transition(state, action, following, t)
        scorecard.add(Step(transition, step["reward"], tables[0]), *tables[1:])
        trace.transitions.append((state, action, following))
        trace.rewards.append(step["reward"])
        for series, table in zip(
            (trace.truths, trace.estimates, trace.uncertainties), tables, strict=True
        ):
            series.append(table)
    return trace, scorecard
