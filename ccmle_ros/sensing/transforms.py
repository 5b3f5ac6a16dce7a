"""A robot's pose from tf, and how its sensors are mounted: live, or from a bag.

A localiser publishes map → odom, and repeats it until it has a correction. In between, map → base
is only the wheels. So a pose is taken when map → odom changes, as its own topic would have had one.
"""

import math
from typing import Any

import numpy as np

from ccmle_ros.inputs.clock import seconds_of
from ccmle_ros.sensing.pose import Pose

BASES = ("base_footprint", "base_link", "base")
WORLDS = ("map", "world", "odom")
MAX_FRAMES = 2000
# A localiser that has corrected nothing for so much driving tracks in odom → base, as Cartographer
# can. Then each change of that link is a pose, until two corrections come this soon after another.
UNCORRECTED_SECONDS, UNCORRECTED_METRES, CORRECTING_SECONDS = 8.0, 1.5, 6.0
ABANDONED_SECONDS = 10.0

Link = tuple[float, ...]  # x, y and z, and then a quaternion


class Transforms:
    """Keeps the latest link to each frame's parent.

    Attributes:
        chain: The frames from the base up to the map, or as far as they lead.
    """

    def __init__(self, base: str = "", namespace: str = "") -> None:
        self.chain: list[str] = []
        self._base, self._namespace = base.strip("/"), namespace.strip("/")
        self._parents: dict[str, str] = {}
        self._links: dict[str, Link] = {}
        self._stamps: dict[str, float] = {}  # of the links that are not static
        self._tracking = False  # whether the links under the top one are the localiser's too
        self._last: Pose | None = None
        self._corrected_at, self._driven = -math.inf, np.zeros(2)  # seconds and metres since then

    @property
    def root(self) -> str | None:
        """The frame that the poses are in, if a chain leads to one."""
        known = len(self.chain) > 1 and (self._base or _short(self.chain[-1]).startswith(WORLDS))
        return self.chain[-1] if known else None

    @property
    def localised(self) -> bool:
        """Whether the poses are more than odometry."""
        top = self.root and self.chain[-2]
        still = top not in self._stamps and _short(top or "").startswith("odom")
        return bool(self.root) and "odom" not in _short(self.chain[-1]) and not still

    @property
    def abandoned(self) -> bool:
        """Whether the localiser has stopped even repeating its link, while the wheels go on."""
        stamps = [self._stamps[frame] for frame in self.chain[:-1] if frame in self._stamps]
        return bool(stamps) and stamps[0] - stamps[-1] > ABANDONED_SECONDS

    def update(self, message: Any, static: bool, received: float) -> list[Pose]:
        """Take a TFMessage, and return any pose that it completes.

        Raises:
            ValueError: If it has several robots, and none is known to be meant.
        """
        poses = []
        for stamped in message.transforms:
            parent, child = stamped.header.frame_id.strip("/"), stamped.child_frame_id.strip("/")
            shift, turn = stamped.transform.translation, stamped.transform.rotation
            link = (shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w)
            if not math.isfinite(sum(link)) or (
                child not in self._links and len(self._links) > MAX_FRAMES
            ):
                continue
            before, self._links[child] = self._links.get(child), link
            if not static:
                self._stamps[child] = seconds_of(stamped.header.stamp) or received
            if self._parents.get(child) != parent:
                self._parents[child] = parent
                self._find_chain()
            if not static and child in self.chain[:-1] and self.root:
                poses += self._poses(child, link != before)
        return poses

    def up(self, frame: str) -> Any:
        """Return the direction of the base's z in another frame, or None if they are not joined."""
        turns = []
        for start in (frame.strip("/"), *self.chain[:1]):
            turn, visited = np.eye(3), [start]
            while visited[-1] in self._parents and visited[-1] not in (
                *visited[:-1],
                *self._stamps,
            ):
                turn = _matrix(*self._links[visited[-1]][3:]) @ turn
                visited.append(self._parents[visited[-1]])
            turns.append((visited[-1], turn))
        if len(turns) < 2 or turns[0][0] != turns[1][0]:
            return None
        return turns[0][1].T @ turns[1][1][:, 2]

    def _find_chain(self) -> None:
        self.chain = list(filter(None, [self._base or self._find_base()]))
        while self.chain and _short(self.chain[-1]) != "map":
            if (parent := self._parents.get(self.chain[-1])) in (None, *self.chain):
                break
            self.chain.append(str(parent))

    def _find_base(self) -> str:
        frames = {*self._parents, *self._parents.values()}
        for name in BASES:
            found = sorted(frame for frame in frames if _short(frame) == name)
            ours = [frame for frame in found if frame == f"{self._namespace}/{name}"]
            if len(ours or found) > 1:
                raise ValueError(f"tf has several robots ({', '.join(found[:9])})")
            # A footprint may also hang under the base, and be of no use for that.
            if found and (name == BASES[-1] or (ours or found)[0] in self._parents):
                return (ours or found)[0]
        return next((frame for frame in sorted(frames) if _short(frame) in BASES), "")

    def _poses(self, child: str, changed: bool) -> list[Pose]:
        moving = [frame for frame in self.chain[:-1] if frame in self._stamps]
        corrects = len(moving) > 1 and child == moving[-1]
        if self.abandoned or (child != moving[0] and not (corrects and changed)):
            return []
        # The top link's stamp lies in the future, so that it stays valid for a while.
        now, last = self._stamps[moving[0]], self._last
        place = _composed([self._links[frame] for frame in self.chain[:-1]])
        self._last = pose = Pose(now, *place, 0.0, self.chain[-1], not self.localised)
        if corrects:
            self._tracking &= abs(now - self._corrected_at) > CORRECTING_SECONDS
            repeated, self._corrected_at, self._driven[:] = now == self._corrected_at, now, 0
            return [] if self._tracking or repeated else [pose]
        if changed and last and 0 < now - last.time < 1:
            self._driven += now - last.time, math.dist(last[1:3], pose[1:3])
            self._tracking |= bool((self._driven > (UNCORRECTED_SECONDS, UNCORRECTED_METRES)).all())
        return [pose] if self._tracking or len(moving) == 1 else []


def _short(frame: str) -> str:
    return frame.rpartition("/")[2]


def _composed(links: list[Link]) -> tuple[float, float, float]:
    """Return x, y and yaw of the base, from the links that lead up from it."""
    position, forward = np.zeros(3), np.array([1.0, 0.0, 0.0])
    for link in links:
        turn = _matrix(*link[3:])
        position, forward = turn @ position + link[:3], turn @ forward
    return float(position[0]), float(position[1]), math.atan2(forward[1], forward[0])


def _matrix(x: float, y: float, z: float, w: float) -> Any:
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.eye(3) + 2 * (w * cross + cross @ cross) / (w * w + x * x + y * y + z * z or 1.0)
