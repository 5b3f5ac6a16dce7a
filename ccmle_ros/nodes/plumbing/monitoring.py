"""Runs any monitor in a node: its events on `events`, the console and disk, and its checkpoint."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from ccmle_ros.inputs.text import printable
from ccmle_ros.learning.saved_file import SavedFile, compact
from ccmle_ros.monitors.events import Event, Events, Finding, Monitor
from ccmle_ros.monitors.journal import Journal, journal_path
from ccmle_ros.nodes.plumbing import messages
from ccmle_ros.streaming.autosave import USUAL_PERIOD, Autosave, Writer

LISTED = 100  # ended events in a message
REWORDING_SECONDS = 1.0  # between messages in which only the words or the figures are new


class Monitoring:
    """Every node has one, since its own health raises events too.

    Attributes:
        events: The node's, which its monitor reports to.
        since: From when on they are all known, in seconds since 1970.
    """

    def __init__(self, node: Node, publisher: Any) -> None:
        self.events = Events(node.get_namespace().strip("/"))
        self.events.listeners.append(self._announce)
        self.since = time.time()
        self._node, self._publisher = node, publisher
        self._autosave: Autosave | None = None
        self._journal: Journal | None = None
        self._writer, self._unreadable = Writer(), ""
        self._statuses: dict[Event, Any] = {}  # of the ended events that are listed, oldest first
        self._published = self._journaled = self.events.revision
        self._published_at = self._journaled_at = time.monotonic()
        self._unpublished = 0  # starts and ends

    def now(self) -> float:
        """Return the node's time, or the wall's while a simulated clock has not begun."""
        return self._node.get_clock().now().nanoseconds * 1e-9 or time.time()

    def run(self, monitor: Monitor, file: SavedFile | None, period: float) -> None:
        """Restore a monitor from its checkpoint if it has one, save it, and offer `~/reset`."""
        if file:
            self.remember(file.path)
            restore = partial(file.read, monitor.restore)
            self.keep(file, period, restore, lambda: compact(monitor.state()))

        def reset(_: Any, response: Any) -> Any:
            monitor.reset(self.now())
            self.changed()
            response.success, response.message = True, monitor.FORGOTTEN
            return response

        self._node.create_service(Trigger, "~/reset", reset)

    def remember(self, checkpoint: str | Path) -> None:
        """Take over the events of earlier runs from beside a checkpoint, and keep ours there."""
        self._journal = journal = Journal(journal_path(Path(checkpoint).expanduser()))
        try:
            self.events.inherit(journal.read())
        except OSError as error:
            self._journal, self._unreadable = (
                None,
                f"{journal.path} cannot be read: {error.strerror}",
            )
            return
        ended = [event for event in self.events.history if event.end is not None]
        for event in sorted(ended, key=lambda event: event.end or 0)[-LISTED:]:
            self._list(event)
        if journal.damaged:
            self._node.get_logger().warning(journal.damage())
        if journal.since:
            self._note_restart(journal)
        self.since = journal.since or self.since
        journal.mark(running=True)

    def keep(
        self,
        file: SavedFile,
        period: float,
        restore: Callable[[], object],
        encode: Callable[[], str],
    ) -> None:
        """Restore from a checkpoint, and save to it from now on."""
        self._autosave = Autosave(file, period, restore, encode)

    def changed(self) -> None:
        """Note that the monitor has something new to save."""
        if self._autosave:
            self._autosave.changed()

    def save(self) -> tuple[bool, str]:
        """Save now. Return whether that worked, and words to go with it."""
        if not self._autosave:
            return False, "not configured, or the `checkpoint` parameter is not set"
        return self._autosave.save(), self._autosave.problem or f"saved {self._autosave.file.path}"

    def stop_keeping(self) -> None:
        """Save what is unsaved, and let go of the checkpoint."""
        if self._autosave:
            self._autosave.close()
            if self._autosave.problem:
                self._node.get_logger().error(self._autosave.problem)
        self._autosave = None

    def faults(self) -> list[str]:
        """Return what keeps the checkpoint or the events from being saved."""
        found = [self._autosave and self._autosave.problem, self._unreadable, self._writer.problem]
        return [fault for fault in found if fault]

    def tick(self) -> None:
        """Publish and save what is due."""
        now, revision = time.monotonic(), self.events.revision
        if self._unpublished or (
            revision != self._published and now - self._published_at >= REWORDING_SECONDS
        ):
            self._publish()
        if revision != self._journaled and now - self._journaled_at >= USUAL_PERIOD:
            self._journal_those_that_hold()
        if self._journal and self._writer.idle() and self._journal.due:
            self._writer.begin(self._journal.path, self._journal.flush)
        if self._autosave:
            self._autosave.tick()

    def close(self) -> None:
        """Save all, and record that the node stopped in good order."""
        self.stop_keeping()
        if self._journal:
            self._journal_those_that_hold()
            self._journal.mark(running=False)
        self._writer.finish()
        self.tick()
        self._writer.close()
        if self._writer.problem:
            self._node.get_logger().error(self._writer.problem)

    def _note_restart(self, journal: Journal) -> None:
        name, now = self._node.get_name(), self.now()
        values = {"damaged_records": journal.damaged} if journal.damaged else {}
        if journal.alive_at is not None:
            start = now - max(time.time() - journal.alive_at, 0.0)
            text = f"{name} was killed, crashed or lost power"
            self.events.release("down", name)
            self.events.end("down", name, start)
            self.events.add(Event(self.events.robot, "down", name, start, now, text))
        self.events.note("restart", name, now, Finding(f"{name} started again", values))

    def _announce(self, event: Event) -> None:
        robot = "" if event.robot in ("", self.events.robot) else f"{event.robot}: "
        logger, words = self._node.get_logger(), printable(f"{robot}{event.cause}: {event.text}")
        if event.end is None:
            logger.warning(f"{words} (t = {event.start:.1f})")
        elif event.warns:
            title, length = printable(robot + event.title), event.end - event.start
            logger.info(f"{title} is over after {length:.0f} s (t = {event.end:.1f})")
        else:
            logger.info(words)
        if event.end is not None:
            self._list(event)
        if self._journal:
            self._journal.add(event)
        self._unpublished += 1
        if self._unpublished >= LISTED // 2:  # or a flood would push some off the list unseen
            self._publish()

    def _list(self, event: Event) -> None:
        self._statuses[event] = messages.event_status(self._node, event)
        if len(self._statuses) > LISTED:
            oldest = next(iter(self._statuses))
            del self._statuses[oldest]

    def _publish(self) -> None:
        holding = [messages.event_status(self._node, one) for one in self.events.holding.values()]
        self._published, self._published_at = self.events.revision, time.monotonic()
        self._unpublished = 0
        if statuses := [*self._statuses.values(), *holding]:
            header = Header(stamp=messages.stamp(self.now()), frame_id=messages.name_of(self._node))
            self._publisher.publish(DiagnosticArray(header=header, status=statuses))

    def _journal_those_that_hold(self) -> None:
        """Their words and figures move on after they have begun."""
        self._journaled, self._journaled_at = self.events.revision, time.monotonic()
        for event in self.events.holding.values() if self._journal else ():
            self._journal.add(event)  # type: ignore[union-attr]
