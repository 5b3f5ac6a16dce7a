"""What the planner believes of a graph's edges."""

import math

from ccmle_ros.learning.ccmle import CCMLE
from ccmle_ros.model.route_graph import BLOCKED, PASSED
from ccmle_ros.prediction.rhythm import day_length

OPTIMISM = 0.25  # the share of the way from the forecast down to its band's end
STEPS_A_DAY = 500.0  # where time counts steps
KEPT_PASSES = 24  # of an edge that was never blocked, in a checkpoint


def blocked_chance(row: CCMLE, t: float) -> float:
    """Return a chance below the forecast, so that doubt invites a try.

    Doubt grows with time, as the paper's uncertainty does. The belief that an edge is still blocked
    falls to 1/e in two days, plus as long as it has been found blocked without a break. So an edge
    that stays blocked is tried at ever longer intervals, and none is given up for good.
    """
    seen = row.core.observations
    forecast, lowest = row.forecast(t).item(BLOCKED), row.band(t=t)[0].item(BLOCKED)
    first = len(seen.times) - 1
    while first and seen.outcomes[first] != PASSED != seen.outcomes[first - 1]:
        first -= 1
    patience = 2 * (day_length(t, 0.0) or STEPS_A_DAY) + seen.times[-1] - seen.times[first]
    trust = math.exp(-(min(max(t - seen.times[-1], 0.0) / patience, 10) ** 2))
    return trust * (forecast - OPTIMISM * (forecast - lowest))
