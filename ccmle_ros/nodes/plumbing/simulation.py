"""What the nodes that simulate a robot share: the pace, the record, and the last words."""

import json
import time
from typing import Any

from rclpy.node import Node

from ccmle_ros.nodes.plumbing.ports import Ports
from ccmle_ros.scenarios.scorecard import open_record

CATCH_UP_SECONDS = 0.1  # of lost time that a paced run may make up for


class SimulationNode(Node):
    """A subclass sets `finished` at its last step, and words the result in `summary`."""

    finished = False

    def open(self, silence: float, rate: float, record: str) -> None:
        """Create the ports and the record. `rate` is in steps per second, and 0 is no limit."""
        self.ports = Ports(self, silence)
        self.ports.health.role = "simulator"
        self._rate, self._record = rate, open_record(record)
        self._due = time.monotonic()

    def summary(self) -> str:
        """Return how the run has gone, or "" before its first step."""
        raise NotImplementedError

    def may_step(self) -> bool:
        """Return whether the next step is due, and if so count it as taken."""
        now = time.monotonic()
        if now < self._due:
            return False
        if self._rate:
            self._due = max(self._due, now - CATCH_UP_SECONDS) + 1 / self._rate
        return True

    def write(self, line: dict[str, Any]) -> None:
        """Add a line to the record, if there is one."""
        if self._record:
            print(json.dumps(line), file=self._record)

    def close(self) -> None:
        """Log how the run went."""
        if self._record:
            self._record.close()
        if summary := self.summary():
            self.get_logger().info(summary)
            self.ports.health.result = summary if self.finished else ""
