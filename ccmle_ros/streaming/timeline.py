"""Decides, from its time, what becomes of each transition. docs/robustness.md lists the cases."""

import time
from collections import OrderedDict, deque
from collections.abc import Callable, Iterable
from itertools import islice, pairwise
from typing import NamedTuple

from ccmle_ros.inputs.drops import Dropped, Drops
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model import Model
from ccmle_ros.model.transition import Transition

MAX_SEEN = 20_000  # transitions remembered, to know a duplicate
FAR = 1000  # in recent gaps between transitions
# The clock has gone back after this many transitions from the past in a row,
RESTART_RUN = 10
# or after this many, if they took RESTART_SECONDS to come.
SLOW_RESTART_RUN = 3
RESTART_SECONDS = 2.0
# A far-future time is given up on once the present has moved on this often.
FUTURE_PATIENCE = 3


def resolve(model: Model, transition: Transition) -> tuple[int | None, int]:
    """Return a transition's learned row and its outcome there, or raise Dropped."""
    try:
        entry = model.available(transition.state)[transition.action]
        return entry.row, model.outcome(entry, transition.next_state)
    except KeyError:
        state, action = model.states[transition.state], model.actions[transition.action]
        raise Dropped("unavailable action", f"state {state!r} has no action {action!r}") from None
    except ValueError as error:
        raise Dropped("impossible successor", str(error)) from None


class Suspect(NamedTuple):
    """A transition from the past, which may be the start of a new run."""

    transition: Transition
    arrived: float
    dropped: str | None


class Timeline:
    """Feeds an estimator each transition once, and follows its source's clock."""

    def __init__(
        self, estimator: Estimator, drops: Drops, now: Callable[[], float] = time.monotonic
    ) -> None:
        self.estimator = estimator
        self.accepted = 0
        self.restarts = 0
        self.touched: set[int] = set()  # rows, for the caller to clear
        self._drops, self._now = drops, now
        self._seen: OrderedDict[Transition, None] = OrderedDict()
        self._suspects: deque[Suspect] = deque(maxlen=1000)
        self._future: dict[Transition, int] = {}  # with the patience left for each
        self._just_future: Transition | None = None
        self._gap = 1.0
        self._advanced_at = now()

    def offer(self, transition: Transition, new_run: bool = False) -> bool:
        """Return whether a transition was used. `new_run`: its source may have started over."""
        try:
            row, _ = resolve(self.estimator.model, transition)
        except Dropped as dropped:
            self._drops.add(dropped)
            return False
        newest, t = self.estimator.last_time, transition.time
        previous, self._just_future = self._just_future, None
        if newest is not None and self._too_far(t - newest):
            if previous is None or t <= previous.time:
                self._postpone(transition)
                return False
            self._gap = max(self._gap, t - newest)  # two in a row: the clock really did jump
        if newest is None or t > newest or not (new_run or self._long_ago(row, t, newest)):
            reason = self._use(transition)
            if reason is None:
                self._suspects.clear()
                self._review_future(advanced=newest is None or t > newest)
            return reason is None
        reason = self._use(transition, refuse=new_run)
        self._suspects.append(Suspect(transition, self._now(), reason))
        if self._clock_went_back():
            self._restart(newest)
            return True
        return reason is None

    def recent(self) -> list[Transition]:
        """Return the latest transitions, so that a restored timeline knows their duplicates."""
        return list(islice(reversed(self._seen), 256))[::-1]

    def remember(self, transitions: Iterable[Transition]) -> None:
        """Treat these as seen."""
        self._seen.update(dict.fromkeys(transitions))

    def _too_far(self, jump: float) -> bool:
        # A jump that the time since the last message accounts for is only a pause.
        return jump > FAR * self._gap and jump > 2 * (self._now() - self._advanced_at)

    def _long_ago(self, row: int | None, t: float, newest: float) -> bool:
        if newest - t > FAR * self._gap:
            return True
        rows = self.estimator.model.rows
        return bool(rows) and not self.estimator.row_at(row or 0).reaches(t, newest)

    def _use(self, transition: Transition, refuse: bool = False) -> str | None:
        """Pass a transition on, or count it and return why not."""
        index, outcome = resolve(self.estimator.model, transition)
        row = None if index is None else self.estimator.row_at(index)
        t, newest = transition.time, self.estimator.last_time
        reason = None
        if transition in self._seen:
            reason = "duplicate"
        elif refuse:
            reason = "step already used"
        elif row and row.last_time is not None and not row.reaches(t, row.last_time):
            reason = "too old"
        if reason:
            self._drops.add(Dropped(reason, f"time {t:.15g}, when the newest is {newest:.15g}"))
            return reason
        self.estimator.observe(index, outcome, t)
        self.accepted += 1
        if index is not None:
            self.touched.add(index)
        self._seen[transition] = None
        if len(self._seen) > MAX_SEEN:
            self._seen.popitem(last=False)
        if newest is None or t > newest:
            self._advanced_at = self._now()
            self._gap = max(0.9 * self._gap, 1.0 if newest is None else t - newest)
        return None

    def _postpone(self, transition: Transition) -> None:
        self._just_future = transition
        self._future.setdefault(transition, FUTURE_PATIENCE)
        if len(self._future) > 100:
            self._give_up(next(iter(self._future)))

    def _review_future(self, advanced: bool) -> None:
        for transition in sorted(self._future, key=lambda transition: transition.time):
            self._future[transition] -= advanced
            if transition.time - self.estimator.time <= FAR * self._gap:
                del self._future[transition]
                self._use(transition)
            elif self._future[transition] <= 0:
                self._give_up(transition)

    def _give_up(self, transition: Transition) -> None:
        del self._future[transition]
        self._drops.add(Dropped("far future", f"time {transition.time:.15g}"))

    def _clock_went_back(self) -> bool:
        slow = self._suspects[-1].arrived - self._suspects[0].arrived >= RESTART_SECONDS
        needed = SLOW_RESTART_RUN if slow else RESTART_RUN
        times = [suspect.transition.time for suspect in islice(reversed(self._suspects), needed)]
        if (
            len(times) == needed
            and times[0] > times[-1]
            and all(a >= b for a, b in pairwise(times))
        ):
            self._suspects = deque(self._rising_run(), maxlen=1000)
            return True
        # Several robots on one clock need not arrive in order.
        distinct = slow and len({suspect.transition.time for suspect in self._suspects})
        return distinct >= RESTART_RUN

    def _rising_run(self) -> list[Suspect]:
        run = [self._suspects.pop()]
        while self._suspects and self._suspects[-1].transition.time <= run[-1].transition.time:
            run.append(self._suspects.pop())
        return run[::-1]

    def _restart(self, newest: float) -> None:
        """Move all that was learned to just before the new run, and go on from there."""
        suspects = sorted(self._suspects, key=lambda suspect: suspect.transition.time)
        first, last = suspects[0].transition.time, suspects[-1].transition.time
        self._gap = (last - first) / (len(suspects) - 1)
        self.estimator.shift(first - self._gap - newest)
        self.restarts += 1
        self._seen.clear()
        self._suspects.clear()
        self._future.clear()
        for transition, _, dropped in suspects:
            if dropped:
                self._drops[dropped] -= 1
                self._use(transition)
