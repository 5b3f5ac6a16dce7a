"""Everything between the estimator node's three inputs and its estimator."""

import math
import time
from collections.abc import Callable, Sequence

from ccmle_ros.inputs.drops import Dropped, Drops
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model.transition import Transition
from ccmle_ros.streaming.joiner import Joiner
from ccmle_ros.streaming.payloads import MAX_TIME, StepReader, check_states, read_transition
from ccmle_ros.streaming.timeline import Timeline


class Intake:
    """Takes the data of `state`, `action` and `transition` messages, whatever they hold.

    `answer` is the time at which the estimate should next be published, if it is due.
    """

    def __init__(
        self, estimator: Estimator, drops: Drops, now: Callable[[], float] = time.monotonic
    ) -> None:
        self.estimator = estimator
        self.timeline = Timeline(estimator, drops, now)
        self.answer: float | None = None
        self._asked = -math.inf
        self.gaps = 0
        self._drops = drops
        self._joiner = Joiner(estimator.model)
        self._states = StepReader("state", len(estimator.model.states))
        self._actions = StepReader("action", len(estimator.model.actions))
        self._conflicts = 0
        self._newest: tuple[int, int] | None = None
        self._next_step: int | None = None
        # After a restore, steps from the past can only come from a source that started over.
        self._new_run = estimator.last_time is not None

    def state(self, data: Sequence[int]) -> None:
        """Take `[state, step]`."""
        try:
            state, step = self._states.read(data)
        except Dropped as dropped:
            return self._drops.add(dropped)
        if (state, step) == self._newest:  # repeated for a subscriber that came late
            return None
        self._newest = state, step
        self.gaps += self._next_step is not None and step > self._next_step
        self._next_step = step + 1
        transitions = self._joiner.state(state, step)
        if not self._joiner.has_state(step - 1):
            self.answer = self._asked = step
        return self._offer_joined(transitions)

    def action(self, data: Sequence[int]) -> None:
        """Take `[action, step]`. If states have no step, neither side's count can be trusted."""
        try:
            action, step = self._actions.read(data, by_arrival=self._states.by_arrival)
        except Dropped as dropped:
            return self._drops.add(dropped)
        return self._offer_joined(self._joiner.action(action, step))

    def transition(self, data: Sequence[float], states: Sequence[str] = ()) -> None:
        """Take `[state, action, next state, time]`, with a robot's number after it or not.

        `states` has the names that the sender means by the indices, if it says.
        """
        try:
            check_states(states, self.estimator.model)
            transition = read_transition(data, self.estimator.model)
        except Dropped as dropped:
            return self._drops.add(dropped)
        self.timeline.offer(transition)
        self.answer = self.estimator.time
        if self.estimator.model.points:  # its planner may be waiting for the tables of a later time
            self.answer = max(self.answer, self._asked)
        return None

    def forecast_time(self, t: float) -> None:
        """Take a time for which the tables are wanted."""
        if not abs(t) <= MAX_TIME:
            return self._drops.add(Dropped("time out of range", f"{t:g}"))
        self.answer = self._asked = t
        return None

    def _offer_joined(self, transitions: list[Transition]) -> None:
        if self._joiner.conflicts != self._conflicts:
            self._conflicts, self._new_run = self._joiner.conflicts, True
        for transition in transitions:
            restarts, undone = self.timeline.restarts, self.timeline.undone
            used = self.timeline.offer(transition, self._new_run)
            self._new_run = self._new_run and not used
            self.answer = self.estimator.time if used else transition.time + 1
            if self.timeline.undone != undone:
                self._offer_joined(self._joiner.recall())
            elif self.timeline.restarts != restarts:
                self._joiner.forget()
