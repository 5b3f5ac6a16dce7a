"""An estimator's checkpoint: its rows, its time and its latest transitions."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Protocol

from ccmle_ros.learning.saved_file import CheckpointError, SavedFile, compact, digest
from ccmle_ros.model import Model
from ccmle_ros.model.transition import Transition


class Learner(Protocol):
    """What is saved: an `Estimator`."""

    rows: dict[int, Any]

    def reset(self) -> None:
        """Forget all."""

    def shared_state(self) -> dict[str, Any]:
        """Return what belongs to no row."""

    def row_state(self, index: int) -> dict[str, Any]:
        """Return what belongs to one."""

    def restore_all(self, content: dict[str, Any]) -> None:
        """Take over both."""


class Checkpoint(SavedFile):
    """Rows are encoded again only when they have changed."""

    def __init__(self, path: Path, model: Model) -> None:
        super().__init__(path, "checkpoint")
        self._model = fingerprint(model)
        self._encoded: dict[int, str] = {}

    def restore(self, estimator: Learner) -> list[Transition]:
        """Load the file into a fresh estimator, and return the latest transitions.

        A missing file changes nothing, and neither does a faulty one.
        """
        recent: list[Transition] = []
        try:
            self.read(lambda content: recent.extend(self.take(estimator, content)))
        except CheckpointError:
            estimator.reset()
            raise
        return recent

    def take(self, estimator: Learner, content: Any) -> list[Transition]:
        """Load the content of a file, and return the latest transitions."""
        if content["model"] != self._model:
            raise CheckpointError("was saved for another model")
        estimator.restore_all(content)
        return [Transition(*values) for values in content["recent"]]

    def changed(self, rows: Iterable[int] | None = None) -> None:
        """Note that these rows, or by default all, must be encoded afresh."""
        for index in list(self._encoded) if rows is None else rows:
            self._encoded.pop(index, None)

    def encode(self, estimator: Learner, recent: list[Transition]) -> str:
        """Return the content to `write`."""
        for index in estimator.rows.keys() - self._encoded.keys():
            if state := estimator.row_state(index):
                self._encoded[index] = f'"{index}":{compact(state)}'
        listed = [one[:5] if one.reward is None else one for one in recent]
        head = compact({"model": self._model, "recent": listed} | estimator.shared_state())
        return f'{head[:-1]},"rows":{{{",".join(self._encoded.values())}}}}}'


def fingerprint(model: Model) -> str:
    """Return a digest of what gives the learned rows their meaning: not rewards, nor ε."""
    learned = sorted(
        (entry.state, entry.action, entry.row, entry.successors)
        for entry in model.entries
        if entry.row is not None
    )
    return digest(compact([model.states, model.actions, learned]))
