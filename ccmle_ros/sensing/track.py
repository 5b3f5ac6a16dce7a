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
    """Refuses samples that go back in time or jump, and notices gaps."""

    def __init__(
        self, distance: Callable[[Sample, Sample], float], max_speed: float, max_gap: float
    ) -> None:
        self._distance, self._max_speed, self._max_gap = distance, max_speed, max_gap
        self._last: Sample | None = None
        self._refused: list[Sample] = []

    def continues(self, sample: Sample) -> bool:
        """Take a sample. Return False if the track starts afresh with it, or raise Dropped."""
        last = self._last
        fresh = last is None or 0 < self._max_gap < sample.time - last.time
        fault = None if last is None or fresh else self._fault(last, sample)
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

    def _fault(self, before: Sample, after: Sample) -> Dropped | None:
        elapsed = after.time - before.time
        if elapsed < 0:
            return Dropped("out of order", f"stamped {-elapsed:.3g} s before the last")
        # Stamps are often rounded to the second, and noise does not shrink with the interval.
        speed = self._distance(before, after) / max(elapsed, 1.0)
        if 0 < self._max_speed < speed:
            return Dropped("jump", f"{speed:.3g} m/s is over max_speed")
        return None
