"""What the planner believes of a graph's edges."""

from ccmle_ros.learning.ccmle import CCMLE
from ccmle_ros.model.route_graph import BLOCKED, PASSED


def blocked_chance(row: CCMLE | None, t: float | None) -> float:
    """Return a chance half-way from the forecast down to its band's end, so doubt invites a try."""
    if row is None or not row.core.observations.totals[BLOCKED]:
        return 0.0
    return (row.forecast(t).item(BLOCKED) + row.band(t=t)[0].item(BLOCKED)) / 2


def latest_run(row: CCMLE, since: float) -> tuple[int, float | None]:
    """Return how often an edge has been blocked since a time, and when it was passed if it was."""
    seen, count = row.core.observations, 0.0
    for place in reversed(range(len(seen.times))):
        if seen.times[place] < since:
            break
        if seen.outcomes[place] == PASSED:
            return int(count), seen.times[place]
        count += seen.weights[place]
    return int(count), None
