"""Value iteration over all states, with one sparse product per step."""

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.model import Model


class Lookahead:
    """A model's transitions as a sparse matrix, with one line for each (action, state)."""

    def __init__(self, model: Model) -> None:
        self._states = len(model.states)
        lines = self._states * len(model.actions)
        width = max((len(row.outcomes) for row in model.rows), default=0)
        lengths = np.zeros(lines, int)
        # Lines with no learned row point at a bonus of 0, after the last real one.
        self._rows = np.full(lines, len(model.rows))
        # Each probability is looked up in the estimates, followed by the known ones.
        sources: list[int] = []
        successors: list[int] = []
        known: list[float] = []
        for entry in sorted(model.entries, key=lambda entry: (entry.action, entry.state)):
            line = entry.action * self._states + entry.state
            lengths[line] = len(entry.successors)
            if entry.row is None:
                first = len(model.rows) * width + len(known)
                known.extend(entry.probabilities)
            else:
                first = entry.row * width
                self._rows[line] = entry.row
            sources.extend(range(first, first + len(entry.successors)))
            successors.extend(entry.successors)
        self._sources, self._known = np.array(sources), np.array(known)
        self._successors = np.array(successors, np.int32)
        self._starts = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
        self._terminal = [state for state in range(self._states) if not model.available(state)]

        # SciPy takes long to import, and a horizon of 1 does without it.
        from scipy.sparse import csr_matrix

        self._matrix = csr_matrix

    def values(
        self,
        final: Vector,
        rewards: Vector,
        table: Vector,
        bonuses: Vector,
        discount: float,
        steps: int,
    ) -> Vector:
        """Return each state's value with `steps` more steps before the final one.

        `rewards` is states × actions, with −∞ where a state lacks the action.
        """
        chances = discount * np.concatenate([table.ravel(), self._known])[self._sources]
        matrix = self._matrix(
            (chances, self._successors, self._starts), (len(self._rows), self._states), copy=True
        )
        matrix.eliminate_zeros()
        gains = rewards.T.ravel() + np.append(bonuses, 0.0)[self._rows]
        gains[self._terminal] = 0.0
        values = final
        for _ in range(steps):
            worth = matrix @ values
            worth += gains
            values = worth.reshape(-1, self._states).max(axis=0)
        return values
