"""The topics behind one robot's charts and map."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.node import Node
from rclpy.qos import QoSProfile
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64, Float64MultiArray, Int64MultiArray, String

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.monitors.traction.maps import Map
from ccmle_ros.nodes.plumbing import messages
from ccmle_ros.nodes.plumbing.ports import LATCHED, SENSOR, ExtraSubscription
from ccmle_ros.sensing.gps import COMPASS, Fix
from ccmle_ros.sensing.pose import Pose
from ccmle_ros.viewer.board import NEEDED, Board

POSES = {kind.__name__: kind for kind in (PoseStamped, PoseWithCovarianceStamped, Odometry)}
TABLES = (*sorted(NEEDED), "truth")

Handler = Callable[[Any], None]


class BoardTopics:
    """Takes only the newest of each table, and streams best-effort, so it holds nobody back.

    `subscribe` takes a type, a topic, its QoS and a callback. `prefix` is the robot's namespace,
    or empty for the node's own. `guard` wraps each handler.
    """

    def __init__(
        self,
        node: Node,
        board: Board,
        prefix: str,
        subscribe: Callable[..., Any],
        guard: Callable[[Handler], Handler],
    ) -> None:
        self._node, self._board, self._prefix = node, board, prefix
        self._subscribe, self._guard = subscribe, guard
        self._subscriptions: dict[str, Any] = {}
        self._layouts: dict[str, messages.TableLayout] = {}
        self._tables: dict[str, Any] = {}  # the newest, which may have come before its model
        self._unread: set[str] = set()
        self._listen(String, "model", LATCHED, self._on_model)
        for topic in TABLES:
            qos = SENSOR if topic == "truth" else LATCHED
            self._listen(Float64MultiArray, topic, qos, partial(self._on_table, topic))
        self._listen(Int64MultiArray, "action", SENSOR, self._on_action)
        self._listen(Int64MultiArray, "state", SENSOR, self._on_state)
        self._listen(NavSatFix, "fix", SENSOR, self._on_fix)
        self._listen(Float64MultiArray, "traction", LATCHED, self._on_traction)
        self._listen(OccupancyGrid, "traction_mask", LATCHED, partial(self._on_grid, "mask"))
        self._listen(String, "timetable", LATCHED, lambda message: board.schedule(message.data))
        self._listen(Float64MultiArray, "winds", LATCHED, self._on_winds)
        self._listen(Float64, "target_altitude", LATCHED, lambda message: board.aim(message.data))
        on_map, topic = guard(partial(self._on_grid, "map")), self._resolved("map")
        self._maps = [
            ExtraSubscription(node, topic, qos, on_map) for qos in (LATCHED, QoSProfile(depth=1))
        ]

    def close(self) -> None:
        """Leave every topic."""
        for subscription in self._subscriptions.values():
            self._node.destroy_subscription(subscription)
        for extra in self._maps:
            extra.follow(OccupancyGrid, wanted=False)

    def look_around(self, reported: tuple[float, float] | None) -> None:
        """Subscribe to the map, to poses in whatever type they come, and on a grid to the plan.

        `reported` is where the pose node says that the robot is. It serves in place of `odom`,
        which may be in another frame, and is too frequent to wake for.
        """
        for extra in self._maps:
            extra.follow(OccupancyGrid)
        for topic in {"pose", *["odom"] * (not reported)} - self._subscriptions.keys():
            for publisher in self._node.get_publishers_info_by_topic(self._resolved(topic))[:1]:
                if kind := POSES.get(publisher.topic_type.rpartition("/")[2]):
                    self._listen(kind, topic, SENSOR, partial(self._on_pose, topic))
        if reported and (unused := self._subscriptions.pop("odom", None)):
            self._node.destroy_subscription(unused)
        if reported and "pose" not in self._subscriptions:
            self._board.scene.move("status", *reported)
        # Elsewhere `plan` is Nav2's, and not latched.
        if self._board.width and "plan" not in self._subscriptions:
            self._listen(Path, "plan", LATCHED, self._on_plan)

    def sample(self) -> None:
        """Give the board the tables that are new, and fit its model."""
        for topic in self._unread & self._layouts.keys():
            try:
                self._board.take(topic, *self._layouts[topic].read(self._tables[topic]))
            except Dropped:
                continue  # its model is on the way
            self._unread.remove(topic)
        self._board.sample()

    def _resolved(self, topic: str) -> str:
        return str(self._node.resolve_topic_name(self._prefix + topic))

    def _listen(self, kind: Any, topic: str, qos: Any, handle: Handler) -> None:
        callback = self._guard(handle)
        self._subscriptions[topic] = self._subscribe(kind, self._prefix + topic, qos, callback)

    def _on_table(self, topic: str, message: Any) -> None:
        self._tables[topic] = message
        self._unread.add(topic)

    def _on_model(self, message: Any) -> None:
        self._board.describe(message.data)
        self._layouts = {topic: messages.TableLayout(self._board.rows, topic) for topic in TABLES}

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
            self._board.altitude = fix.altitude

    def _on_pose(self, topic: str, message: Any) -> None:
        preferred = topic == "pose" or "pose" not in self._subscriptions
        if preferred and not (self._board.width or self._follows_fixes()):
            self._board.scene.move(topic, *Pose.from_message(message, 0)[1:3])

    def _follows_fixes(self) -> bool:
        """A robot may have both fixes and poses. Show those that are learned from."""
        rows = self._board.rows
        return (
            bool(rows)
            and all(row.outcomes[:4] == COMPASS for row in rows)
            and not self._board.width
        )

    def _on_winds(self, message: Any) -> None:
        self._board.winds = messages.read_winds(message)[1]

    def _on_traction(self, message: Any) -> None:
        if len(message.data) != 4 or not np.isfinite(message.data).all():
            raise Dropped("malformed", "`traction` is not four numbers")
        self._board.grip(list(message.data))

    def _on_grid(self, name: str, message: Any) -> None:
        grid = Map.from_message(message)
        if not self._board.width:
            self._board.scene.draw(name, grid.pixels, grid.x, grid.y, grid.resolution)
