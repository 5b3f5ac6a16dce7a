"""ccmle_viewer: the topics of a robot or of a fleet in; a web page and metrics out."""

import time
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from ccmle_ros.inputs.clock import seconds_of
from ccmle_ros.monitors.roster import HARDWARE, Status
from ccmle_ros.nodes.plumbing import messages, parameters
from ccmle_ros.nodes.plumbing.health import ERROR, OK, WARN
from ccmle_ros.nodes.plumbing.monitoring import LISTED
from ccmle_ros.nodes.plumbing.ports import LATCHED, STREAM, Ports
from ccmle_ros.nodes.plumbing.settings import ViewerSettings
from ccmle_ros.nodes.topics.board import BoardTopics, Handler
from ccmle_ros.viewer.board import Board
from ccmle_ros.viewer.server import PageServer
from ccmle_ros.viewer.site import Robot, Site

LEVELS = {OK: "OK", WARN: "warning", ERROR: "error"}
EVENTS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)  # from several nodes
# Another robot's charts are followed until so long after its page was closed, and so many at once.
FOLLOWED_SECONDS, MAX_FOLLOWED = 60.0, 5


class ViewerNode(Node):
    """It finds the robots by their nodes' diagnostics."""

    finished = False
    main_settings = ("view_host", "view_port")

    def __init__(self) -> None:
        super().__init__("ccmle_viewer")
        settings = parameters.declare(self, ViewerSettings)
        self.ports = ports = Ports(self, 1e9)
        self._site = site = Site(ports.monitoring.events, ports.monitoring.now)
        self._boards = {site.home: BoardTopics(self, site.board, "", ports.subscribe, self._guard)}
        self._subscribed: set[str] = set()
        self._taken: dict[str, set[tuple[str, ...]]] = {}  # each node's ended events, as last sent
        ports.subscribe(DiagnosticArray, "/diagnostics", STREAM, self._guard(self._on_diagnostics))
        ports.housekeeping.add(0.2, partial(self._guard(self._sample), None))
        ports.housekeeping.add(0.5, partial(self._guard(self._look_around), None))
        self._server = PageServer(settings.view_host, settings.view_port, site)
        self.get_logger().info(f"the live page is at {self._server.url}")

    def close(self) -> None:
        """Stop serving."""
        self._server.shutdown()
        self._server.server_close()

    def _guard(self, handle: Handler) -> Handler:
        def locked(message: Any) -> None:
            with self._site.lock:
                handle(message)

        return self.ports.guard(locked)

    def _sample(self, _: None) -> None:
        for topics in self._boards.values():
            topics.sample()

    def _look_around(self, _: None) -> None:
        site = self._site
        site.look()
        for name, robot in site.robots.items():
            if name != site.home:
                self._follow(name, robot)
        for name, topics in self._boards.items():
            status = name in site.robots and site.robots[name].roster.nodes.get("ccmle_pose")
            placed = status and "x" in status.values
            topics.look_around(
                (status.number("x"), status.number("y")) if status and placed else None
            )

    def _follow(self, name: str, robot: Robot) -> None:
        wanted = robot.wanted_at and time.monotonic() - robot.wanted_at < FOLLOWED_SECONDS
        if wanted and not robot.board:
            if len(self._boards) > MAX_FOLLOWED:
                followed = [one for one in self._site.robots.values() if one.board]
                followed = [one for one in followed if one.board is not self._site.board]
                min(followed, key=lambda one: one.wanted_at).wanted_at = 0.0
                return
            robot.board = Board()
            self._boards[name] = BoardTopics(
                self, robot.board, f"/{name}/", self._subscribe, self._guard
            )
        elif robot.board and not wanted:
            self._boards.pop(name).close()
            robot.board = None

    def _subscribe(self, kind: Any, topic: str, qos: Any, callback: Handler) -> Any:
        return self.create_subscription(kind, topic, callback, qos)

    def _on_diagnostics(self, message: Any) -> None:
        home = self._site.home
        for status in message.status:
            robot, _, node = status.name.lstrip("/").rpartition("/")
            below = not home or f"{robot}/".startswith(f"{home}/")
            ours = status.hardware_id == HARDWARE and node != self.get_name()
            if ours and below and messages.NODE_NAME.fullmatch(status.name):
                level, values = LEVELS.get(status.level, "stale"), messages.values_in(status)
                report = Status(time.monotonic(), level, status.message, values)
                self._site.take_status(robot, node, report, seconds_of(message.header.stamp))
                if robot in self._site.robots and robot not in self._subscribed:
                    self._join(robot)

    def _join(self, robot: str) -> None:
        self._subscribed.add(robot)
        prefix = "" if robot == self._site.home else f"/{robot}/"
        for topic, qos, take in (
            ("events", EVENTS, self._on_events),
            ("skill_records", LATCHED, self._on_records),
        ):
            self._subscribe(DiagnosticArray, prefix + topic, qos, self._guard(partial(take, robot)))

    def _on_events(self, robot: str, message: Any) -> None:
        """Each message repeats the events that have ended, so only the new ones are read."""
        source = message.header.frame_id
        node = source.rpartition("/")[2]
        if node == self.get_name() or (source not in self._taken and len(self._taken) > 10_000):
            return
        taken = self._taken.get(source, set())
        marks = [(one.name, *(pair.value for pair in one.values[2:4])) for one in message.status]
        news = [one for one, mark in zip(message.status, marks, strict=True) if mark not in taken]
        events = list(map(messages.read_event, news))
        self._taken[source] = {mark for mark in marks if mark[-1]}
        cut = sum(event.end is not None for event in events) >= LISTED
        self._site.take_events(robot, node, events, cut)

    def _on_records(self, robot: str, message: Any) -> None:
        self._site.take_records(robot, list(map(messages.read_record, message.status[:1000])))
