"""The estimator's output for people: `probabilities`, and a log line once a row is learned."""

import math
import time

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from std_msgs.msg import Header

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.inputs.text import printable
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model.words import in_words
from ccmle_ros.monitors.rows import LEARNED
from ccmle_ros.nodes.plumbing.ports import LATCHED, Ports

PUBLISH_SECONDS, LOG_SECONDS = 0.5, 2.0


class Probabilities:
    """It works on a timer, so no answer waits for it."""

    def __init__(self, node: Node, ports: Ports, most_rows: int) -> None:
        self._node, self._most_rows = node, most_rows
        self._publisher = ports.output(DiagnosticArray, "probabilities", LATCHED)
        self._published_at = self._logged_at = -math.inf
        self._simulated = False
        self._logged: set[int] = set()

    def start_afresh(self) -> None:
        """Forget what was logged."""
        self._logged.clear()

    def publish(self, estimator: Estimator, uncertainties: Vector, header: Header) -> None:
        """Publish the rows observed last, the newest first."""
        self._published_at, statuses = time.monotonic(), []
        for index in estimator.latest(self._most_rows):
            row, named = estimator.rows[index], estimator.model.rows[index]
            estimate = row.estimate().tolist()
            figures = [*zip(named.outcomes, estimate, strict=True), ("U", uncertainties[index])]
            values = [KeyValue(key=name, value=f"{value:.4f}") for name, value in figures]
            values.append(KeyValue(key="ε", value=f"{row.core.drift.at(estimator.time):.4g}"))
            words = in_words(named, estimate, uncertainties[index])
            status = {"name": named.name, "message": words, "hardware_id": "ccmle_ros"}
            statuses.append(DiagnosticStatus(**status, values=values))
            self._log(estimator, index, words)
        self._publisher.publish(DiagnosticArray(header=header, status=statuses))

    @property
    def due(self) -> bool:
        """Whether it is time to publish again."""
        return time.monotonic() - self._published_at >= PUBLISH_SECONDS

    def _log(self, estimator: Estimator, index: int, words: str) -> None:
        """A simulator has lines of its own, with the truth."""
        self._simulated = self._simulated or bool(self._node.count_publishers("truth"))
        if self._simulated or time.monotonic() - self._logged_at < LOG_SECONDS:
            return
        if (
            index not in self._logged
            and np.ptp(estimator.rows[index].band(), axis=0).max() < LEARNED
        ):
            self._logged.add(index)
            self._logged_at = time.monotonic()
            self._node.get_logger().info(printable(words))
