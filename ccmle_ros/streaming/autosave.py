"""When a checkpoint is written, and what went wrong if it was not."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from ccmle_ros.learning.saved_file import CheckpointError, SavedFile

USUAL_PERIOD, LULL = 120.0, 2.0  # seconds. With a longer period, a lull brings no save forward.


class Autosave:
    """Restores from a file, then saves to it from a thread, so that a slow disk delays no step."""

    def __init__(
        self,
        file: SavedFile,
        period: float,
        restore: Callable[[], object],
        encode: Callable[[], str],
    ) -> None:
        self.file = file
        self.problem: str | None = None
        self._encode = encode
        self._period, self._saved_at = period, time.monotonic()
        self._changed_at, self._lull = self._saved_at, LULL
        self._dirty = self._foreign = False
        self._writer = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None
        try:
            restore()
        except CheckpointError as error:
            self._foreign = True
            self.problem = f"{error}; it is left as it is, and nothing is saved until it is moved"

    def changed(self) -> None:
        """Note that there is something new to save."""
        self._dirty, self._changed_at = True, time.monotonic()

    def tick(self) -> None:
        """Begin a save if one is due."""
        if self._writing and self._writing.done():
            self._finish()
        now = time.monotonic()
        quiet = now - max(self._changed_at, self._saved_at)
        lull = self._period <= USUAL_PERIOD and quiet >= self._lull
        if self._dirty and not self._writing and (lull or now - self._saved_at >= self._period):
            self._lull *= 1 + lull  # or a robot that stops often would write as often
            self._begin()

    def save(self) -> bool:
        """Save now, and return whether that worked."""
        self._finish()
        self._begin()
        self._finish()
        return self.problem is None

    def close(self) -> None:
        """Save what is unsaved."""
        self._finish()
        if self._dirty:
            self.save()
        self._writer.shutdown()

    def _begin(self) -> None:
        self._saved_at = time.monotonic()
        try:
            self._foreign = self._foreign and self.file.path.exists()
        except OSError:
            return
        if not self._foreign:
            self._writing = self._writer.submit(self.file.write, self._encode())
            self._dirty = False

    def _finish(self) -> None:
        writing, self._writing = self._writing, None
        if writing:
            try:
                writing.result()
                self.problem = None
            except OSError as error:
                self._dirty = True
                self.problem = f"{self.file.path} cannot be saved: {error.strerror}"
