"""One row's part of a replay. No row depends on another, so any process can do it."""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.estimation.native import LONG_CHAIN, MAX_EXACT_OUTCOMES
from ccmle_ros.estimation.row import ChangeConsciousRow
from ccmle_ros.learning.ccmle import CCMLE, is_auto
from ccmle_ros.learning.twins import take_turns
from ccmle_ros.logs.row_history import RowTrace
from ccmle_ros.logs.task import Answers, Task
from ccmle_ros.monitors.rows import Changes

TASK_STEPS = 500  # cheap steps. The first is solved from cold, which costs as much as 10 or so.
MAX_WAITING = 32  # tasks that may be waiting

Start = Callable[[Callable[[], Any]], Callable[[], Any]]  # begins work, and returns what waits
# The outcomes that it may count for, its time, whether that counts steps, and whether it is drawn.
Observation = tuple[tuple[int, ...], float, bool, bool]


def step_cost(distinct: int) -> int:
    """Return roughly how many cheap steps one step costs, in a row with this many outcomes seen."""
    return max(distinct - 7, 1) ** 3


class RowRun(NamedTuple):
    """What makes a blank row, and all that it will observe."""

    new_row: Callable[[], CCMLE]
    observations: list[Observation]

    def possible(self) -> set[int]:
        """Return the outcomes that it may be credited with."""
        return set().union(*{twins for twins, *_ in self.observations})

    def trace(
        self, start: Start = lambda task: task, advance: Callable[[int], Any] = lambda steps: None
    ) -> RowTrace:
        """Learn from each observation, and have the row solved after each, in tasks."""
        row, possible, shifts = self.new_row(), self.possible(), Changes()
        # Outcomes that never occur all have the same figures, so one column serves them.
        rest = next(([j] for j in range(row.n_outcomes) if j not in possible), [])
        columns = np.array(sorted(possible) + rest)
        core, solving = row.core, _Solving(start, advance)
        seen, bands, shifted = [], {}, {}
        for place, (twins, t, stepped, drawn) in enumerate(self.observations):
            outcome = take_turns(row, twins)
            task = solving.task = solving.task or Task(core, columns)
            forecast, drift = row.observe(outcome, t, stepped), core.drift
            task.steps.append((outcome, t, drift, len(core.observations.times)))
            seen.append((t, outcome, forecast[columns], drift.at(t)))
            if drawn:
                lower, upper = row.band()
                bands[place] = lower, row.forecast(), upper
            shifts.add(t, outcome)
            if shift := shifts.look():
                shifted[place] = shift
            solving.count(_work(core))
        last = row.forecast(), *row.band(), *row.interval(0.95, row.last_time)
        times, outcomes, forecasts, epsilons = map(np.array, zip(*seen, strict=True))
        figures = times, outcomes, forecasts, epsilons, *solving.finish()
        ending = np.array(last)[:, columns], is_auto(row.setting)
        return RowTrace(row.n_outcomes, columns.tolist(), *figures, bands, shifted, *ending)


class _Solving:
    """Starts each task once it is long enough, and gathers the answers in order."""

    def __init__(self, start: Start, advance: Callable[[int], Any]) -> None:
        self.task: Task | None = None
        self._start, self._advance, self._work = start, advance, 0
        self._waiting: deque[Callable[[], Answers]] = deque()
        self._answers: list[Answers] = []

    def count(self, work: int) -> None:
        self._work += work
        if self._work >= TASK_STEPS:
            self._send(MAX_WAITING)

    def finish(self) -> tuple[Any, Any, Any, bool]:
        """Return the estimates, U and the surprises, and whether the last U is a bound."""
        self._send(0)
        estimates, uncertainties, surprises, bounded = zip(*self._answers, strict=True)
        return np.vstack(estimates), np.hstack(uncertainties), np.vstack(surprises), bounded[-1]

    def _send(self, left: int) -> None:
        if self.task:
            self._waiting.append(self._start(self.task))
        self.task, self._work = None, 0
        while len(self._waiting) > left:
            self._answers.append(answers := self._waiting.popleft()())
            self._advance(len(answers.estimates))


def _work(row: ChangeConsciousRow) -> int:
    """An expensive step shortens its task, unless it gains from the step before."""
    if row.drift.zero or step_cost(row.n_outcomes) == 1:
        return 1
    window = row.observations.outcomes[row.observations.first(row.drift) :]
    distinct = len(set(window))
    warm_started = len(window) >= LONG_CHAIN and distinct <= MAX_EXACT_OUTCOMES
    return 1 if warm_started else step_cost(distinct)
