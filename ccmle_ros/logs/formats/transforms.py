"""A robot's pose from `/tf`, composed from the map down to its base."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ccmle_ros.sensing.pose import Pose

BASES = ("base_footprint", "base_link", "base")
WORLDS = ("map", "world", "odom")

Triple = tuple[float, float, float]


class Tree:
    """`root` is None if no chain of frames leads from the world to a base."""

    def __init__(self, messages: Iterable[tuple[str, float, Any]], base: str) -> None:
        self._updates = [
            (received, topic.endswith("static"), stamped)
            for topic, received, message in messages
            for stamped in (message.transforms if message else ())
        ]
        frames = [_frames(stamped) for _, _, stamped in self._updates]
        parents = {child: parent for parent, child in frames}
        self.base = base.strip("/") or _base(parents)
        self._chain = [self.base]
        while _short(self._chain[-1]) != "map" and parents.get(self._chain[-1]) not in (
            None,
            *self._chain,
        ):
            self._chain.append(parents[self._chain[-1]])
        known = _short(self._chain[-1]).startswith(WORLDS) or (base and len(self._chain) > 1)
        self.root = self._chain[-1] if known else None
        # A pose is due whenever the busiest link moves.
        counts = Counter(child for _, child in frames)
        self._pacer = max(self._chain[:-1], key=counts.__getitem__, default=None)

    def poses(self) -> Iterator[tuple[float, Pose]]:
        """Yield (when it was recorded, pose), with the latest transform of each other link."""
        links = {_frames(one)[1]: one.transform for _, static, one in self._updates if static}
        for received, _, stamped in self._updates:
            links[child := _frames(stamped)[1]] = stamped.transform
            if child == self._pacer and all(frame in links for frame in self._chain[:-1]):
                stamp = stamped.header.stamp
                place = _composed([links[frame] for frame in self._chain[:-1]])
                yield received, Pose(stamp.sec + stamp.nanosec * 1e-9 or received, *place)


def _frames(stamped: Any) -> tuple[str, str]:
    return stamped.header.frame_id.strip("/"), stamped.child_frame_id.strip("/")


def _short(frame: str) -> str:
    return frame.rpartition("/")[2]


def _base(parents: dict[str, str]) -> str:
    for name in BASES:
        found = sorted(frame for frame in parents if _short(frame) == name)
        if len(found) > 1:
            raise ValueError(f"/tf has several robots; choose with --track: {', '.join(found)}")
        if found:
            return found[0]
    return ""


def _composed(links: list[Any]) -> Triple:
    """Return x, y and yaw of the base, from the links that lead up from it."""
    position, forward = np.zeros(3), np.array([1.0, 0.0, 0.0])
    for link in links:
        turn, shift = _matrix(link.rotation), link.translation
        position, forward = turn @ position + (shift.x, shift.y, shift.z), turn @ forward
    return float(position[0]), float(position[1]), math.atan2(forward[1], forward[0])


def _matrix(q: Any) -> Any:
    cross = np.array([[0, -q.z, q.y], [q.z, 0, -q.x], [-q.y, q.x, 0]])
    length = q.w * q.w + q.x * q.x + q.y * q.y + q.z * q.z
    return np.eye(3) + 2 * (q.w * cross + cross @ cross) / (length or 1.0)
