"""From the route server's feedback to the edges that were passed, or blocked."""

from itertools import pairwise
from typing import Any, NamedTuple

RETRY_SECONDS = 60.0  # within which a new goal for the same node goes on with the same trip

Edge = tuple[str, str]


class Feedback(NamedTuple):
    """What `ComputeAndTrackRoute` says of the robot.

    Attributes:
        goal: The id of the action's goal.
        last: The node that it has reached, or "" before the first.
        ahead: The nodes that are left, which are none at the end.
        rerouted: Whether the route is new. A goal's first always is.
        operations: The names of those that have just run, in lower case.
    """

    time: float
    goal: str
    last: str
    ahead: tuple[str, ...]
    rerouted: bool
    operations: str = ""

    @classmethod
    def from_message(cls, message: Any, time: float) -> "Feedback":
        """Read a FeedbackMessage. An id of 0 may be a node's, or may stand for none."""
        said = message.feedback
        nodes = [node.nodeid for node in said.route.nodes]
        last, following = said.last_node_id, said.next_node_id
        ended = not (said.rerouted or following or said.current_edge_id) and nodes[-1:] in (
            [],
            [last],
        )
        ahead = (
            [] if ended else nodes[nodes.index(following) :] if following in nodes else [following]
        )
        begun = last or said.current_edge_id or not said.rerouted
        goal, operations = bytes(message.goal_id.uuid).hex(), " ".join(said.operations_triggered)
        places = str(last) if begun else "", tuple(map(str, ahead))
        return cls(time, goal, *places, said.rerouted, operations.lower())

    @property
    def edges(self) -> list[Edge]:
        """The edge that it is on, and those ahead."""
        return list(pairwise([self.last, *self.ahead] if self.last else self.ahead))


class Tracker:
    """Nav2 does not say which edge was blocked. We take the first that a new route drops."""

    def __init__(self) -> None:
        self._before: Feedback | None = None
        self._collided = self._asked = False  # since the route was made

    def reprice(self) -> None:
        """Note that the costs have changed, which may be the reason for the next route."""
        self._asked = True

    def update(self, feedback: Feedback) -> list[tuple[Edge, bool]]:
        """Return each edge of which there is news, and whether it was passed."""
        before, self._before = self._before, feedback
        news = []
        if before and feedback.rerouted:
            news = [(edge, False) for edge in self._dropped(before, feedback)[:1]]
        elif before and before.goal == feedback.goal and feedback.last != before.last:
            ends = [end for _, end in before.edges]
            passed = ends.index(feedback.last) + 1 if feedback.last in ends else 0
            news = [(edge, True) for edge in before.edges[:passed]]
        if feedback.rerouted or news:
            self._collided, self._asked = False, self._asked and not feedback.rerouted
        self._collided |= "collision" in feedback.operations
        self._asked |= "rerouting" in feedback.operations
        return news

    def abort(self, goal: str) -> list[tuple[Edge, bool]]:
        """Take a goal that was aborted. After a collision, that means that no way is left."""
        if not (self._before and self._before.goal == goal and self._collided):
            return []
        before, self._before, self._collided = self._before, None, False
        return [(edge, False) for edge in before.edges[:1]]

    def _dropped(self, before: Feedback, new: Feedback) -> list[Edge]:
        retried = new.time - before.time < RETRY_SECONDS and new.ahead[-1:] == before.ahead[-1:]
        if not (new.goal == before.goal or retried) or (self._asked and not self._collided):
            return []
        edges = before.edges
        if new.goal != before.goal:  # it starts from the nearest node, which may lie ahead
            starts = [start for start, _ in edges]
            edges = edges[starts.index(new.ahead[0]) :][:2] if new.ahead[0] in starts else []
        return [edge for edge in edges if edge not in new.edges] if new.ahead else []
