"""Runs a log's transitions through the rows of a model, spread over processes."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from ccmle_ros.inputs.clock import FIRST_STAMP
from ccmle_ros.inputs.drops import Dropped, Drops
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.learning.twins import take_turns
from ccmle_ros.logs.result import Replay
from ccmle_ros.logs.row_history import RowTrace
from ccmle_ros.logs.row_run import Observation, RowRun, Start, step_cost
from ccmle_ros.model.transition import Transition
from ccmle_ros.monitors.events import Event, Events
from ccmle_ros.monitors.rows import Rows
from ccmle_ros.prediction.surprise import Surprise
from ccmle_ros.streaming.timeline import entry_of

BANDS = 400  # how many observations get a forecast and its band in the plot
BATCH = 2000  # cheap steps of whole rows, for one process at a time
LARGE = 0.2  # the share of all work, above which one row's solving is itself shared out


class Runner:
    """Replays transitions, which are in order of time.

    The estimator says what the rows are, and learns nothing until `teach` is called.
    `start` begins some work and returns what waits for it. `advance` hears of steps done.
    """

    def __init__(
        self,
        estimator: Estimator,
        skipped: Drops,
        start: Start = lambda task: task,
        advance: Callable[[int], Any] = lambda steps: None,
    ) -> None:
        self._estimator, self._skipped = estimator, skipped
        self._start, self._advance = start, advance
        self._order: list[int] = []  # the row of each observation
        self._observations: dict[int, list[Observation]] = defaultdict(list)

    def run(self, transitions: list[Transition]) -> Replay:
        """Return what each row made of each of its observations."""
        self._sort(transitions)
        traces = dict(sorted(self._traces(), key=lambda pair: pair[0]))
        for index, trace in traces.items():
            trace.row = self._estimator.model.rows[index]
        return Replay(self._skipped, traces, self._order, *self._monitor(traces))

    def teach(self) -> Estimator:
        """Return the estimator, once it has observed all that was run."""
        left = {index: iter(observations) for index, observations in self._observations.items()}
        for index in self._order:
            twins, t, *_ = next(left[index])
            self._estimator.observe(index, take_turns(self._estimator.row_at(index), twins), t)
        return self._estimator

    def _sort(self, transitions: list[Transition]) -> None:
        """Give each transition to its row."""

        @cache
        def resolve(state: int, action: int, end: int) -> tuple[int | None, tuple[int, ...]]:
            entry, outcome = entry_of(self._estimator.model, state, action, end)
            return entry.row, self._estimator.twins(entry, outcome)

        # At even strides, a quick rhythm would be drawn as a slow one that is not there.
        stride = len(transitions) // BANDS + 1
        starts = np.arange(0, len(transitions), stride)
        drawn = set((starts + np.random.default_rng(0).integers(stride, size=len(starts))).tolist())
        last = -math.inf
        for place, (state, action, end, t, *_) in enumerate(transitions):
            try:
                index, twins = resolve(state, action, end)
            except Dropped as dropped:
                self._skipped.add(dropped)
                continue
            if index is not None:
                stepped = t == (last + 1 if self._order else 0) < FIRST_STAMP
                self._observations[index].append((twins, t, stepped, place in drawn))
                self._order.append(index)
                last = max(last, t)

    def _traces(self) -> Iterator[tuple[int, RowTrace]]:
        runs = {i: RowRun(self._estimator.maker(i), seen) for i, seen in self._observations.items()}
        work = {
            i: len(run.observations) * step_cost(len(run.possible())) for i, run in runs.items()
        }
        most = max(LARGE * sum(work.values()), BATCH)
        batches: dict[int, dict[int, RowRun]] = defaultdict(dict)
        batched = 0
        for index in [index for index in runs if work[index] <= most]:
            batches[batched // BATCH][index] = runs.pop(index)
            batched += work[index]
        waiting = [self._start(partial(_traced, batch)) for batch in batches.values()]
        for index, run in runs.items():
            yield index, run.trace(self._start, self._advance)
        for wait in waiting:
            for index, trace in wait().items():
                self._advance(len(trace.times))
                yield index, trace

    def _monitor(self, traces: dict[int, RowTrace]) -> tuple[list[dict[str, Any]], list[Event]]:
        """Mark where each row's alarm is on. Return where each begins, and the rows' events."""
        rows, begun = Rows(self._estimator.model.rows, Events()), []
        steps = {index: enumerate(_surprises(trace)) for index, trace in traces.items()}
        auto = self._estimator.auto
        for index in self._order:
            trace, (place, (t, surprise)) = traces[index], next(steps[index])
            if place in trace.shifts:
                rows.note(index, t, trace.shifts[place])
            for name in rows.check(index, surprise, t, auto):
                begun.append({"time": t, "row": name})
            if trace.row.name in rows.alarm.active:
                trace.alarms[place] = 1
        return begun, rows.events.all()


def _traced(runs: dict[int, RowRun]) -> dict[int, RowTrace]:
    return {index: run.trace() for index, run in runs.items()}


def _surprises(trace: RowTrace) -> Iterable[tuple[float, Surprise]]:
    for t, figures in zip(trace.times, trace.surprises, strict=True):
        yield float(t), Surprise._make(figures.tolist())
