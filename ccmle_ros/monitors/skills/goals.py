"""From an action's status messages, which repeat every goal, to one result for each goal."""

from collections import Counter
from typing import Any, NamedTuple

from ccmle_ros.inputs.checks import brief
from ccmle_ros.inputs.drops import Dropped

STATUS_TYPE, STATUS_SUFFIX = "action_msgs/msg/GoalStatusArray", "/_action/status"
RESULTS = {4: "succeeded", 6: "aborted", 5: "canceled"}  # by action_msgs/GoalStatus
# A server that preempts aborts the old goal within one cycle of its work.
PREEMPT_SECONDS = 5.0
REMEMBERED = 1000  # finished goals, or all in the latest message if that has more
TRUSTED = 5  # goals seen to end with none replaced, after which a server is taken not to preempt
SIDE_BY_SIDE = 0.2  # nor does one on which this share of goals succeed beside a newer one


class Goal(NamedTuple):
    """One line of a status message. `stamp` is when it was accepted."""

    id: str
    stamp: float
    status: int


def goals_in(message: Any) -> list[Goal]:
    """Return the goals of a GoalStatusArray."""
    return [
        Goal(bytes(info.goal_id.uuid).hex(), info.stamp.sec + info.stamp.nanosec * 1e-9, one.status)
        for one in message.status_list
        for info in [one.goal_info]
    ]


def read_outcome(text: str) -> tuple[str, str]:
    """Return the skill and the result in a message on `outcome`, or raise Dropped."""
    skill, *result = text.split() or [""]
    if not result:
        raise Dropped("malformed", f"an outcome is NAME RESULT, not {brief(text)}")
    return skill, " ".join(result)


class Goals:
    """The goals of one action. `counts` has how many were `counted`, `replaced` or `unclear`."""

    def __init__(self, state: dict[str, Any] | None = None) -> None:
        self._finished: dict[str, None] = dict.fromkeys(state["finished"] if state else ())
        self.counts: Counter[str] = Counter(dict(state["counts"]) if state else {})
        self._active: dict[str, float] = {}  # with when each was first heard of

    def state(self) -> dict[str, Any]:
        """Return what the constructor takes, as plain data."""
        return {"finished": list(self._finished), "counts": dict(self.counts)}

    def update(self, goals: list[Goal], now: float) -> list[str]:
        """Return the results of the goals that have ended since the last message."""
        news = {goal.id: goal for goal in goals if goal.id not in self._finished}
        ordered = sorted(news.values(), key=lambda goal: goal.stamp)
        watched, unseen, unclear = [], [], False
        for place, goal in enumerate(ordered):
            if goal.status not in RESULTS:
                continue
            self._finished[goal.id] = None
            aborted, result = RESULTS[goal.status] == "aborted", RESULTS[goal.status]
            if goal.id not in self._active:
                unseen.append(result)
                unclear = unclear or (aborted and goal is not ordered[-1])
            elif aborted and self._is_replaced(ordered[place + 1 :], now):
                self.counts["replaced"] += 1
            else:
                watched.append(result)
                self.counts["overlapped"] += result == "succeeded" and goal is not ordered[-1]
        # Of goals that came and went unseen, counting only the successes would flatter the skill.
        if unclear and (self.counts["replaced"] or self.counts["counted"] < TRUSTED):
            self.counts["unclear"] += len(unseen)
            unseen = []
        self.counts["counted"] += len(watched) + len(unseen)
        active = [goal.id for goal in ordered if goal.status not in RESULTS]
        self._active = {goal: self._active.get(goal, now) for goal in active}
        self._forget({goal.id for goal in goals})
        return watched + unseen

    def _is_replaced(self, newer: list[Goal], now: float) -> bool:
        overlapped = self.counts["overlapped"]
        if overlapped >= TRUSTED and overlapped > SIDE_BY_SIDE * self.counts["counted"]:
            return False  # this server runs goals side by side
        return any(abs(now - self._active.get(goal.id, now)) <= PREEMPT_SECONDS for goal in newer)

    def _forget(self, listed: set[str]) -> None:
        excess = len(self._finished) - max(REMEMBERED, len(listed))
        if excess > 0:
            for goal in [goal for goal in self._finished if goal not in listed][:excess]:
                del self._finished[goal]
