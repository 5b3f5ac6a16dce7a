"""Drive, turn and veer: how much of what is commanded the robot does."""

import math
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.sensing.driving import Command, Leg
from ccmle_ros.sensing.pose import Pose
from ccmle_ros.traction.ratio import TRUSTED, Ratio
from ccmle_ros.traction.response import Response
from ccmle_ros.traction.settings import TractionSettings
from ccmle_ros.traction.steering import Steering

STRIDE = 0.25  # seconds between the poses that are used, so the cost ignores their rate
SETTLING = 2.0  # seconds after a break, in which the base's speed is unknown
MAX_ROTATION = 2.8  # in one leg; near half a turn, two headings do not tell the way round
# A stretch is judged once this much was asked in one direction. Smaller twitches are all noise.
STRETCH_METRES, STRETCH_RADIANS = 0.1, 0.3
STRETCH_SECONDS = 10.0  # and is given up if that takes longer
HYSTERESIS = 0.02


class Traction(NamedTuple):
    """Made ÷ commanded for distance and rotation, and radians to the left per commanded metre."""

    drive: float
    turn: float
    veer: float


class Stretch(NamedTuple):
    """Metres that were asked and made, on the way to a pose."""

    asked: float
    made: float
    pose: Pose


class Stride(NamedTuple):
    """What was expected and what was made, on the axes of a `Command`."""

    seconds: float
    asked: Vector
    made: Vector
    end: Pose


class Wheels:
    """Turns legs into three ratios."""

    def __init__(self) -> None:
        self._ratios = {"drive": Ratio(1.0), "turn": Ratio(1.0), "veer": Ratio(0.0)}
        self._response, self._steering = Response(), Steering()
        self._end: Pose | None = None
        self._ahead = 0.0  # m/s, as expected over the last stride
        self._idle = 0.0  # seconds since anything was asked
        self._unconfirmed: list[Stride] = []
        self._warned: set[str] = set()

    def update(self, leg: Leg) -> list[Stretch]:
        """Take a leg, and return the stretches of floor that it completes."""
        if abs(sum(command.turn * seconds for command, seconds in leg.commands)) > MAX_ROTATION:
            return []
        if leg.start is not self._end:
            self._restart(leg)
        self._end = leg.end
        self._commands += leg.commands
        self._made += leg.made()
        seconds = leg.end.time - self._stride_began
        if seconds >= STRIDE:
            veered = self._steering.veer * self._ahead * seconds
            asked = self._response.expect(self._commands, self._made - [0, veered, 0])
            self._ahead = asked[0] / seconds
            if self._stride_began >= self._settled_at:
                self._unconfirmed.append(Stride(seconds, asked, self._made, leg.end))
            self._begin_stride(leg.end)
        if not leg.confirmed:
            return []
        strides, self._unconfirmed = self._unconfirmed, []
        return [stretch for stride in strides if (stretch := self._judge(stride))]

    def traction(self) -> Traction:
        """Return the figures. One that was not yet tried has a healthy robot's value."""
        return Traction(*(ratio.value() for ratio in self._ratios.values()))

    def untried(self) -> list[str]:
        """Return the names of the figures that rest on too little to be trusted."""
        return [name for name, ratio in self._ratios.items() if ratio.asked < TRUSTED]

    def complaints(self, settings: TractionSettings) -> list[str]:
        """Return in words each figure that is past its threshold."""
        drive, turn, veer = self.traction()
        least, side = settings.min_traction, "left" if veer > 0 else "right"
        excesses = {
            "drive": max(least - drive, drive - 1 / least) if least else -math.inf,
            "turn": max(least - turn, turn - 1 / least) if least else -math.inf,
            "veer": abs(veer) - (settings.max_veer or math.inf),
        }
        words = {
            "drive": f"drives {drive:.0%} of what is commanded",
            "turn": f"turns {turn:.0%} of what is commanded",
            "veer": f"veers {side} by {abs(veer):.2f} rad a metre",
        }
        self._warned = {
            name
            for name, excess in excesses.items()
            if excess > -HYSTERESIS * (name in self._warned) and name not in self.untried()
        }
        return [text for name, text in words.items() if name in self._warned]

    def state(self) -> dict[str, Any]:
        """Return what `restore` needs, as plain data."""
        return {name: ratio.state() for name, ratio in self._ratios.items()}

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a saved state."""
        for name, ratio in self._ratios.items():
            ratio.restore(state[name])
        self._steering = Steering(*self.traction()[1:])

    def _restart(self, leg: Leg) -> None:
        self._response.restart(leg.commands[0][0])
        self._settled_at = leg.start.time + SETTLING
        self._unconfirmed = []
        # Seconds, then what was asked and what was made, since each kind of stretch began.
        self._driven, self._turned = np.zeros(7), np.zeros(7)
        self._begin_stride(leg.start)

    def _begin_stride(self, pose: Pose) -> None:
        self._stride_began = pose.time
        self._commands: list[tuple[Command, float]] = []
        self._made = np.zeros(3)

    def _judge(self, stride: Stride) -> Stretch | None:
        self._idle = 0.0 if np.abs(stride.asked).max() > 1e-4 else self._idle + stride.seconds
        if not self._idle:
            self._steering.add(stride.seconds, stride.asked[1], stride.asked[0], stride.made[1])
            for ratio in self._ratios.values():
                ratio.wait(stride.seconds)
        for sums in (self._driven, self._turned):
            sums += [stride.seconds, *stride.asked, *stride.made]
            # What moves a robot long after its last command is not its wheels.
            if sums[0] > STRETCH_SECONDS + stride.seconds or self._idle > SETTLING:
                sums[:] = 0

        _, ahead, rotation, _, _, rotated, _ = self._turned.tolist()
        if abs(rotation) >= STRETCH_RADIANS:
            self._turned[:] = 0
            rotated -= self._steering.veer * ahead
            self._ratios["turn"].add(abs(rotation), rotated if rotation > 0 else -rotated)

        _, ahead, rotation, aside, went_ahead, rotated, went_aside = self._driven.tolist()
        asked = math.hypot(ahead, aside)
        if asked < STRETCH_METRES:
            return None
        self._driven[:] = 0
        made = (went_ahead * ahead + went_aside * aside) / asked
        self._ratios["drive"].add(asked, made)
        if abs(ahead) > abs(aside):
            rotated -= self._steering.turn * rotation
            self._ratios["veer"].add(abs(ahead), rotated if ahead > 0 else -rotated)
        return Stretch(asked, made, stride.end)
