"""ccmle_viewer: topics in, a web page out."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.node import Node
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64MultiArray, Int64MultiArray, String

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.monitors.traction.maps import Map
from ccmle_ros.nodes.plumbing import messages, parameters
from ccmle_ros.nodes.plumbing.health import ERROR, OK, WARN
from ccmle_ros.nodes.plumbing.ports import LATCHED, SENSOR, Ports
from ccmle_ros.nodes.plumbing.settings import ViewerSettings
from ccmle_ros.sensing.gps import COMPASS, Fix
from ccmle_ros.sensing.pose import Pose
from ccmle_ros.viewer.board import NEEDED, Board
from ccmle_ros.viewer.reports import SIMULATORS
from ccmle_ros.viewer.server import PageServer

LEVELS = {OK: "OK", WARN: "warning", ERROR: "error"}
POSES = {kind.__name__: kind for kind in (PoseStamped, PoseWithCovarianceStamped, Odometry)}


class ViewerNode(Node):
    """Takes only the newest of each table, and streams best-effort, so it holds nobody back."""

    finished = False
    main_settings = ("view_host", "view_port")

    def __init__(self) -> None:
        super().__init__("ccmle_viewer")
        settings = parameters.declare(self, ViewerSettings)
        self._board = board = Board()
        self._ports = Ports(self, 1e9)
        self._layouts: dict[str, messages.TableLayout] = {}
        self._waiting: dict[str, Any] = {}  # a latched table may come before the model
        self._located: list[str] = []
        self._listen(String, "model", LATCHED, self._on_model)
        for topic in (*sorted(NEEDED), "truth"):
            qos = SENSOR if topic == "truth" else LATCHED
            self._listen(Float64MultiArray, topic, qos, partial(self._waiting.__setitem__, topic))
        self._listen(Int64MultiArray, "action", SENSOR, self._on_action)
        self._listen(Int64MultiArray, "state", SENSOR, self._on_state)
        self._listen(NavSatFix, "fix", SENSOR, self._on_fix)
        self._listen(Float64MultiArray, "traction", LATCHED, self._on_traction)
        self._ports.latest(OccupancyGrid, "map", self._locked(partial(self._on_grid, "map")))
        self._listen(OccupancyGrid, "traction_mask", LATCHED, partial(self._on_grid, "mask"))
        self._listen(DiagnosticArray, "/diagnostics", SENSOR, self._on_diagnostics)
        self._planned = False
        self._ports.every(0.2, self._sample)
        self._ports.every(0.5, self._look_around)
        self._server = PageServer(settings.view_host, settings.view_port, board.snapshot)
        self.get_logger().info(f"the live page is at {self._server.url}")

    def close(self) -> None:
        """Stop serving."""
        self._server.shutdown()
        self._server.server_close()

    def _listen(self, kind: Any, topic: str, qos: Any, handle: Callable[[Any], None]) -> None:
        self._ports.subscribe(kind, topic, qos, self._ports.guard(self._locked(handle)))

    def _locked(self, handle: Callable[[Any], None]) -> Callable[[Any], None]:
        def locked(message: Any) -> None:
            with self._board.lock:
                handle(message)

        return locked

    def _look_around(self) -> None:
        """Subscribe to poses in whatever type they come, and on a grid to the plan."""
        nodes = self.get_node_names_and_namespaces()
        with self._board.lock:
            self._board.see_simulator(
                any((name, self.get_namespace()) in nodes for name in SIMULATORS)
            )
        for topic in {"pose", "odom"} - set(self._located):
            for publisher in self.get_publishers_info_by_topic(self.resolve_topic_name(topic))[:1]:
                if kind := POSES.get(publisher.topic_type.rpartition("/")[2]):
                    self._located.append(topic)
                    self._listen(kind, topic, SENSOR, partial(self._on_pose, topic))
        if self._board.width and not self._planned:  # elsewhere `plan` is Nav2's, and not latched
            self._planned = True
            self._listen(Path, "plan", LATCHED, self._on_plan)

    def _sample(self) -> None:
        with self._board.lock:
            while self._layouts and self._waiting:
                self._ports.guard(self._take)(self._waiting.popitem())
            self._board.sample()

    def _take(self, waiting: tuple[str, Any]) -> None:
        topic, message = waiting
        self._board.take(topic, *self._layouts[topic].read(message))

    def _on_model(self, message: Any) -> None:
        self._board.describe(message.data)
        self._layouts = {t: messages.TableLayout(self._board.rows, t) for t in (*NEEDED, "truth")}

    def _on_action(self, message: Any) -> None:
        if len(message.data) == 2:
            self._board.act(message.data[0])

    def _on_state(self, message: Any) -> None:
        if self._board.width and message.data:
            self._board.scene.move("state", *divmod(message.data[0], self._board.width)[::-1])

    def _on_plan(self, message: Any) -> None:
        points = [stamped.pose.position for stamped in message.poses]
        self._board.scene.follow([(point.x, point.y) for point in points])

    def _on_fix(self, message: Any) -> None:
        fix = Fix.from_message(message, 0)
        if fix.valid and (fix.latitude or fix.longitude) and self._follows_fixes():
            self._board.scene.move("fix", fix.longitude, fix.latitude)

    def _on_pose(self, topic: str, message: Any) -> None:
        preferred = topic == "pose" or "pose" not in self._located
        if preferred and not (self._board.width or self._follows_fixes()):
            self._board.scene.move(topic, *Pose.from_message(message, 0)[1:3])

    def _follows_fixes(self) -> bool:
        """A robot may have both fixes and poses. Show those that are learned from."""
        return [row.outcomes for row in self._board.rows] == [COMPASS]

    def _on_traction(self, message: Any) -> None:
        if len(message.data) != 4 or not np.isfinite(message.data).all():
            raise Dropped("malformed", "`traction` is not four numbers")
        self._board.grip(list(message.data))

    def _on_grid(self, name: str, message: Any) -> None:
        grid = Map.from_message(message)
        if not self._board.width:
            self._board.scene.draw(name, grid.pixels, grid.x, grid.y, grid.resolution)

    def _on_diagnostics(self, message: Any) -> None:
        for status in message.status:
            home, _, name = status.name.rpartition("/")
            if status.hardware_id == "ccmle_ros" and home == self.get_namespace().rstrip("/"):
                self._board.report(name, LEVELS.get(status.level, "stale"), status.message)
