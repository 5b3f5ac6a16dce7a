"""From segments to the events `stuck`, `slip`, `wear` and `pose`, and to marks on the floor."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.monitors.events import Events, Finding
from ccmle_ros.monitors.traction.corrections import Corrections
from ccmle_ros.monitors.traction.floor import Floor
from ccmle_ros.monitors.traction.normal import LEARNED_SECONDS, Normal
from ccmle_ros.monitors.traction.pose_check import PoseCheck
from ccmle_ros.monitors.traction.samples import Sample, Sampler, distance, size
from ccmle_ros.monitors.traction.segments import FORWARD, TURN, Segment
from ccmle_ros.monitors.traction.slip import Slip, SlipCheck
from ccmle_ros.monitors.traction.wear import BLOCK_SECONDS, Wear
from ccmle_ros.sensing.pose import Pose

SLIP_SECONDS = 3.0  # for which a slip holds after its last sign
EVERYWHERE = 25.0  # metres of unbroken slipping, after which the floor is no longer to blame
CALIBRATED = 0.15  # how far the normal may lie from nominal, as a share and in rad/m
NO_WHEELS = ", or the base (there is no odom to tell which)"


def place_of(pose: Pose) -> dict[str, Any]:
    """Return an event's values for where it happened, if that is known."""
    known = pose.time and math.isfinite(pose.x + pose.y)
    return {"x": round(pose.x, 2), "y": round(pose.y, 2)} if known else {}


class Verdicts:
    """Compares the poses with one source of what was driven: the wheels, or else the commands.

    Attributes:
        normal: What is normal for this robot and this source.
    """

    def __init__(
        self,
        has_wheels: bool,
        events: Events,
        floor: Floor,
        map_of: Callable[[Pose], str | None],
    ) -> None:
        self.normal, self._wear = Normal(), Wear(has_wheels)
        self._events, self._floor, self._map_of = events, floor, map_of
        self._has_wheels, self._or_base = has_wheels, "" if has_wheels else NO_WHEELS
        self._sampler, self._slip, self._corrections = Sampler(), SlipCheck(), Corrections()
        self._unlearned: deque[Sample] = deque()  # until it is clear that they were healthy
        self._unmarked: deque[tuple[Segment, Slip]] = deque()  # that a slip may yet reach back to
        self._since_slip, self._slipped_metres = SLIP_SECONDS, 0.0

    def update(
        self, segment: Segment, driven: Vector, pose_check: PoseCheck, blameless: bool
    ) -> None:
        """Take a segment, and what was driven in it. `blameless`: the floor and the tyres are."""
        self._since_slip += segment.seconds
        if self._has_wheels:
            segment = self._corrections.update(segment, driven @ self.normal.matrix)
        sample = self._sampler.update(segment, driven)
        if sample and sample.moving:
            pose_check.update(sample)
        if pose_check.fault or blameless:
            self._slip = SlipCheck()
            self._unlearned.clear()
            self._unmarked.clear()
        elif sample and sample.moving:
            self._judge(sample, pose_check.trusted or self.normal.learned)
        if self._since_slip >= SLIP_SECONDS:
            self._events.end("slip", "", segment.end.time)

    def progress(self) -> float:
        """Return the share of the normal's first seconds that was learned."""
        return (
            1.0 if self.normal.learned else min(self.normal.seconds.sum() / LEARNED_SECONDS, 0.99)
        )

    def calibration(self) -> str:
        """Say how the normal differs from what is nominal, if it is known and far from it."""
        drive, turn, veer = self.normal.matrix[[FORWARD, TURN, FORWARD], [FORWARD, TURN, TURN]]
        source = "its wheels'" if self._has_wheels else "the commanded"
        found = [
            f"makes {drive:.0%} of {source} distance" * int(abs(drive - 1) > CALIBRATED),
            f"makes {turn:.0%} of {source} rotation" * int(abs(turn - 1) > CALIBRATED),
            f"veers by {veer:.2f} rad a metre" * int(abs(veer) > CALIBRATED),
        ]
        if not (self.normal.learned and any(found)):
            return ""
        return (
            f"it normally {' and '.join(filter(None, found))}, which is taken for calibration: "
            "check the wheels' radius and separation in the base's settings"
        )

    def state(self) -> dict[str, Any]:
        """Return what `restore` needs, as plain data."""
        return {"normal": self.normal.state(), "wear": self._wear.state()}

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a saved state."""
        self.normal.restore(state["normal"])
        self._wear.restore(state["wear"])

    def _judge(self, sample: Sample, aligned: bool) -> None:
        healthy = self.normal.expected(sample)
        scatter = self.normal.scatter(sample) if self.normal.knows(sample) else None
        slip = self._slip.update(sample, self._wear.worn(healthy), scatter, aligned)
        self._report_slip(sample, slip)
        self._mark_floor(sample, slip)

        if slip.share is not None and not slip.stuck:
            self._slipped_metres += distance(sample.made[-1])
        elif self._since_slip >= SLIP_SECONDS:
            self._slipped_metres = 0.0
        on_good_floor = self._since_slip >= SLIP_SECONDS and not self._events.held("stuck")
        if scatter is not None and (on_good_floor or self._slipped_metres > EVERYWHERE):
            self._wear.add(sample, healthy.sum(axis=0), scatter, self.normal.seconds.sum())
        self._report_wear(sample.newest.end.time)
        self._learn(sample, on_good_floor)

    def _report_slip(self, sample: Sample, slip: Slip) -> None:
        pose = sample.newest.end
        place = f"at ({pose.x:.1f}, {pose.y:.1f})"
        if slip.stuck:
            what = "the wheels turn" if self._has_wheels else "it is told to move"
            text = f"{what}, and it stays {place}: check what holds it{self._or_base}"
            self._events.end("slip", "", pose.time)
            self._events.report("stuck", "", pose.time, Finding(text, place_of(pose)))
        elif slip.stuck is not None:
            self._events.end("stuck", "", pose.time)
        if slip.stuck or (slip.share is None and not slip.skid):
            return
        self._since_slip, share = 0.0, 1.0 if slip.share is None else max(slip.share, 0.0)
        source = "what its wheels do" if self._has_wheels else "what is commanded"
        what = "skids" if slip.share is None else f"drives {share:.0%} of {source}"
        text = f"{what} {place}: check the floor there{self._or_base}"
        values = place_of(pose) | ({} if slip.share is None else {"share": round(share, 2)})
        self._events.report("slip", "", pose.time, Finding(text, values, 1 - share))

    def _report_wear(self, now: float) -> None:
        if self._wear.found.any():
            text = f"{self._wear.in_words()}: check the tyres and the load{self._or_base}"
            names = ("drive_lost", "turn_lost", "veer")
            values = dict(zip(names, self._wear.found.round(3).tolist(), strict=True))
            self._events.report("wear", "", now, Finding(text, values))
        else:
            self._events.end("wear", "", now)

    def _mark_floor(self, sample: Sample, slip: Slip) -> None:
        """A loss counts only within a slip. Any other is noise or wear, and not the floor's."""
        segment = sample.newest
        if slip.stuck:
            slip = slip._replace(expected=size(sample.driven[-1]), made=0.0)
        self._unmarked.append((segment, slip))
        slipping = slip.stuck or slip.share is not None
        while len(self._unmarked) > (0 if slipping else slip.length):
            old, seen = self._unmarked.popleft()
            if (name := self._map_of(old.end)) is not None:
                lost = seen.expected - seen.made if slipping else 0.0
                self._floor.add(name, old.start, old.end, seen.expected, lost)
        if slip.skid and (name := self._map_of(segment.start)) is not None:
            self._floor.skid(name, segment.start)

    def _learn(self, sample: Sample, on_good_floor: bool) -> None:
        """Learn a block behind, so that the first signs of a fault are not taken for normal."""
        if not on_good_floor or self._wear.suspected():
            self._unlearned.clear()
        elif sample.reliable:
            self._unlearned.append(sample)
        seconds = sum(one.newest.seconds for one in self._unlearned)
        ready = []
        while seconds > BLOCK_SECONDS:
            ready.append(self._unlearned.popleft())
            seconds -= ready[-1].newest.seconds
        self.normal.learn(ready)
