"""What fixes and poses share: telling one stray sample from a real break in the track."""

from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

from ccmle_ros.inputs.drops import Dropped

# After this many refused samples that agree with each other, the track itself was wrong.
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
        self._speed, self._max_speed, self._max_gap = speed, max_speed, max_gap
        self._last: Sample | None = None
        self._refused: list[Sample] = []

    def continues(self, sample: Sample) -> bool:
        """Take a sample. Return False if the track starts afresh with it, or raise Dropped."""
        last = self._last
        fresh = last is None or 0 < self._max_gap < sample.time - last.time
        fault = (
            None
            if last is None or fresh
            else self._fault(last, sample) or self._stays_away(last, sample)
        )
        if fault:
            if self._refused and self._fault(self._refused[-1], sample):
                self._refused.clear()
            if sample not in self._refused:
                self._refused.append(sample)
            if len(self._refused) < OVERRULED:
                raise fault
        self._last = sample
        self._refused.clear()
        return not (fresh or fault)

    def interrupt(self) -> None:
        """Start afresh with the next sample."""
        self._last = None

    def _stays_away(self, last: Sample, sample: Sample) -> Dropped | None:
        """A jump does not become a move by waiting until its speed is low enough."""
        stray = self._refused[-1] if self._refused else None
        if stray is None or stray.time < last.time or self._fault(stray, sample):
            return None
        nearer = self._speed(stray, sample) < self._speed(last, sample) / 2
        return Dropped("jump", "it follows on from one that was too fast") if nearer else None

    def _fault(self, before: Sample, after: Sample) -> Dropped | None:
        elapsed = after.time - before.time
        if elapsed < 0:
            return Dropped("out of order", f"stamped {-elapsed:.3g} s before the last")
        speed = self._speed(before, after)
        if 0 < self._max_speed < speed:
            return Dropped("jump", f"{speed:.3g} m/s is over max_speed")
        return None
