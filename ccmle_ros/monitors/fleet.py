"""What only a comparison of robots shows: the odd one out, and a fall that they all share.

A robot is odd if its failures are too many for "the others' median rate, plus a margin", by the
exact binomial test (Clopper and Pearson, Biometrika 26, 1934). The margin keeps robots that differ
by a few points in peace, however long they are watched.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from statistics import median

from ccmle_ros.monitors.events import Events, Finding
from ccmle_ros.monitors.skills.decline import Standing


@dataclass(frozen=True)
class PeerThresholds:
    """The settings of the comparison."""

    attempts: int = 20  # before a robot takes part
    margin: float = 0.08  # of the chance of failing, that is no fault. Under it a warning ends.
    doubt: float = 2e-4  # the p-value under which a warning begins
    together: float = 0.6  # the share of the robots in decline, above which it is the site's


THRESHOLDS = PeerThresholds()
SITE = ""  # the robot of an event that is about them all


class Fleet:
    """Raises `peer` for a robot, and `decline` for the site."""

    def __init__(self, events: Events) -> None:
        self.events = events

    def judge(
        self, skill: str, standings: Mapping[str, Standing], declining: Collection[str], now: float
    ) -> None:
        """Compare the robots at one skill.

        Args:
            skill: Its name.
            standings: Each robot's record, without any spell that it was warned of.
            declining: The robots that are warned of a decline.
            now: The time of any event.
        """
        known = {
            robot: one for robot, one in standings.items() if one.attempts >= THRESHOLDS.attempts
        }
        ranked = sorted(known, key=lambda robot: known[robot].failing)
        for robot in standings:
            held = self.events.held("peer", skill, robot)
            finding = None
            # Only a robot that fails more than the better half does can be odd.
            if robot in known and len(known) > 1:
                middle = known[ranked[(len(ranked) - 2) // 2]].failing
                if known[robot].failing > middle + THRESHOLDS.margin:
                    finding = _compared(skill, robot, known, bool(held))
            self.events.report("peer", skill, now, finding, robot)
        self._judge_site(skill, len(declining), len(standings), now)

    def _judge_site(self, skill: str, fallen: int, robots: int, now: float) -> None:
        held = self.events.held("decline", skill, SITE)
        finding = None
        if fallen > 1 and fallen > THRESHOLDS.together * robots / (2 if held else 1):
            text = f"{skill} has got worse on {fallen} of {robots} robots: look at the site"
            finding = Finding(text, {"robots": fallen, "of": robots, "site": True}, fallen)
        self.events.report("decline", skill, now, finding, SITE)


def _compared(skill: str, robot: str, known: Mapping[str, Standing], held: bool) -> Finding | None:
    from scipy.special import betainc  # which a single robot's page need not load

    own, others = known[robot], [one for name, one in known.items() if name != robot]
    usual, tried = median(one.failing for one in others), sum(one.weight for one in others)
    allowed = usual + THRESHOLDS.margin
    if own.failing <= allowed:
        return None
    # The others' rate is an estimate too, which makes this robot's attempts worth less.
    worth = 1 / (1 + math.pi / 2 * own.weight / tried)
    doubt = betainc(worth * own.failures, worth * own.successes + 1, allowed)
    if not held and doubt >= THRESHOLDS.doubt:
        return None
    rate = own.successes / own.attempts
    theirs = sum(one.successes for one in others) / sum(one.attempts for one in others)
    whom = "the other robot" if len(others) == 1 else f"the other {len(others)}"
    text = f"{skill} succeeds {rate:.0%} of the time on {robot}, and {theirs:.0%} on {whom}"
    values = {"successes": own.successes, "attempts": own.attempts, "others": round(theirs, 3)}
    return Finding(text, values)
