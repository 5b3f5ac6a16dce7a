"""An estimator's checkpoint: its rows, its time and its latest transitions."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ccmle_ros.inputs.checks import real, whole
from ccmle_ros.learning.saved_file import CheckpointError, SavedFile, compact, digest
from ccmle_ros.model import Model
from ccmle_ros.model.transition import Transition

if TYPE_CHECKING:
    from ccmle_ros.learning.estimator import Estimator


class Checkpoint(SavedFile):
    """Rows are encoded again only when they have changed."""

    def __init__(self, path: Path, model: Model) -> None:
        super().__init__(path, "checkpoint")
        self._model = fingerprint(model)
        self._encoded: dict[int, str] = {}

    def restore(self, estimator: "Estimator") -> list[Transition]:
        """Load the file into a fresh estimator, and return the latest transitions.

        A missing file changes nothing, and neither does a faulty one.
        """
        recent: list[Transition] = []

        try:
            self.read(lambda content: recent.extend(self._take(estimator, content)))
        except CheckpointError:
            estimator.reset()
            raise
        return recent

    def load(self, make: Callable[[dict[str, Any]], "Estimator"]) -> "Estimator":
        """Return a new estimator, made from the saved settings, with the file loaded into it."""
        made = []

        def take(content: Any) -> None:
            made.append(make(content.get("settings", {})))
            self._take(made[0], content)

        if not self.read(take):
            raise CheckpointError(f"{self.path} does not exist")
        return made[0]

    def changed(self, rows: Iterable[int] | None = None) -> None:
        """Note that these rows, or by default all, must be encoded afresh."""
        for index in list(self._encoded) if rows is None else rows:
            self._encoded.pop(index, None)

    def encode(self, estimator: "Estimator", recent: list[Transition]) -> str:
        """Return the content to `write`."""
        for index, row in estimator.rows.items():
            if index not in self._encoded and row.last_time is not None:
                self._encoded[index] = f'"{index}":{compact(row.state())}'
        held = {"model": self._model, "time": estimator.last_time, "recent": recent}
        head = compact(
            held | {"settings": estimator.settings(), "experience": estimator.experience.state()}
        )
        return f'{head[:-1]},"rows":{{{",".join(self._encoded.values())}}}}}'

    def _take(self, estimator: "Estimator", content: Any) -> list[Transition]:
        if content["model"] != self._model:
            raise CheckpointError("was saved for another model")
        for index, state in content["rows"].items():
            estimator.restore(whole("row", int(index), 0, len(estimator.model.rows) - 1), state)
        if "experience" in content:
            estimator.experience.restore(content["experience"])
        estimator.last_time = None if content["time"] is None else real("time", content["time"])
        return [Transition(*values) for values in content["recent"]]


def fingerprint(model: Model) -> str:
    """Return a digest of what gives the learned rows their meaning: not rewards, nor ε."""
    learned = sorted(
        (entry.state, entry.action, entry.row, entry.successors)
        for entry in model.entries
        if entry.row is not None
    )
    return digest(compact([model.states, model.actions, learned]))
