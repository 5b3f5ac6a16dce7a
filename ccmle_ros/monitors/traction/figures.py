"""Drive, turn and veer: how much of what is commanded the robot does."""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.estimation.drift import DriftBound
from ccmle_ros.estimation.row import ChangeConsciousRow
from ccmle_ros.inputs.checks import positive, real
from ccmle_ros.monitors.events import Finding
from ccmle_ros.monitors.traction.segments import FORWARD, GYRO, SETTLING, TURN, Segment
from ccmle_ros.monitors.traction.settings import TractionSettings
from ccmle_ros.monitors.traction.steering import Steering

# A figure is taken over this many seconds of driving, and this many metres or radians at least.
WINDOW_SECONDS, WINDOW_LENGTH = 35.0, 3.5
MEASURED = 1.0  # metres or radians before there is a figure at all
TRUSTED = 3.0  # and before it may raise a warning
LIMIT = 1.5
# Motion counts once this much was commanded in one direction. Smaller twitches are all noise.
LEAST_METRES, LEAST_RADIANS = 0.1, 0.3
PATIENCE = 10.0  # seconds that this may take
HYSTERESIS = 0.02


class Traction(NamedTuple):
    """Made ÷ commanded for distance and rotation, and radians to the left per commanded metre."""

    drive: float
    turn: float
    veer: float


class Ratio:
    """Made ÷ commanded over a sliding window. It has its nominal value until there is enough."""

    def __init__(self, nominal: float) -> None:
        self.commanded = 0.0  # in the window
        self._nominal, self._made = nominal, 0.0
        self._window: deque[tuple[float, float, float]] = deque()

    def add(self, clock: float, commanded: float, made: float) -> None:
        """Take what was made when a positive amount was commanded, after so long of driving."""
        self._window.append((clock, commanded, made))
        self.commanded, self._made = self.commanded + commanded, self._made + made
        while (
            self._window[0][0] < clock - WINDOW_SECONDS
            and self.commanded - self._window[0][1] >= WINDOW_LENGTH
        ):
            _, commanded, made = self._window.popleft()
            self.commanded, self._made = self.commanded - commanded, self._made - made

    def value(self) -> float:
        """Return the ratio."""
        if self.commanded < MEASURED:
            return self._nominal
        return min(max(self._made / self.commanded, -LIMIT), LIMIT)

    def state(self) -> dict[str, float] | None:
        """Return what `restore` needs, as plain data."""
        return {"commanded": self.commanded, "made": self._made} if self._window else None

    def restore(self, state: dict[str, Any] | None) -> None:
        """Take over a saved state, as if it were spread over the window that ends at 0."""
        if state is None:
            return
        if "observations" in state:
            state = _from_observations(state["observations"])
        commanded, made = positive("commanded", state["commanded"]), real("made", state["made"])
        for clock in np.linspace(-WINDOW_SECONDS, 0, 32).tolist():
            self.add(clock, commanded / 32, made / 32)


def _from_observations(saved: dict[str, Any]) -> dict[str, float]:
    """Read the older form: a CCMLE whose outcomes each stand for ±LIMIT × 0.02 made."""
    row = ChangeConsciousRow(2, DriftBound(0.006), 80.0)
    row.restore(saved)
    (times, fitted), seen = row.history(), row.observations
    weights = np.bincount(np.searchsorted(times, seen.times), seen.weights)
    chance = np.average(fitted[:, 0], weights=weights * (times > times[-1] - WINDOW_SECONDS))
    commanded = min(0.02 * sum(seen.totals), WINDOW_LENGTH)
    return {"commanded": commanded, "made": commanded * LIMIT * (2 * float(chance) - 1)}


class Figures:
    """Turns segments into three ratios."""

    def __init__(self) -> None:
        self.steering = Steering()
        self._ratios = {"drive": Ratio(1.0), "turn": Ratio(1.0), "veer": Ratio(0.0)}
        self._clock = self._idle = 0.0  # seconds of driving, and since anything was commanded
        # Seconds, then what was commanded and what was made, that no ratio has taken yet.
        self._driven, self._turned = np.zeros(7), np.zeros(7)

    def update(self, segment: Segment) -> None:
        """Learn from a segment, if its commands are known."""
        commanded, seconds = segment.commanded, segment.seconds
        if commanded is None:
            return
        self._idle = 0.0 if np.abs(commanded).max() > 1e-4 else self._idle + seconds
        if not self._idle:
            self._clock += seconds
            self.steering.add(seconds, commanded[TURN], commanded[FORWARD], segment.made[TURN])
        for sums in (self._driven, self._turned):
            sums += [seconds, *commanded, *segment.made[:GYRO]]
            # What moves a robot long after its last command is not its wheels.
            if sums[0] > PATIENCE + seconds or self._idle > SETTLING:
                sums[:] = 0

        _, forward, rotation, _, _, rotated, _ = self._turned.tolist()
        if abs(rotation) >= LEAST_RADIANS:
            self._turned[:] = 0
            self._add("turn", rotation, rotated - self.steering.veer * forward)

        _, forward, rotation, sideways, went_forward, rotated, went_aside = self._driven.tolist()
        if (length := math.hypot(forward, sideways)) >= LEAST_METRES:
            self._driven[:] = 0
            self._add("drive", length, (went_forward * forward + went_aside * sideways) / length)
            if abs(forward) > abs(sideways):
                self._add("veer", forward, rotated - self.steering.turn * rotation)

    def traction(self) -> Traction:
        """Return the figures. One that was not yet tried has a healthy robot's value."""
        return Traction(*(ratio.value() for ratio in self._ratios.values()))

    def untried(self) -> list[str]:
        """Return the names of the figures that rest on too little to be trusted."""
        return [name for name, ratio in self._ratios.items() if ratio.commanded < TRUSTED]

    def beyond_limits(
        self, settings: TractionSettings, held: set[str]
    ) -> dict[str, Finding | None]:
        """Hold each figure against a limit that the user has set. `held` were beyond theirs."""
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
        return {
            name: Finding(words[name], {name: round(figure, 2)})
            if excesses[name] > -HYSTERESIS * (name in held) and name not in self.untried()
            else None
            for name, figure in self.traction()._asdict().items()
        }

    def state(self) -> dict[str, Any]:
        """Return what `restore` needs, as plain data."""
        return {name: ratio.state() for name, ratio in self._ratios.items()}

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a saved state."""
        for name, ratio in self._ratios.items():
            ratio.restore(state[name])
        self.steering = Steering(*self.traction()[1:])

    def _add(self, name: str, commanded: float, made: float) -> None:
        self._ratios[name].add(self._clock, abs(commanded), made if commanded > 0 else -made)
