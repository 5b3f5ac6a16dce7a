"""All that a viewer knows: each robot at or below its namespace, and their events.

The node writes it and the server reads it, each under `lock`.
"""

import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ccmle_ros.inputs.clock import FIRST_STAMP
from ccmle_ros.monitors.events import Event, Events
from ccmle_ros.monitors.fleet import Fleet
from ccmle_ros.monitors.roster import Roster, Status
from ccmle_ros.monitors.skills.skill import Record
from ccmle_ros.viewer.board import Board
from ccmle_ros.viewer.chronicle import Chronicle

MAX_ROBOTS = 500
MAX_LISTED = 200  # ended warnings on a page, and as many notices
SKEW_SECONDS = 2.0  # a robot's clock that is off by less is taken to agree with ours
STALL_SECONDS = 2.0  # between two looks
SAME_SECONDS = 10.0  # within which a node's account of its death and ours are of the same one


@dataclass
class Robot:
    """One namespace with nodes of ours.

    Attributes:
        board: Its charts and its map, while somebody looks at them.
        offset: What to add to its clock to get ours.
        reported: When each of its nodes last sent events, on the steady clock.
        cut: From when on, by its clock, its nodes' messages listed every event.
    """

    roster: Roster
    records: dict[str, Record] = field(default_factory=dict)
    board: Board | None = None
    wanted_at: float = 0.0
    offset: float = 0.0
    reported: dict[str, float] = field(default_factory=dict)
    cut: float = 0.0

    def since(self) -> float | None:
        """Return from when on all its events are known, by its clock."""
        starts = [status.number("events since") for status in self.roster.nodes.values()]
        return max([*starts, self.cut]) or None


class Site:
    """`events` are the viewer's own: `down`, `restart`, and those of the fleet."""

    def __init__(self, events: Events, now: Callable[[], float] = time.time) -> None:
        self.lock = threading.Lock()
        self.events, self.home, self._now = events, events.robot, now
        self.robots: dict[str, Robot] = {}
        self.chronicle, self._fleet = Chronicle(), Fleet(events)
        self._unjudged: set[str] = set()  # skills
        self._looked_at = self._trusted_at = time.monotonic()
        self.board = Board()  # that of the viewer's own namespace

    def take_status(self, robot: str, node: str, status: Status, stamp: float) -> None:
        """Take a node's own status, and the time at which its robot sent it."""
        if robot not in self.robots:
            if len(self.robots) >= MAX_ROBOTS:
                return
            board = self.board if robot == self.home else None
            self.robots[robot] = Robot(Roster(self.events, robot), board=board)
        known, now = self.robots[robot], self._now()
        offset = now - stamp if abs(now - stamp) > SKEW_SECONDS else 0.0
        if abs(offset - known.offset) > SKEW_SECONDS or not offset:
            known.offset = offset
        if known.board and "latitude" in status.values:
            known.board.scene.station = status.number("longitude"), status.number("latitude")
        before = known.roster.nodes.get(node, status)
        restarted = known.roster.take(node, status, now)
        forgot = before.values.get("events since") != status.values.get("events since")
        if restarted and forgot and known.reported.get(node, 0) < before.heard + 1:
            self.take_events(robot, node, [], False)

    def take_events(self, robot: str, node: str, events: list[Event], cut: bool) -> None:
        """Take a node's events. `cut`: earlier ones may have dropped off its list unheard."""
        if known := self.robots.get(robot):
            known.reported[node] = time.monotonic()
            if cut:
                known.cut = max(known.cut, min(one.end for one in events if one.end is not None))
            now = (known.board and known.board.now()) or self._now() - known.offset
            self.chronicle.take(f"{robot}/{node}", events, now)
            self._unjudged |= known.records.keys()

    def take_records(self, robot: str, records: list[Record]) -> None:
        """Take what a robot's skills have done."""
        if known := self.robots.get(robot):
            self._unjudged |= known.records.keys() | {record.skill for record in records}
            known.records = {record.skill: record for record in records}

    def look(self) -> None:
        """Notice who has fallen silent, and compare the robots."""
        steady, now = time.monotonic(), self._now()
        # After a stall of our own, the robots' news is still waiting to be read.
        if steady - self._looked_at > STALL_SECONDS:
            self._trusted_at = steady + STALL_SECONDS
        self._looked_at = steady
        for robot in self.robots.values() if steady >= self._trusted_at else ():
            robot.roster.look(steady, now)
        declining = defaultdict(set)
        for event in self.chronicle.holding():
            if event.cause == "decline":
                declining[event.subject].add(event.robot)
        for skill in self._unjudged if len(self.robots) > 1 else ():
            standings = {
                name: robot.records[skill].standing
                for name, robot in self.robots.items()
                if skill in robot.records
            }
            self._fleet.judge(skill, standings, declining[skill] & standings.keys(), now)
        self._unjudged = set()

    def listed(self, robot: str | None = None) -> list[Event]:
        """Return the events of one robot or of all, in the order of their starts on our clock."""
        own = self.events.all()
        seen = defaultdict(list)  # a node that remembers tells of what we saw from outside
        for event in own:
            seen[event.robot, event.cause, event.subject].append(event.end or self._now())

        def is_news(event: Event) -> bool:
            ours = seen.get((event.robot, event.cause, event.subject), ()) if event.end else ()
            return all(
                abs((event.end or 0) + self.offset(event) - end) > SAME_SECONDS for end in ours
            )

        theirs = [
            one for one in self.chronicle.all() if robot in (None, one.robot) and is_news(one)
        ]
        timed = [(one.start + self.offset(one), one) for one in theirs]
        timed += [(one.start, one) for one in own if robot in (None, one.robot)]
        return [event for _, event in sorted(timed, key=lambda pair: pair[0])]

    def offset(self, event: Event) -> float:
        """Return what to add to the times of an event that a robot raised, to get ours."""
        return self.robots[event.robot].offset if event.robot in self.robots else 0.0

    def snapshot(self, robot: str | None, search: str) -> dict[str, Any]:
        """Return what a page shows: that of a robot, or for None the usual one, or for "*" all."""
        others = self.robots.keys() - {self.home}
        at_home = self.robots.get(self.home)
        learns = at_home and at_home.roster.nodes.keys() - {at_home.roster.simulator}
        if robot == "*" or (robot is None and others and not learns):
            return self._fleet_page()
        name = self.home if robot is None else robot
        known = self.robots.get(name) or Robot(Roster(self.events, name))
        known.wanted_at = time.monotonic()
        events = self.listed(name)
        warned = {event.subject for event in events if event.end is None}
        board = self.board if name == self.home else known.board or Board()
        return (
            board.described(search, warned, known.records, bool(known.roster.simulator))
            | known.roster.run()
            | _events_shown([event.plain() for event in _selected(events)], events)
            | {"robot": name, "fleet": bool(others), "since": known.since(), "wall": time.time()}
            | {"nodes": known.roster.described()}
        )

    def _fleet_page(self) -> dict[str, Any]:
        events, own = self.listed(), set(self.events.all())
        shown = []
        for event in _selected(events):
            offset = 0.0 if event in own else self.offset(event)
            times = {"start": event.start + offset, "end": event.end and event.end + offset}
            shown.append(event.plain() | times)
        warnings = defaultdict(list)
        for event in events:
            if event.end is None:
                warnings[event.robot].append(event.title)
        robots: list[dict[str, Any]] = [
            {
                "name": name,
                "warnings": warnings[name],
                "heard": any(map(robot.roster.is_heard, robot.roster.nodes)),
                "advice": [one["advice"] for one in robot.roster.described() if one["advice"]],
                "skew": -robot.offset if self._now() - robot.offset > FIRST_STAMP else 0,
                "skills": {skill: one.standing[:2] for skill, one in [*robot.records.items()][:6]},
            }
            for name, robot in self.robots.items()
            if robot.roster.nodes.keys() != {robot.roster.simulator}
        ]
        robots.sort(
            key=lambda one: (one["heard"], -len(one["warnings"]), not one["advice"], one["name"])
        )
        since = max(
            ((robot.since() or 0) + robot.offset for robot in self.robots.values()), default=0
        )
        clock = {"kind": "dates", "origin": 0, "start": since}
        now = {"now": self._now(), "wall": time.time(), "since": since or None, "clock": clock}
        return _events_shown(shown, events) | now | {"robots": robots}


def _kind(event: Event) -> str:
    return "holding" if event.end is None else "changes" if event.cause == "change" else "ended"


def _selected(events: list[Event]) -> list[Event]:
    """Return all that hold, and the newest of each other kind, the newest first."""
    counts: Counter[str] = Counter()
    chosen = []
    for event in reversed(events):
        counts[kind := _kind(event)] += 1
        if kind == "holding" or counts[kind] <= MAX_LISTED:
            chosen.append(event)
    return chosen


def _events_shown(shown: list[dict[str, Any]], events: list[Event]) -> dict[str, Any]:
    return {"events": shown, "counts": Counter(map(_kind, events))}
