"""Events on disk, beside a checkpoint: a line is added as each begins and ends.

A line is JSON with a checksum of its own, so damage loses only the lines that it touches. A later
line about an event replaces the earlier ones. Other lines say when a node began and stopped.
"""

import glob
import json
import os
import re
import time
import zlib
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ccmle_ros.inputs import checks
from ccmle_ros.inputs.text import decode
from ccmle_ros.learning.saved_file import FAULTS, MAX_BYTES, compact, replace_file
from ccmle_ros.monitors.events import MAX_EVENTS, Event

SUFFIX = ".events"
MAX_LINES = 4 * MAX_EVENTS  # then the file is written anew, with the newest events
HEARTBEAT_SECONDS = 60.0  # between updates of the file's date, which shows when a node last lived
# Quotes in text are escaped, so this begins a record even where a line's end was lost.
RECORD_START = re.compile(r'\n|(?=\{"crc32":)')
RECORD = re.compile(r'\{"crc32":"([0-9a-f]{8})","record":(.*)\}')


def journal_path(saved: str | Path) -> Path:
    """Return the journal that goes with a checkpoint."""
    return Path(f"{saved}{SUFFIX}")


def journals_of(path: Path) -> list[Path]:
    """Return the journals of every node that was given this checkpoint, or all in a folder."""
    if path.is_dir():
        return sorted(path.rglob(f"*{SUFFIX}"))
    if path.name.endswith(SUFFIX) and path.exists():
        return [path]
    name = glob.escape(path.name)
    return sorted([*path.parent.glob(name + SUFFIX), *path.parent.glob(f"{name}.*{SUFFIX}")])


class Journal:
    """`add` and `mark` only queue a line. `flush` writes, and may run in another thread.

    Attributes:
        since: When it was begun, in seconds since 1970.
        damaged: How many records could not be read.
        alive_at: If the last run never stopped, when it was last known to live. Else None.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.damaged = path, 0
        self.since: float | None = None
        self.alive_at: float | None = None
        self._queue: deque[str] = deque(maxlen=MAX_LINES)
        self._lines, self._touched_at = 0, time.monotonic()

    def read(self) -> list[Event]:
        """Return the newest events, and all that hold. A missing file has none.

        Raises:
            OSError: If the file cannot be read.
        """
        try:
            with self.path.open("rb") as file:
                text, modified = decode(file.read(MAX_BYTES)), os.fstat(file.fileno()).st_mtime
        except FileNotFoundError:
            return []
        events: dict[Any, Event] = {}
        pieces = [piece for piece in map(str.strip, RECORD_START.split(text)) if piece]
        self._lines, self.damaged = len(pieces), 0
        for piece in pieces:
            try:
                record = _verified(piece)
                if "running" in record:
                    self.since = self.since or checks.real("time", record["time"])
                    self.alive_at = modified if record["running"] else None
                else:
                    event = Event.from_plain(record)
                    events[event.identity[1:]] = event
            except FAULTS:
                self.damaged += 1
        return _newest(_one_holding(list(events.values())))

    def damage(self) -> str:
        """Say what was lost."""
        records = f"{self.damaged} damaged record{'s' * (self.damaged != 1)}"
        return f"{self.path} has {records}; the rest is read"

    def add(self, event: Event) -> None:
        """Queue an event as it now stands."""
        self._queue.append(_line(event.plain()))

    def mark(self, running: bool) -> None:
        """Queue that a node has begun, or has stopped in good order."""
        self.since = self.since or time.time()
        self._queue.append(_line({"running": running, "time": time.time()}))

    @property
    def due(self) -> bool:
        """Whether `flush` has anything to do."""
        return bool(self._queue) or time.monotonic() - self._touched_at > HEARTBEAT_SECONDS

    def flush(self) -> None:
        """Append what is queued. After an OSError it is still queued."""
        lines, self._touched_at = list(self._queue), time.monotonic()
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("ab", buffering=0) as file:
            size, data = file.tell(), "".join(lines).encode()
            try:
                while data:
                    data = data[file.write(data) :]
            except OSError:
                file.truncate(size)  # a full disk leaves no half of a record
                raise
            os.fsync(file.fileno()) if lines else os.utime(self.path)
        for _ in lines:
            self._queue.popleft()
        self._lines += len(lines)
        if self._lines > MAX_LINES:
            self._shorten()

    def _shorten(self) -> None:
        whole = Journal(self.path)
        events = [event.plain() for event in whole.read()]
        running = {"running": whole.alive_at is not None, "time": whole.since or time.time()}
        replace_file(self.path, "".join(map(_line, [running, *events])))
        self._lines = len(events) + 1


def _line(record: dict[str, Any]) -> str:
    text = compact(record)
    return f'{{"crc32":"{zlib.crc32(text.encode()):08x}","record":{text}}}\n'


def _verified(piece: str) -> Any:
    match = RECORD.fullmatch(piece)
    if not match or zlib.crc32(match[2].encode()) != int(match[1], 16):
        raise ValueError("the checksum does not match")
    return json.loads(match[2])


def _one_holding(events: list[Event]) -> list[Event]:
    """End an event whose last line was lost where the next of its kind begins."""
    latest: dict[tuple[str, str], Event] = {}
    for event in events:
        before = latest.get((event.cause, event.subject))
        if before and before.end is None:
            before.end = max(event.start, before.start)
        latest[event.cause, event.subject] = event
    return events


def _newest(events: list[Event]) -> list[Event]:
    return [event for event in events[:-MAX_EVENTS] if event.end is None] + events[-MAX_EVENTS:]


def write_journal(saved: Path, events: Iterable[Event]) -> None:
    """Write the journal of a checkpoint that no node has run on."""
    replace_file(journal_path(saved), "".join(_line(event.plain()) for event in events))
