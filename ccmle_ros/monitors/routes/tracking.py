"""From the route server's feedback to the edges that were passed, or blocked."""

from collections.abc import Iterable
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
    """

    time: float
    goal: str
    last: str
    ahead: tuple[str, ...]
    rerouted: bool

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
        places = str(last) if begun else "", tuple(map(str, ahead))
        return cls(time, bytes(message.goal_id.uuid).hex(), *places, said.rerouted)

    @property
    def edges(self) -> list[Edge]:
        """The edge that it is on, and those ahead."""
        return list(pairwise([self.last, *self.ahead] if self.last else self.ahead))


class Tracker:
    """Nav2 does not say which edge was blocked. We take the first that a new route drops.

    Nor does it say why it made a new route: its feedback lists every operation that looked.
    """

    def __init__(self) -> None:
        self._before: Feedback | None = None
        self._repriced: set[Edge] = set()  # since the route was made

    def reprice(self, edges: Iterable[Edge]) -> None:
        """Note that we changed the costs of some edges, which may be the reason for a new route."""
        self._repriced.update(edges)

    def update(self, feedback: Feedback) -> list[tuple[Edge, bool]]:
        """Return each edge of which there is news, and whether it was passed."""
        before, self._before = self._before, feedback
        if feedback.rerouted:
            dropped = self._dropped(before, feedback) if before else []
            self._repriced.clear()
            return [(edge, False) for edge in dropped[:1]]
        if not before or before.goal != feedback.goal or feedback.last == before.last:
            return []
        ends = [end for _, end in before.edges]
        passed = ends.index(feedback.last) + 1 if feedback.last in ends else 0
        return [(edge, True) for edge in before.edges[:passed]]

    def _dropped(self, before: Feedback, new: Feedback) -> list[Edge]:
        retried = new.time - before.time < RETRY_SECONDS and new.ahead[-1:] == before.ahead[-1:]
        edges = before.edges
        if not (new.goal == before.goal or retried) or self._repriced & ({*edges} ^ {*new.edges}):
            return []
        if new.goal != before.goal:  # it starts from the nearest node, which may lie ahead
            starts = [start for start, _ in edges]
            edges = edges[starts.index(new.ahead[0]) :][:2] if new.ahead[0] in starts else []
        return [edge for edge in edges if edge not in new.edges] if new.ahead else []
