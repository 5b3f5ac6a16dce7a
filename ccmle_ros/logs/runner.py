"""Runs the estimator over a log's transitions, and has its rows solved in tasks."""

import warnings
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ccmle_ros.estimation.native import LONG_CHAIN, MAX_EXACT_OUTCOMES
from ccmle_ros.estimation.row import ChangeConsciousRow
from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.drops import Dropped, Drops
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.logs.result import Replay
from ccmle_ros.logs.row_history import RowTrace
from ccmle_ros.logs.task import Answers, Task
from ccmle_ros.model import Model
from ccmle_ros.model.transition import Transition
from ccmle_ros.monitors.events import Event, Events
from ccmle_ros.monitors.rows import Rows
from ccmle_ros.prediction.surprise import Surprise
from ccmle_ros.streaming.timeline import resolve

BANDS = 400  # how many observations get a forecast and its band in the plot
TASK_STEPS = 500  # cheap steps. The first is solved from cold, which costs as much as 10 or so.
MAX_WAITING = 32  # tasks that may be waiting

Answering = Callable[[], Answers]


def step_cost(distinct: int) -> int:
    """Return roughly how many cheap steps one step costs, in a row with this many outcomes seen."""
    return max(distinct - 7, 1) ** 3


@dataclass
class _Notes:
    columns: list[int]
    seen: list[tuple[float, int, Any, float]] = field(default_factory=list)  # as `RowTrace` begins
    bands: dict[int, tuple[Vector, Vector, Vector]] = field(default_factory=dict)
    answers: list[Answers] = field(default_factory=list)
    task: Task | None = None
    work: int = 0  # in that task


class Runner:
    """`start` begins a task and returns what waits for it. `advance` hears of steps done."""

    def __init__(
        self,
        estimator: Estimator,
        skipped: Drops,
        start: Callable[[Answering], Answering] = lambda task: task,
        advance: Callable[[int], Any] = lambda steps: None,
    ) -> None:
        self._estimator, self._skipped = estimator, skipped
        self._start, self._advance = start, advance
        self._notes: dict[int, _Notes] = {}
        self._order: list[int] = []
        self._waiting: deque[tuple[_Notes, Answering]] = deque()

    def run(self, transitions: list[Transition]) -> Replay:
        """Learn from the transitions, which are in order of time."""
        # At even strides, a quick rhythm would be drawn as a slow one that is not there.
        stride = len(transitions) // BANDS + 1
        starts = np.arange(0, len(transitions), stride)
        banded = set(
            (starts + np.random.default_rng(0).integers(stride, size=len(starts))).tolist()
        )
        self._ends = _ends_by_row(self._estimator.model, transitions)
        for place, transition in enumerate(transitions):
            try:
                index, outcome = resolve(self._estimator, transition)
            except Dropped as dropped:
                self._skipped.add(dropped)
                continue
            if index is not None:
                self._observe(index, outcome, transition.time, place in banded)
        for notes in self._notes.values():
            self._send(notes)
        self._collect(0)
        traces = {index: self._trace(index) for index in sorted(self._notes)}
        return Replay(self._estimator, self._skipped, traces, self._order, *self._monitor(traces))

    def _observe(self, index: int, outcome: int, t: float, with_band: bool) -> None:
        row = self._estimator.row_at(index)
        notes = self._notes.get(index) or self._notes.setdefault(index, self._new_notes(index))
        core = row.core
        task = notes.task = notes.task or Task(core, notes.columns)
        forecasts = self._estimator.observe(index, outcome, t)
        assert forecasts is not None
        drift = core.drift
        task.steps.append((outcome, t, drift, len(core.observations.times)))
        if with_band:
            lower, upper = row.band()
            notes.bands[len(notes.seen)] = lower, row.forecast(), upper
        notes.seen.append((t, outcome, forecasts[notes.columns], drift.at(t)))
        self._order.append(index)
        notes.work += _work(core)
        if notes.work >= TASK_STEPS:
            self._send(notes)

    def _new_notes(self, index: int) -> _Notes:
        """Outcomes that never occur all have the same figures, so one column serves them."""
        outcomes = range(len(self._estimator.model.rows[index].outcomes))
        rest = next(([outcome] for outcome in outcomes if outcome not in self._ends[index]), [])
        return _Notes(sorted(self._ends[index]) + rest)

    def _send(self, notes: _Notes) -> None:
        if notes.task:
            self._waiting.append((notes, self._start(notes.task)))
            notes.task, notes.work = None, 0
            self._collect(MAX_WAITING)

    def _collect(self, left: int) -> None:
        while len(self._waiting) > left:
            notes, wait = self._waiting.popleft()
            notes.answers.append(answers := wait())
            for text in sorted(answers.warnings):
                warnings.warn(text, RuntimeWarning, stacklevel=1)
            self._advance(len(answers.estimates))

    def _trace(self, index: int) -> RowTrace:
        notes = self._notes[index]
        times, outcomes, forecasts, epsilons = map(np.array, zip(*notes.seen, strict=True))
        notes.seen.clear()
        estimates = np.vstack([answers.estimates for answers in notes.answers])
        uncertainties = np.concatenate([answers.uncertainties for answers in notes.answers])
        figures = forecasts, epsilons, estimates, uncertainties, np.zeros(len(times), int)
        row, bounded = self._estimator.model.rows[index], notes.answers[-1].bounded
        return RowTrace(row, times, outcomes, *figures, notes.bands, bounded, notes.columns)

    def _monitor(self, traces: dict[int, RowTrace]) -> tuple[list[dict[str, Any]], list[Event]]:
        """Mark where each row's alarm is on. Return where each begins, and the rows' events."""
        rows, begun = Rows(self._estimator.model.rows, Events()), []
        surprises = {i: enumerate(_surprises(notes.answers)) for i, notes in self._notes.items()}
        auto = self._estimator.auto
        for index in self._order:
            trace, (place, surprise) = traces[index], next(surprises[index])
            t = trace.times.item(place)
            rows.observe(index, trace.outcomes.item(place), t)
            begun += [{"time": t, "row": name} for name in rows.check(index, surprise, t, auto)]
            if trace.row.name in rows.alarm.active:
                trace.alarms[place] = 1
        return begun, rows.events.all()


def _ends_by_row(model: Model, transitions: list[Transition]) -> dict[int | None, set[int]]:
    """Return the outcomes that each row may be credited with."""
    found = defaultdict(set)
    for state, action, end in {transition[:3] for transition in transitions}:
        if entry := model.available(state).get(action):
            found[entry.row].update(np.flatnonzero(np.equal(entry.successors, end)).tolist())
    return found


def _work(row: ChangeConsciousRow) -> int:
    """An expensive step shortens its task, unless it gains from the step before."""
    if row.drift.zero or step_cost(row.n_outcomes) == 1:
        return 1
    window = row.observations.outcomes[row.observations.first(row.drift) :]
    distinct = len(set(window))
    warm_started = len(window) >= LONG_CHAIN and distinct <= MAX_EXACT_OUTCOMES
    return 1 if warm_started else step_cost(distinct)


def _surprises(answered: list[Answers]) -> Iterable[Surprise]:
    return (Surprise(*figures) for answers in answered for figures in answers.surprises.tolist())
