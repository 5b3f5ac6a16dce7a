"""`timetable`: for each edge of a graph that was ever blocked, the forecast for a week, by hour."""

import json
import math
import time

from std_msgs.msg import String

from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model.route_graph import BLOCKED
from ccmle_ros.nodes.plumbing.ports import LATCHED, Ports
from ccmle_ros.prediction.rhythm import day_length

MAX_EDGES, HOURS = 24, 7 * 24
PUBLISH_SECONDS = 3.0


class Timetable:
    """It is worked out only while somebody listens."""

    def __init__(self, ports: Ports) -> None:
        self._publisher = ports.output(String, "timetable", LATCHED)
        self._published_at, self._time = -math.inf, -math.inf

    def catch_up(self, estimator: Estimator) -> None:
        """Publish it, if it is out of date and not too soon."""
        if estimator.time == self._time or time.monotonic() - self._published_at < PUBLISH_SECONDS:
            return
        if not (estimator.model.points and self._publisher.get_subscription_count()):
            return
        self._published_at, self._time = time.monotonic(), estimator.time
        hour = (day_length(estimator.time, math.inf) or 1.0) / 24
        first = math.ceil(estimator.time / hour)
        blocks = {i: row.core.observations.totals[BLOCKED] for i, row in estimator.rows.items()}
        edges = {}
        for index in sorted(filter(blocks.get, blocks), key=lambda i: -blocks[i])[:MAX_EDGES]:
            row = estimator.rows[index]
            times = [(first + step + 0.5) * hour for step in range(HOURS if row.seasonal else 0)]
            edges[estimator.model.rows[index].name] = {
                "blocked": int(blocks[index]),
                "tries": int(sum(row.core.observations.totals)),
                "hours": [round(row.forecast(t).item(BLOCKED), 2) for t in times],
            }
        self._publisher.publish(String(data=json.dumps({"start": first * 3600, "edges": edges})))
