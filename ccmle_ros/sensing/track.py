"""What fixes and poses share: telling one stray sample from a real break in the track."""

import math
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

from ccmle_ros.inputs.clock import Clock, Tick
from ccmle_ros.inputs.drops import Dropped

# After this many jumps that agree with each other, the track itself was wrong.
OVERRULED = 3


class Stamped(Protocol):
    """A sample with a time in seconds."""

    @property
    def time(self) -> float:
        """The stamp."""


Sample = TypeVar("Sample", bound=Stamped)


class Track(Generic[Sample]):
    """Refuses samples that go back in time or jump, and notices gaps.

    `speed` gives the least speed that two samples imply, allowing for their noise.
    """

    def __init__(
        self, speed: Callable[[Sample, Sample], float], max_speed: float, max_gap: float
    ) -> None:
        self._speed, self._max_speed = speed, max_speed
        self._clock = Clock(max_gap or math.inf)
        self._max_gap = max_gap or math.inf
        self._last: Sample | None = None
        self._refused: list[Sample] = []

    def continues(self, sample: Sample) -> bool:
        """Take a sample. Return False if the track starts afresh with it, or raise Dropped."""
        last, tick = self._last, self._clock.tick(sample.time)
        if tick is Tick.STRAY:
            early = (self._clock.stamp or 0) - sample.time
            raise Dropped("out of order", f"stamped {early:.3g} s before the last")
        if tick is not Tick.CONTINUES or (last and sample.time - last.time > self._max_gap):
            last = None
        fault = last and (self._fault(last, sample) or self._stays_away(last, sample))
        if fault:
            if self._refused and self._fault(self._refused[-1], sample):
                self._refused.clear()
            if sample not in self._refused:
                self._refused.append(sample)
            if len(self._refused) < OVERRULED:
                raise fault
        self._last = sample
        self._refused.clear()
        return last is not None and not fault

    def interrupt(self) -> None:
        """Start afresh with the next sample."""
        self._last = None

    def _stays_away(self, last: Sample, sample: Sample) -> Dropped | None:
        """A jump does not become a move by waiting until its speed is low enough."""
        stray = self._refused[-1] if self._refused else None
        if stray is None or self._fault(stray, sample):
            return None
        nearer = self._speed(stray, sample) < self._speed(last, sample) / 2
        return Dropped("jump", "it follows on from one that was too fast") if nearer else None

    def _fault(self, before: Sample, after: Sample) -> Dropped | None:
        speed = self._speed(before, after)
        if 0 < self._max_speed < speed:
            return Dropped("jump", f"{speed:.3g} m/s is over max_speed")
        return None
