"""When a checkpoint is written, and what went wrong if it was not."""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from ccmle_ros.learning.checkpoint import Checkpoint, CheckpointError
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model.transition import Transition
from ccmle_ros.streaming.timeline import Timeline


class Autosave:
    """Restores an estimator, then saves it from a thread, so that a slow disk delays no step."""

    def __init__(self, path: str, period: float, estimator: Estimator) -> None:
        self.checkpoint = Checkpoint(Path(path).expanduser(), estimator.model)
        self.problem: str | None = None
        self.recent: list[Transition] = []
        self._period, self._saved_at = period, time.monotonic()
        self._dirty = self._foreign = False
        self._writer = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None
        try:
            self.recent = self.checkpoint.restore(estimator)
        except CheckpointError as error:
            self._foreign = True
            self.problem = f"{error}; it is left as it is, and nothing is saved until it is moved"

    def changed(self, rows: set[int] | None = None) -> None:
        """Note that these rows, or by default all, have changed."""
        self.checkpoint.changed(rows)
        self._dirty = True

    def tick(self, timeline: Timeline) -> None:
        """Begin a save if one is due."""
        if self._writing and self._writing.done():
            self._finish()
        if self._dirty and not self._writing and time.monotonic() - self._saved_at >= self._period:
            self._begin(timeline)

    def save(self, timeline: Timeline) -> bool:
        """Save now, and return whether that worked."""
        self._finish()
        self._begin(timeline)
        self._finish()
        return self.problem is None

    def close(self, timeline: Timeline) -> None:
        """Save what is unsaved."""
        self._finish()
        if self._dirty:
            self.save(timeline)
        self._writer.shutdown()

    def _begin(self, timeline: Timeline) -> None:
        self._saved_at = time.monotonic()
        try:
            self._foreign = self._foreign and self.checkpoint.path.exists()
        except OSError:
            return
        if not self._foreign:
            content = self.checkpoint.encode(timeline.estimator, timeline.recent())
            self._writing = self._writer.submit(self.checkpoint.write, content)
            self._dirty = False

    def _finish(self) -> None:
        writing, self._writing = self._writing, None
        if writing:
            try:
                writing.result()
                self.problem = None
            except OSError as error:
                self._dirty = True
                self.problem = f"{self.checkpoint.path} cannot be saved: {error.strerror}"
