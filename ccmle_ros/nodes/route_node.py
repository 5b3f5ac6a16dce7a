"""ccmle_route: the feedback of Nav2's route server in; the costs of its edges out."""

import math
import time
from pathlib import Path
from typing import Any

from action_msgs.msg import GoalStatusArray
from lifecycle_msgs.msg import TransitionEvent
from rclpy.node import Node

from ccmle_ros.learning.checkpoint import Checkpoint
from ccmle_ros.model import Model
from ccmle_ros.model.route_graph import read_edges
from ccmle_ros.monitors.routes.monitor import RouteMonitor
from ccmle_ros.monitors.routes.tracking import Feedback, Tracker
from ccmle_ros.nodes.plumbing import parameters
from ccmle_ros.nodes.plumbing.health import Problem
from ccmle_ros.nodes.plumbing.ports import LATCHED, STREAM, Ports
from ccmle_ros.nodes.plumbing.settings import RouteSettings
from ccmle_ros.nodes.topics.timetable import Timetable

SERVICE = "route_server/DynamicEdgesScorer/adjust_edges"
PRICING_SECONDS = 5.0  # between looks at the costs, while no edge is tried
RESEND_SECONDS = 120.0  # in case a restart of the server went unnoticed
ANSWER_SECONDS = 5.0
NOTICEABLE = 0.1  # the change of a cost, as a share and in metres, that is worth sending


class RouteNode(Node):
    """It only ever adds to an edge's cost, so it closes none."""

    finished = False
    main_settings = ("graph", "checkpoint")

    def __init__(self) -> None:
        super().__init__("ccmle_route")
        settings = parameters.declare(self, RouteSettings)
        self.ports = ports = Ports(self, settings.silence)
        graph = Path(settings.graph).expanduser()
        model = Model.load(graph)
        self._monitor = RouteMonitor(model, read_edges(graph), ports.monitoring.events)
        saved = Path(f"{settings.checkpoint}.route").expanduser()
        file = Checkpoint(saved, model) if settings.checkpoint else None
        ports.monitoring.run(self._monitor, file, settings.checkpoint_period)
        for text in self._monitor.limits():
            ports.health.warn(text, text)
        self._tracker, self._timetable = Tracker(), Timetable(ports)
        self._sent: dict[int, float] | None = None  # what the server is known to have
        self._call: tuple[Any, dict[int, float]] | None = None
        self._priced_at = self._sent_at = -math.inf
        self._tracked = self._planned = self._unreachable = False
        self._client: Any = None
        ports.health.extra, ports.health.resting = self._diagnose, lambda: True
        ports.housekeeping.add(1.0, self._tick)
        try:
            self._connect()
        except ImportError:
            ports.health.warn("nav2", "without nav2_msgs, no edge is learned and no cost is sent")

    def close(self) -> None:
        """Do nothing: the ports save the monitor."""

    def _connect(self) -> None:
        from nav2_msgs.action import ComputeAndTrackRoute
        from nav2_msgs.srv import DynamicEdges

        self._client, ports = self.create_client(DynamicEdges, SERVICE), self.ports
        feedback = ComputeAndTrackRoute.Impl.FeedbackMessage
        for kind, topic, qos, handle in (
            (feedback, "compute_and_track_route/_action/feedback", STREAM, self._on_feedback),
            (GoalStatusArray, "compute_route/_action/status", LATCHED, self._on_untracked),
            (TransitionEvent, "route_server/transition_event", STREAM, self._on_lifecycle),
        ):
            ports.subscribe(kind, topic, qos, ports.guard(handle))

    def _on_feedback(self, message: Any) -> None:
        self._tracked = True
        self.ports.health.heard()
        now = self.ports.monitoring.now()
        for edge, passed in self._tracker.update(Feedback.from_message(message, now)):
            self._monitor.observe(edge, passed, now)
            self.ports.monitoring.changed()
            self._priced_at = -math.inf

    def _on_untracked(self, message: Any) -> None:
        self._planned = self._planned or bool(message.status_list)

    def _on_lifecycle(self, _: Any) -> None:
        self._sent = None  # a server that is configured again has forgotten the costs

    def _tick(self) -> None:
        now, steady = self.ports.monitoring.now(), time.monotonic()
        self._timetable.catch_up(self._monitor.estimator, now)
        if not (self._client and self._client.service_is_ready()):
            self._sent = None
        elif self._is_answered(steady) and (
            self._sent is None or steady - self._priced_at >= PRICING_SECONDS
        ):
            self._priced_at, costs, sent = steady, self._monitor.costs(now), self._sent
            changed = sent is not None and any(
                not math.isclose(cost, sent[number], rel_tol=NOTICEABLE, abs_tol=NOTICEABLE)
                for number, cost in costs.items()
            )
            stale = any(costs.values()) and steady - self._sent_at > RESEND_SECONDS
            if sent is None or changed or stale:
                self._send(costs)

    def _is_answered(self, steady: float) -> bool:
        """Return whether no request is under way. One with no answer is made again."""
        if self._call:
            future, _ = self._call
            if not future.done() and steady - self._sent_at < ANSWER_SECONDS:
                return False
            if not (future.done() and future.result().success):
                self._client.remove_pending_request(future)
                self._sent = None
            self._call = None
        return True

    def _send(self, costs: dict[int, float]) -> None:
        from nav2_msgs.msg import EdgeCost

        edges = [EdgeCost(edgeid=number, cost=cost) for number, cost in costs.items()]
        future = self._client.call_async(self._client.srv_type.Request(adjust_edges=edges))
        sent = self._sent or dict.fromkeys(costs, 0.0)
        self._tracker.reprice(self._monitor.edges(n for n in costs if costs[n] != sent[n]))
        self._call, self._sent, self._sent_at = (future, costs), costs, time.monotonic()

    def _diagnose(self) -> tuple[list[Problem], dict[str, Any]]:
        problems, remind = [], self.ports.health.remind
        if self._planned and not self._tracked:
            text = "no edge is learned: the tree calls ComputeRoute, and only ComputeAndTrackRoute "
            problems.append(remind("untracked", text + "tells where the robot is"))
        if (self._tracked or self._planned) and not self._client.service_is_ready():
            text = f"no cost is sent: nothing serves {self._client.srv_name}; see `ccmle nav2`"
            if self.count_publishers("compute_route/_action/status"):
                problems.append(remind("scorer", text))
        estimator = self._monitor.estimator
        return problems, {
            "edges tried": len(estimator.rows),
            "edges ever blocked": len(estimator.blocked),
            "edges with a cost": sum(map(bool, (self._sent or {}).values())),
        }
