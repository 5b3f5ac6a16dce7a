"""The events of an estimator's rows: `drift` against a stated ε, and `change`."""

from array import array
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ccmle_ros.inputs.clock import FIRST_STAMP
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model import Row
from ccmle_ros.monitors.events import Events, Finding
from ccmle_ros.monitors.shifts import (
    Hours,
    autocorrelation,
    log_bayes_factor,
    variance_inflation,
)
from ccmle_ros.prediction.alarm import DriftAlarm
from ccmle_ros.prediction.surprise import Surprising

SPANS = np.array([6, 9, 13, 20, 30, 45, 70, 100, 150, 220])  # observations since a change
STRIDE = 6  # observations between two looks
KEPT = 1000  # observations that a row's usual frequencies rest on
EVIDENCE = 7.0  # the log Bayes factor that makes a change
NOTABLE = 0.15  # the least rise of a share that is worth telling
LEARNED = 0.7  # the width of the band under which a row is no longer taken for unknown
JUDGED = 20  # observations, after which a drift alarm from before a restart may end

Shift = tuple[int, float, float]  # the outcome that has become commoner, and its two shares


class Changes:
    """Finds where one row's frequencies shift, by the Bayes factor of a few spans.

    Attributes:
        seen: How many observations it has taken.
    """

    def __init__(self) -> None:
        self.seen = 0
        self._times, self._outcomes, self._hours = array("d"), array("i"), Hours()

    def add(self, t: float, outcome: int) -> None:
        """Take an observation."""
        self.seen += 1
        self._times.append(t)
        self._outcomes.append(outcome)
        if len(self._times) >= 2 * KEPT:
            del self._times[:KEPT], self._outcomes[:KEPT]
        if t >= FIRST_STAMP:
            self._hours.add(t, outcome)

    def look(self) -> Shift | None:
        """Return the shift that has just become evident, if any."""
        if self.seen % STRIDE or len(self._times) < 2 * SPANS[0]:
            return None
        spans = SPANS[: np.searchsorted(SPANS, len(self._times) // 2, side="right")]
        outcomes = np.array(self._outcomes)
        totals = np.bincount(outcomes)
        kinds = np.flatnonzero(totals)
        later = (outcomes[: -spans[-1] - 1 : -1, None] == kinds).cumsum(axis=0)[spans - 1]
        factors = log_bayes_factor(totals[kinds] - later, later)
        if factors.max() < EVIDENCE:
            return None
        span, counts = spans.item(factors.argmax()), later[factors.argmax()]
        before, now = (totals[kinds] - counts) / (len(outcomes) - span), counts / span
        risen = (now - before).argmax()
        outcome, usual, share = kinds.item(risen), before.item(risen), now.item(risen)
        inflation = variance_inflation(autocorrelation(outcomes[:-span] == outcome))
        if factors.max() < EVIDENCE * inflation or share - usual < NOTABLE:
            return None
        if self._hours.explain(self._times[-span:], outcome, share, usual, span / inflation):
            return None
        del self._times[:-span], self._outcomes[:-span]
        return outcome, usual, share


class Rows:
    """Watches every row of a model.

    Attributes:
        alarm: It is on for rows on auto too, where it only means that ε has yet to catch up.
        alarms: How often it has begun.
    """

    CAUSES = ("drift",)

    def __init__(self, rows: Sequence[Row], events: Events) -> None:
        self.events, self.alarm, self.alarms = events, DriftAlarm(), 0
        self._rows = rows
        self._indices = {row.name: index for index, row in enumerate(rows)}
        self._changes: dict[int, Changes] = {}
        self._checks: Counter[str] = Counter()

    def resume(self, estimator: Estimator) -> None:
        """Learn what is usual from the observations that a restored estimator retains."""
        for index, row in estimator.rows.items():
            seen, changes = row.core.observations, self._changes.setdefault(index, Changes())
            if max(seen.weights, default=0) == 1:  # merged entries have lost their order
                for t, outcome in zip(seen.times[-KEPT:], seen.outcomes[-KEPT:], strict=True):
                    changes.add(t, outcome)
        names = {subject for cause, subject in self.events.holding if cause == "drift"}
        for name in names - self._indices.keys():
            self.events.release("drift", name)
            self.events.end("drift", name, estimator.time)

    def observe(self, index: int, outcome: int, t: float) -> None:
        """Take an observation, which may complete the evidence of a change."""
        changes = self._changes.get(index) or self._changes.setdefault(index, Changes())
        changes.add(t, outcome)
        if shift := changes.look():
            self.note(index, t, shift)

    def note(self, index: int, t: float, shift: Shift) -> None:
        """Raise the event of a row's shift."""
        row, (risen, before, after) = self._rows[index], shift
        name = row.outcomes[risen]
        text = f"{row.name}: “{name}” rose from {before:.0%} to {after:.0%}"
        values = {"outcome": name, "before": round(before, 3), "after": round(after, 3)}
        self.events.note("change", row.name, t, Finding(text, values))

    def check(self, index: int, row: Surprising, t: float, auto: Any) -> list[str]:
        """Hold a row that was just observed against its ε, and return the alarms that begin.

        `auto` says of each row whether it finds its own ε.
        """
        observed = self._rows[index].name
        raised = self.alarm.check(observed, row)
        self.alarms += bool(raised)
        for name in raised:
            if not auto[self._indices[name]]:
                text = f"{name} is changing faster than epsilon allows"
                self.events.report("drift", name, t, Finding(text, {}))
        for cause, name in list(self.events.holding):
            if cause == "drift" and (name not in self.alarm.active or auto[self._indices[name]]):
                self._checks[name] += name == observed
                if self._checks[name] >= JUDGED:
                    self.events.release("drift", name)
                self.events.end("drift", name, t)
        return raised
