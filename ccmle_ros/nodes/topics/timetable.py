"""`timetable`: a graph, with a week's forecast by the hour for each edge that was ever blocked."""

import json
import math
import time

from std_msgs.msg import String

from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model.route_graph import BLOCKED
from ccmle_ros.nodes.plumbing.ports import LATCHED, Ports
from ccmle_ros.prediction.rhythm import day_length

MAX_DOORS, MAX_EDGES, HOURS = 24, 5000, 7 * 24
PUBLISH_SECONDS = 3.0


class Timetable:
    """It is worked out only while somebody listens."""

    def __init__(self, ports: Ports) -> None:
        self._publisher = ports.output(String, "timetable", LATCHED)
        self._published_at, self._about = -math.inf, (0.0, -1)

    def catch_up(self, estimator: Estimator, now: float) -> None:
        """Publish it, if it is out of date and not too soon."""
        model, hour = estimator.model, (day_length(now, math.inf) or 1.0) / 24
        first = math.floor(now / hour)
        recent = time.monotonic() - self._published_at < PUBLISH_SECONDS
        if not model.points or recent or (estimator.time, first) == self._about:
            return
        if not self._publisher.get_subscription_count():
            return
        self._published_at, self._about = time.monotonic(), (estimator.time, first)
        ends = {
            one.row: [*model.points[one.state], *model.points[one.action]] for one in model.entries
        }
        blocks = {i: estimator.rows[i].core.observations.totals[BLOCKED] for i in estimator.blocked}
        doors = []
        for index in sorted(blocks, key=lambda index: -blocks[index])[:MAX_DOORS]:
            row = estimator.rows[index]
            times = [max((first + step + 0.5) * hour, now) for step in range(HOURS * row.seasonal)]
            chances = [round(row.forecast(t).item(BLOCKED), 2) for t in (now, *times)]
            counts = {
                "blocked": int(blocks[index]),
                "tries": int(sum(row.core.observations.totals)),
            }
            named = {"name": model.rows[index].name, "ends": ends[index]}
            doors.append(named | counts | {"now": chances[0], "hours": chances[1:]})
        edges = list(ends.values()) if len(ends) <= MAX_EDGES else []
        content = {"start": first * 3600, "edges": edges, "doors": doors}
        self._publisher.publish(String(data=json.dumps(content)))
