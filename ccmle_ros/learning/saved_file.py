"""What is learned, on disk: one JSON object with a version and a checksum (docs/robustness.md)."""

import hashlib
import json
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ccmle_ros.inputs.text import decode

VERSION = 1
MAX_BYTES = 2**30
FAULTS = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError)


class CheckpointError(ValueError):
    """A file that cannot be restored, and so must not be overwritten."""


class SavedFile:
    """`kind` says what the file holds, so that one kind is never read as another."""

    def __init__(self, path: Path, kind: str) -> None:
        self.path = path
        self._format = f"ccmle_ros {kind}"

    def read(self, take: Callable[[Any], None]) -> bool:
        """Pass on the content, and return whether there was a file, or raise CheckpointError."""
        try:
            with self.path.open("rb") as file:
                take(self._verified(file.read(MAX_BYTES)))
        except FileNotFoundError:
            return False
        except OSError as error:
            raise CheckpointError(f"{self.path} cannot be read: {error.strerror}") from None
        except FAULTS as error:
            cause = error if isinstance(error, CheckpointError) else f"is corrupt ({error})"
            raise CheckpointError(f"{self.path} {cause}") from None
        return True

    def write(self, content: str) -> None:
        """Replace the file."""
        head = compact({"format": self._format, "version": VERSION, "sha256": digest(content)})
        replace_file(self.path, f'{head[:-1]},"content":{content}}}\n')

    def _verified(self, data: bytes) -> Any:
        document = json.loads(decode(data))
        if not isinstance(document, dict) or document.get("format") != self._format:
            raise CheckpointError(f"is not a {self._format}")
        if document["version"] != VERSION:
            raise CheckpointError(
                f"has format version {document['version']!r}, and this release reads {VERSION}"
            )
        if digest(compact(document["content"])) != document["sha256"]:
            raise CheckpointError("is corrupt (its checksum does not match)")
        return document["content"]


def replace_file(path: Path, text: str) -> None:
    """Replace a file in one step, so that it is whole whenever the process dies."""
    target = Path(os.path.realpath(path))
    partial = target.with_name(f"{target.name}.partial")
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with partial.open("w", encoding="ascii") as file:
            file.write(text)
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


def compact(value: Any) -> str:
    """Return JSON in the one spelling that the checksum is taken of."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def digest(text: str) -> str:
    """Return a checksum."""
    return hashlib.sha256(text.encode()).hexdigest()
