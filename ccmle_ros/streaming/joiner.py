"""Joins states and actions by step, in whatever order they arrive."""

from collections import OrderedDict

from ccmle_ros.model import Model
from ccmle_ros.model.transition import Transition

MAX_STEPS = 10_000  # remembered


class Joiner:
    """A transition needs the states of steps t and t + 1, and the action of step t.

    A state with only one action needs no action message. A second, different value for a
    step means that a new run has begun: the old one is forgotten, so the two never mix.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._states: OrderedDict[int, int] = OrderedDict()
        self._actions: OrderedDict[int, int] = OrderedDict()
        self._forgotten: tuple[dict[int, int], ...] = ({}, {})
        self.conflicts = 0

    def state(self, state: int, step: int) -> list[Transition]:
        """Take a state, and return the transitions that it completes."""
        repeated = self._store(self._states, state, step)
        return self._complete([step - 1] if repeated else [step - 1, step])

    def action(self, action: int, step: int) -> list[Transition]:
        """Take an action, and return the transition that it completes."""
        if step == next(reversed(self._states), None) and step + 1 not in self._states:
            self._actions.pop(step, None)  # it has no outcome yet, so it may still be changed
        repeated = self._store(self._actions, action, step)
        implied = step in self._states and len(self._model.available(self._states[step])) == 1
        return [] if repeated or implied else self._complete([step])

    def has_state(self, step: int) -> bool:
        """Return whether the state of a step is known."""
        return step in self._states

    def forget(self) -> None:
        """Forget all but the state that came last, and its action."""
        self._forgotten = dict(self._states), dict(self._actions)
        step = next(reversed(self._states), None)
        for values in (self._states, self._actions):
            for other in values.keys() - {step}:
                del values[other]

    def recall(self) -> list[Transition]:
        """Undo `forget`, and return the transitions that it had kept from being completed.

        The newest comes first, so that they do not look like a new run in their turn.
        """
        steps = sorted(
            {*self._actions, *self._states, *(step - 1 for step in self._states)}, reverse=True
        )
        completed = set(self._complete(steps))
        for values, forgotten in zip((self._states, self._actions), self._forgotten, strict=True):
            for step in forgotten.keys() - values.keys():
                values[step] = forgotten[step]
                values.move_to_end(step, last=False)
        return [transition for transition in self._complete(steps) if transition not in completed]

    def _store(self, values: OrderedDict[int, int], value: int, step: int) -> bool:
        if values.get(step, value) != value:
            self.conflicts += 1
            self.forget()
            if values is self._states or not self.has_state(step):
                self._states.clear()
                self._actions.clear()
            values.pop(step, None)
        repeated = step in values
        values[step] = value
        values.move_to_end(step)
        while len(values) > MAX_STEPS:
            values.popitem(last=False)
        return repeated

    def _complete(self, steps: list[int]) -> list[Transition]:
        transitions = []
        for step in steps:
            if step in self._states and step + 1 in self._states:
                state = self._states[step]
                options = self._model.available(state)
                action = next(iter(options)) if len(options) == 1 else self._actions.get(step)
                if action is not None:
                    transitions.append(Transition(state, action, self._states[step + 1], step))
        return transitions
