"""Whether one side's motor keeps cutting out.

The robot then pivots about that wheel: it loses speed and gains a turn in a fixed proportion. A
slippery patch can do that once. It does not do it on the same side at place after place.
"""

import math
from collections import deque

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.monitors.traction.segments import FORWARD, TURN, Segment
from ccmle_ros.monitors.traction.sliding import SlidingSums

SECONDS = 0.7  # over which the motion is compared with the commands
LEAST_METRES, LEAST_RADIANS = 0.06, 0.25  # of difference in that time
HALF_TRACKS = (0.08, 0.5)  # metres from the middle of a robot to a wheel
EPISODES, AMONG = 3, 4  # cut-outs of one side, among the latest so many, that blame its motor
APART = 1.0  # metres between them
SAME_EPISODE, HEALED = 4.0, 300.0  # seconds of driving
OUT_OF_STEP = 0.2  # seconds by which the commands' clock may be, while they change
SIDES = {1: "right", -1: "left"}


class Motors:
    """Compares what was made with what was commanded.

    Attributes:
        side: That of a motor that is blamed, or "".
        cutting: Whether it has cut out in the last seconds.
        began: The stamp of the first of the cut-outs that it is blamed for.
    """

    def __init__(self) -> None:
        self.side, self.cutting, self.began = "", False, math.inf
        self._sums = SlidingSums(SECONDS)
        self._episodes: deque[tuple[int, complex, float]] = deque(maxlen=AMONG)
        self._rates: deque[float] = deque(maxlen=8)  # of turn, as commanded lately
        self._since = math.inf

    def update(self, segment: Segment, made: Vector, offset: float) -> None:
        """Take a segment, and its motion by the wheels or else by the poses.

        `offset`: the seconds by which that motion was moved in time, and the commands were not.
        """
        if segment.commanded is None or not segment.commanded.any():
            return
        self._since += segment.seconds
        lost = made[:2] - segment.commanded[:2]
        self._rates.append(segment.commanded[TURN] / segment.seconds)
        sums = self._sums.add(segment.seconds, *lost, *segment.commanded[:2])
        if sums and (sign := self._pivot(OUT_OF_STEP + abs(offset), *sums[1:])):
            place = complex(segment.end.x, segment.end.y)
            new = all(abs(place - other) > APART for _, other, _ in self._episodes)
            if self._since > SAME_EPISODE and new:
                self._episodes.append((sign, place, segment.start.time))
                alike = [stamp for one, _, stamp in self._episodes if one == sign]
                if len(alike) >= EPISODES:
                    self.side, self.began = SIDES[sign], alike[0] - SAME_EPISODE
            self._since = 0.0
        if self._since > HEALED:
            self.side = ""
            self._episodes.clear()
        self.cutting = bool(self.side) and self._since < SAME_EPISODE

    def _pivot(self, lag: float, metres: float, radians: float, *commanded: float) -> int:
        """Return the side of a wheel that stood still, as 1 or −1, or else 0."""
        share = 0.5 if self.side else 1.0  # of the least difference, once the motor is known
        if abs(metres) < share * LEAST_METRES or abs(radians) < share * LEAST_RADIANS:
            return 0
        if not self.side and abs(radians) < lag * (max(self._rates) - min(self._rates)):
            return 0
        sign, half_track = (1 if metres * radians > 0 else -1), abs(metres / radians)
        if self.side:
            return sign * (SIDES[sign] == self.side)
        wheel = commanded[FORWARD] + sign * half_track * commanded[TURN]  # its commanded travel
        stopped = abs(2 * metres + wheel) < 0.3 * abs(wheel)
        return sign * (stopped and HALF_TRACKS[0] < half_track < HALF_TRACKS[1])
