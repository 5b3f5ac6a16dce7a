"""When a checkpoint is written, and what went wrong if it was not."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path

from ccmle_ros.learning.saved_file import CheckpointError, SavedFile

USUAL_PERIOD, LULL = 120.0, 2.0  # seconds. With a longer period, a lull brings no save forward.


class Writer:
    """Writes from a thread, so that a slow disk delays no step.

    Attributes:
        problem: Why the last write failed, if it did.
    """

    def __init__(self) -> None:
        self.problem: str | None = None
        self._thread = ThreadPoolExecutor(1)
        self._writing: tuple[Path, Future[None]] | None = None

    def begin(self, path: Path, write: Callable[[], None]) -> None:
        """Start a write to a path. The last one must have finished."""
        self._writing = path, self._thread.submit(write)

    def idle(self) -> bool:
        """Return whether the last write has finished."""
        if self._writing and self._writing[1].done():
            self.finish()
        return self._writing is None

    def finish(self) -> None:
        """Wait for the last write."""
        writing, self._writing = self._writing, None
        if writing:
            try:
                writing[1].result()
                self.problem = None
            except OSError as error:
                self.problem = f"{writing[0]} cannot be saved: {error.strerror}"

    def close(self) -> None:
        """Wait for the last write, and end the thread."""
        self.finish()
        self._thread.shutdown()


class Autosave:
    """Restores from a file, and then saves to it: in a lull, or at the latest after a period."""

    def __init__(
        self,
        file: SavedFile,
        period: float,
        restore: Callable[[], object],
        encode: Callable[[], str],
    ) -> None:
        self.file = file
        self._encode = encode
        self._period, self._saved_at = period, time.monotonic()
        self._changed_at, self._lull = self._saved_at, LULL
        self._dirty, self._refusal = False, ""
        self._writer = Writer()
        try:
            restore()
        except CheckpointError as error:
            self._refusal = f"{error}; it is left as it is, and nothing is saved until it is moved"

    @property
    def problem(self) -> str | None:
        """Why the file is not up to date."""
        return self._refusal or self._writer.problem

    def changed(self) -> None:
        """Note that there is something new to save."""
        self._dirty, self._changed_at = True, time.monotonic()

    def tick(self) -> None:
        """Begin a save if one is due."""
        now = time.monotonic()
        quiet = now - max(self._changed_at, self._saved_at)
        lull = self._period <= USUAL_PERIOD and quiet >= self._lull
        unsaved = self._writer.idle() and (self._dirty or self._writer.problem)
        if unsaved and (lull or now - self._saved_at >= self._period):
            self._lull *= 1 + lull  # or a robot that stops often would write as often
            self._begin()

    def save(self) -> bool:
        """Save now, and return whether that worked."""
        self._writer.finish()
        self._begin()
        self._writer.finish()
        return self.problem is None

    def close(self) -> None:
        """Save what is unsaved."""
        self._writer.finish()
        if self._dirty or self._writer.problem:
            self.save()
        self._writer.close()

    def _begin(self) -> None:
        self._saved_at = time.monotonic()
        try:
            if self._refusal and self.file.path.exists():
                return
        except OSError:
            return
        self._writer.begin(self.file.path, partial(self.file.write, self._encode()))
        self._dirty, self._refusal = False, ""
