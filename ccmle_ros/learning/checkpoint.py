"""An estimator on disk: one JSON object with a version and a checksum (docs/robustness.md)."""

import hashlib
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ccmle_ros.inputs.checks import real, whole
from ccmle_ros.inputs.text import decode
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model import Model
from ccmle_ros.model.transition import Transition

FORMAT = "ccmle_ros checkpoint"
VERSION = 1
MAX_BYTES = 2**30


class CheckpointError(ValueError):
    """A file that cannot be restored, and so must not be overwritten."""


class Checkpoint:
    """One file. Rows are encoded again only when they have changed."""

    def __init__(self, path: Path, model: Model) -> None:
        self.path = path
        self._model = fingerprint(model)
        self._encoded: dict[int, str] = {}

    def restore(self, estimator: Estimator) -> list[Transition]:
        """Load the file into a fresh estimator, and return the latest transitions.

        A missing file changes nothing, and neither does a faulty one.
        """
        try:
            with self.path.open("rb") as file:
                content = self._verified(file.read(MAX_BYTES))
            for index, state in content["rows"].items():
                estimator.restore(whole("row", int(index), 0, len(estimator.model.rows) - 1), state)
            estimator.last_time = None if content["time"] is None else real("time", content["time"])
            return [Transition(*values) for values in content["recent"]]
        except FileNotFoundError:
            return []
        except OSError as error:
            raise CheckpointError(f"{self.path} cannot be read: {error.strerror}") from None
        except (
            ValueError,
            LookupError,
            TypeError,
            AttributeError,
            OverflowError,
            RecursionError,
        ) as error:
            estimator.reset()
            cause = error if isinstance(error, CheckpointError) else f"is corrupt ({error})"
            raise CheckpointError(f"{self.path} {cause}") from None

    def changed(self, rows: Iterable[int] | None = None) -> None:
        """Note that these rows, or by default all, must be encoded afresh."""
        for index in list(self._encoded) if rows is None else rows:
            self._encoded.pop(index, None)

    def encode(self, estimator: Estimator, recent: list[Transition]) -> str:
        """Return the content to `write`."""
        for index, row in estimator.rows.items():
            if index not in self._encoded and row.last_time is not None:
                self._encoded[index] = f'"{index}":{_compact(row.state())}'
        head = _compact({"model": self._model, "time": estimator.last_time, "recent": recent})
        return f'{head[:-1]},"rows":{{{",".join(self._encoded.values())}}}}}'

    def write(self, content: str) -> None:
        """Replace the file in one step, so that it is whole whenever the process dies."""
        head = _compact({"format": FORMAT, "version": VERSION, "sha256": _digest(content)})
        target = Path(os.path.realpath(self.path))
        partial = target.with_name(f"{target.name}.partial")
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("w", encoding="ascii") as file:
                file.write(f'{head[:-1]},"content":{content}}}\n')
                file.flush()
                os.fsync(file.fileno())
            partial.replace(target)
        except OSError:
            with suppress(OSError):
                partial.unlink()
            raise
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)

    def _verified(self, data: bytes) -> Any:
        document = json.loads(decode(data))
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise CheckpointError("is not a ccmle_ros checkpoint")
        if document["version"] != VERSION:
            raise CheckpointError(
                f"has format version {document['version']!r}, and this release reads {VERSION}"
            )
        content = document["content"]
        if _digest(_compact(content)) != document["sha256"]:
            raise CheckpointError("is corrupt (its checksum does not match)")
        if content["model"] != self._model:
            raise CheckpointError("was saved for another model")
        return content


def fingerprint(model: Model) -> str:
    """Return a digest of what gives the learned rows their meaning: not rewards, nor ε."""
    learned = sorted(
        (entry.state, entry.action, entry.row, entry.successors)
        for entry in model.entries
        if entry.row is not None
    )
    return _digest(_compact([model.states, model.actions, learned]))


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
