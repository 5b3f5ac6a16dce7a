"""What each kind of velocity command really does."""

import math
from collections import deque
from statistics import median

from ccmle_ros.model.transition import Transition
from ccmle_ros.sensing.driving import Increment
from ccmle_ros.sensing.pose import PoseSettings
from ccmle_ros.sensing.velocity import Command

MOTIONS = ("stop", "forward", "back", "left", "right")
STOP, FORWARD, BACK, LEFT, RIGHT = range(5)
# Three standard deviations of the difference of two poses, in median second differences.
NOISE_LIMIT = 3 * math.sqrt(2) / (0.6745 * math.sqrt(6))


class CommandOutcomes:
    """Each period under one kind of command is a transition to the kind of motion that followed.

    Under half the commanded motion counts as a stop, so slip shows. A motion that the poses'
    noise could explain is a stop too, so a slow command's period lasts until it can be judged.
    Sideways commands have no kind, and make no transition.
    """

    def __init__(self, settings: PoseSettings) -> None:
        self._settings = settings
        self._last: Increment | None = None
        self._commanded: int | None = None
        self._changed_at = 0.0
        self._jitters: deque[tuple[float, float]] = deque(maxlen=50)
        self._motion = STOP
        self._restart()

    def update(self, step: Increment) -> Transition | None:
        """Return the transition that an increment completes, if any."""
        if not step.commands:
            return None
        settings, last, self._last = self._settings, self._last, step
        if last and last.end is step.start:
            self._measure_noise(last, step)
        else:
            self._commanded, self._changed_at = self._kind(step.commands[0][0]), step.start.time
        for command, _, _ in step.commands:
            kind = None if step.lapsed else self._kind(command)
            if kind != self._commanded:
                self._commanded, self._changed_at = kind, step.end.time
        settling = step.start.time < self._changed_at + settings.settle
        if self._commanded is None or settling or self._changed_at == step.start.time:
            self._restart()
            if self._commanded is None or settling:
                return None

        forward, turned, _ = step.made()
        self._advance += forward
        self._turned += turned
        self._asked += sum(
            command.size(settings.turn_radius) * s for command, s, _ in step.commands
        )
        self._elapsed += step.seconds
        if self._elapsed < settings.period - 1e-6:
            return None
        noise = self._noise_limit()
        if self._commanded != STOP and self._asked < 2.5 * noise:
            return None
        done = Command(self._advance / self._elapsed, self._turned / self._elapsed)
        moved = done.size(settings.turn_radius) * self._elapsed >= max(self._asked / 2, noise)
        before, self._motion = self._motion, (self._kind(done) or STOP) if moved else STOP
        self._restart()
        return Transition(before, self._commanded, self._motion, step.end.time)

    def _restart(self) -> None:
        self._advance = self._turned = self._asked = self._elapsed = 0.0

    def _measure_noise(self, first: Increment, second: Increment) -> None:
        """Wheels move neither sideways nor jerkily, so most of what does is noise."""
        (_, turned, aside), (_, turned_next, aside_next) = first.made(), second.made()
        if first.seconds < 2 * second.seconds < 4 * first.seconds:
            self._jitters.append((abs(aside_next - aside), abs(turned_next - turned)))

    def _noise_limit(self) -> float:
        if not self._jitters:
            return 0.0
        aside, turned = map(median, zip(*self._jitters, strict=True))
        return NOISE_LIMIT * max(aside, turned * self._settings.turn_radius)

    def _kind(self, motion: Command) -> int | None:
        turning = abs(motion.turn) * self._settings.turn_radius
        if motion.size(self._settings.turn_radius) < self._settings.min_speed:
            return STOP
        if abs(motion.sideways) > max(turning, abs(motion.speed)):
            return None
        if turning > abs(motion.speed):
            return LEFT if motion.turn > 0 else RIGHT
        return FORWARD if motion.speed > 0 else BACK
