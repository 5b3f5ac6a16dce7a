"""Decides, from its time, what becomes of each transition. docs/robustness.md lists the cases."""

import time
from collections import OrderedDict, deque
from collections.abc import Callable, Iterable
from itertools import islice, pairwise
from typing import NamedTuple

from ccmle_ros.inputs import clock
from ccmle_ros.inputs.drops import Dropped, Drops
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model import Entry, Model
from ccmle_ros.model.transition import Transition
from ccmle_ros.streaming.restart import Restart

MAX_SEEN = 20_000  # transitions remembered, to know a duplicate
FAR = 1000  # in recent gaps between transitions
# A far-future time is given up on once the present has moved on this often.
FUTURE_PATIENCE = 3


def entry_of(model: Model, state: int, action: int, next_state: int) -> tuple[Entry, int]:
    """Return a transition's entry in the model and its outcome there, or raise Dropped."""
    try:
        entry = model.available(state)[action]
        return entry, model.outcome(entry, next_state)
    except KeyError:
        names = model.states[state], model.actions[action]
        raise Dropped(
            "unavailable action", "state {!r} has no action {!r}".format(*names)
        ) from None
    except ValueError as error:
        raise Dropped("impossible successor", str(error)) from None


def resolve(estimator: Estimator, transition: Transition) -> tuple[int | None, int]:
    """Return a transition's learned row and the outcome to count there, or raise Dropped."""
    entry, outcome = entry_of(estimator.model, *transition[:3])
    return entry.row, estimator.credit(entry, outcome, transition.reward)


def learn_reward(estimator: Estimator, transition: Transition, outcome: int) -> None:
    """Learn from a transition's reward and the end of its episode, if it reports them."""
    if transition.reward is not None:
        entry = estimator.model.available(transition.state)[transition.action]
        estimator.experience.observe(entry, outcome, transition.reward, transition.terminated)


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
        self.undone = 0  # restarts that proved to be late delivery; `restarts` leaves them out
        self._guess: Restart | None = None
        self.fresh: list[tuple[int, int, float]] = []  # row, outcome and time; the caller clears it
        self._drops, self._now = drops, now
        self._seen: OrderedDict[Transition, None] = OrderedDict()
        self._suspects: deque[Suspect] = deque(maxlen=1000)
        self._future: dict[Transition, int] = {}  # with the patience left for each
        self._just_future: Transition | None = None
        self._gap = 1.0
        self._disorder = 0.0  # how many transitions from the past lately proved to be merely late
        self._advanced_at = now()

    def offer(self, transition: Transition, new_run: bool = False) -> bool:
        """Return whether a transition was used. `new_run`: its source may have started over."""
        try:
            row, _ = resolve(self.estimator, transition)
        except Dropped as dropped:
            self._drops.add(dropped)
            return False
        self._review_guess(transition.time)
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
                self._disorder = 0.98 * self._disorder + len(self._suspects)
                self._suspects.clear()
                self._review_future(advanced=newest is None or t > newest)
            return reason is None
        reason = self._use(transition, refuse=new_run)
        self._suspects.append(Suspect(transition, self._now(), reason))
        past = [(suspect.transition.time, suspect.arrived) for suspect in self._suspects]
        if length := clock.new_run(past, self._disorder):
            self._restart(list(self._suspects)[-length:])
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

    def _use(self, transition: Transition, refuse: bool = False, again: bool = False) -> str | None:
        """Pass a transition on, or count it and return why not."""
        index, outcome = resolve(self.estimator, transition)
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
        if self._guess:
            self._guess.note(index, transition)
        if not again:
            learn_reward(self.estimator, transition, outcome)
        self.estimator.observe(index, outcome, t, again)
        self.accepted += 1
        if index is not None and not again:
            self.fresh.append((index, outcome, t))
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

    def _short_gap(self) -> float:
        """Return a gap that the source often makes, even if many transitions are still missing."""
        times = sorted({transition.time for transition in self.recent()})
        gaps = sorted(later - earlier for earlier, later in pairwise(times))
        return gaps[len(gaps) // 10] if len(gaps) >= clock.RUN else min([1.0, *gaps])

    def _restart(self, suspects: list[Suspect]) -> None:
        """Move all that was learned to just before the new run, and go on from there."""
        suspects.sort(key=lambda suspect: suspect.transition.time)
        first, last = suspects[0].transition.time, suspects[-1].transition.time
        self._gap = (last - first) / (len(suspects) - 1)
        self._guess = Restart(self.estimator, first - self._gap, self._seen, self._short_gap())
        self.restarts += 1
        self._seen = OrderedDict()
        self._suspects.clear()
        self._future.clear()
        for transition, _, dropped in suspects:
            if dropped:
                self._drops[dropped] -= 1
                self._use(transition)

    def _review_guess(self, t: float) -> None:
        """Undo a restart if the old present resumes, or if the new run is at once in disorder."""
        guess = self._guess
        young = guess is not None and len(guess.used) < 3 * clock.RUN
        if guess is None or (guess.stands() and not young):
            self._guess = None
            return
        disorder = young and t < self.estimator.time - 1 - clock.RUN * guess.gap
        if disorder or guess.is_refuted_by(
            t, self._now() - self._advanced_at, FAR * max(guess.gap, 1)
        ):
            guess.undo()
            self._guess, self._seen, self._gap = None, guess.seen, max(guess.gap, self._gap)
            self.restarts, self.undone = self.restarts - 1, self.undone + 1
            self.accepted -= len(guess.used)
            self._disorder += len(guess.used)
            self._suspects.clear()
            for transition in guess.used:
                self._use(transition, again=True)
