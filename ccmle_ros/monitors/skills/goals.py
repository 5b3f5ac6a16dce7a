"""From an action's status messages, which repeat every goal, to one result for each goal."""

import struct
from collections import Counter
from typing import Any, NamedTuple

from ccmle_ros.inputs.clock import seconds_of
from ccmle_ros.inputs.drops import Dropped

STATUS_TYPE, STATUS_SUFFIX = "action_msgs/msg/GoalStatusArray", "/_action/status"
CANCELING, SUCCEEDED, CANCELED, ABORTED = 3, 4, 5, 6  # of action_msgs/GoalStatus
RESULTS = {SUCCEEDED: "succeeded", ABORTED: "aborted", CANCELED: "canceled"}
# A server that preempts aborts the old goal within one cycle of its work.
PREEMPT_SECONDS = 5.0
REMEMBERED = 1000  # finished goals, or all in the latest message if that has more
TRUSTED = 5  # goals seen to end with none replaced, after which a server is taken not to preempt
SIDE_BY_SIDE = 0.2  # nor does one on which this share of goals succeed beside a newer one
FRESH_SECONDS = 2.0  # a goal in the first message that is no older than this was seen to begin


class Goal(NamedTuple):
    """One line of a status message. `stamp` is when it was accepted."""

    id: str
    stamp: float
    status: int


class Running(NamedTuple):
    """A goal that has not ended. `timed`: whether it began when it was first heard of."""

    heard: float
    timed: bool
    cancelling: bool = False


class Ended(NamedTuple):
    """A goal's result, and its duration if that is known."""

    result: str
    seconds: float | None = None
    lost: bool = False  # whether its server died


def goals_in(message: Any) -> list[Goal]:
    """Return the goals of a GoalStatusArray."""
    return [
        Goal(bytes(info.goal_id.uuid).hex(), seconds_of(info.stamp), one.status)
        for one in message.status_list
        for info in [one.goal_info]
    ]


def unpack_goals(data: bytes) -> list[Goal]:
    """Return the goals of a serialised GoalStatusArray, many times faster than rclpy would.

    In CDR, four bytes of header and four of length come first. The stamp is aligned to four bytes,
    so each goal after the first has three bytes of padding behind its id.
    """
    try:
        order = "<" if data[1] & 1 else ">"
        (count,) = struct.unpack_from(f"{order}I", data, 4)
        fields = [struct.unpack_from(f"{order}16siIb", data, 8)] if count else []
        rest = data[33 : 33 + 28 * (count - 1)] if count else b""
        fields += struct.iter_unpack(f"{order}16s3xiIb", rest)
        if len(fields) == count:
            return [Goal(id.hex(), sec + nano * 1e-9, status) for id, sec, nano, status in fields]
    except (IndexError, struct.error):
        pass
    raise Dropped("malformed", "a status message cannot be read")


class Goals:
    """The goals of one action.

    Attributes:
        counts: How many were `counted`, `replaced` or `unclear`, and what the server has done.
    """

    def __init__(self, state: dict[str, Any] | None = None) -> None:
        self._finished: dict[str, None] = dict.fromkeys(state["finished"] if state else ())
        self.counts: Counter[str] = Counter(dict(state["counts"]) if state else {})
        self._running: dict[str, Running] = {}
        self._listed: set[str] | None = None  # in the last message
        self._lost: set[str] = set()  # when the server last died

    def state(self) -> dict[str, Any]:
        """Return what the constructor takes, as plain data."""
        return {"finished": list(self._finished), "counts": dict(self.counts)}

    def oldest(self) -> float | None:
        """Return when the oldest goal that still runs was first heard of."""
        return min((goal.heard for goal in self._running.values()), default=None)

    def lose(self) -> list[Ended]:
        """Give up on the goals that run, since their server has gone."""
        self._lost, self._running = set(self._running), {}
        self._finished |= dict.fromkeys(self._lost)
        self.counts["counted"] += len(self._lost)
        return [Ended(RESULTS[ABORTED], lost=True)] * len(self._lost)

    def update(self, goals: list[Goal], now: float) -> list[Ended]:
        """Return the goals that have ended since the last message."""
        listed = {goal.id for goal in goals}
        lost = self._vanished(listed)
        news = {goal.id: goal for goal in goals if goal.id not in self._finished}
        ordered = sorted(news.values(), key=lambda goal: goal.stamp)
        watched, unseen, unclear = [], [], False
        for place, goal in enumerate(ordered):
            if goal.status not in RESULTS:
                continue
            self._finished[goal.id] = None
            if (running := self._running.get(goal.id)) is None:
                unseen.append(Ended(RESULTS[goal.status]))
                unclear = unclear or (goal.status == ABORTED and goal is not ordered[-1])
                continue
            status = CANCELED if running.cancelling and goal.status == ABORTED else goal.status
            if status == ABORTED and self._is_replaced(ordered[place + 1 :], now):
                self.counts["replaced"] += 1
            else:
                seconds = now - running.heard if running.timed and now >= running.heard else None
                watched.append(Ended(RESULTS[status], seconds))
                newer = any(other.id in self._running for other in ordered[place + 1 :])
                self.counts["overlapped"] += status == SUCCEEDED and newer
        # Of goals that came and went unseen, counting only the successes would flatter the skill.
        if unclear and (self.counts["replaced"] or self.counts["counted"] < TRUSTED):
            self.counts["unclear"] += len(unseen)
            unseen = []
        self.counts["counted"] += len(watched) + len(unseen)
        self._follow([goal for goal in ordered if goal.status not in RESULTS], now)
        self._forget(listed)
        return lost + watched + unseen

    def _vanished(self, listed: set[str]) -> list[Ended]:
        """A server that has started again lists none of the goals that it had."""
        if self._lost & listed:  # so two servers share the name, and each lists its own
            self.counts["shared"] = 1
        if self._running and listed.isdisjoint(self._listed or ()) and not self.counts["shared"]:
            return self.lose()
        return []

    def _follow(self, active: list[Goal], now: float) -> None:
        before, self._running = self._running, {}
        for goal in active:
            timed = self._listed is not None or abs(now - goal.stamp) < FRESH_SECONDS
            running = before.get(goal.id) or Running(now, timed)
            cancelling = running.cancelling or goal.status == CANCELING
            self._running[goal.id] = running._replace(cancelling=cancelling)
        if sum(not goal.cancelling for goal in self._running.values()) > 1:
            self.counts["together"] = 1

    def _is_replaced(self, newer: list[Goal], now: float) -> bool:
        overlapped = self.counts["overlapped"]
        if overlapped >= TRUSTED and overlapped > SIDE_BY_SIDE * self.counts["counted"]:
            return False  # this server runs goals side by side
        if not self.counts["together"]:
            return False  # so the abort came first, even if one message shows both
        arrivals = (self._running.get(goal.id, Running(now, True)).heard for goal in newer)
        return any(abs(now - heard) <= PREEMPT_SECONDS for heard in arrivals)

    def _forget(self, listed: set[str]) -> None:
        self._listed = listed
        excess = len(self._finished) - max(REMEMBERED, len(listed))
        if excess > 0:
            for goal in [goal for goal in self._finished if goal not in listed][:excess]:
                del self._finished[goal]
