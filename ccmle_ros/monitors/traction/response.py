"""What a healthy base would have made of the commands, given its lag.

A base answers late and speeds up gradually. Under commands that keep changing it therefore
never does quite what it is told, and that is not slip. So each axis is simulated under many
delays and limits on acceleration, and the one whose changes of speed look most like the
measured ones is used. Their size plays no part in that choice: it is what traction measures.
"""

import math

import numpy as np

from ccmle_ros.estimation.summary import Vector
from ccmle_ros.sensing.velocity import Command, Span

TICK = 0.05
DELAYS = np.array([0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0, 1.25])
ACCELERATIONS = np.array([100, 4, 3, 2, 1.4, 1, 0.7, 0.5, 0.35, 0.25])
# Speeds are compared as a fast mean less a slow one, which removes both noise and level.
SMOOTHING = np.array([0.5, 4.0])[:, None, None, None]
# Seconds of driving over which traction is taken as constant, and over which the lag is.
BRIEF, MEMORY = 6.0, 300.0
AXES = np.arange(len(Command._fields))


class Response:
    """Arrays are delays × axes × accelerations, with the axes of a `Command`."""

    def __init__(self) -> None:
        shape = len(DELAYS), len(AXES), len(ACCELERATIONS)
        self._agreement, self._energy, self._fit = np.zeros((3, *shape))
        self.restart(Command(0, 0))

    def restart(self, command: Command) -> None:
        """Begin after a break, as if this command had held for long. The lag is remembered."""
        self._speeds = np.repeat(np.array(command, float)[:, None], len(ACCELERATIONS), axis=1)
        self._times = np.array([-DELAYS[-1] - TICK, 0.0])
        self._travel = self._times[:, None, None] * self._speeds
        self._reached = self._delayed()
        self._expected = np.broadcast_to(self._speeds, (2, *self._energy.shape))
        self._measured = self._expected[:, :1, :, :1]

    def expect(self, spans: list[Span], made: Vector) -> Vector:
        """Return the travel to expect on each axis over these commands, and learn the lag."""
        ends = np.cumsum([0.0, *(span.seconds for span in spans)])
        self._simulate(np.array([(0, 0, 0), *(span.command for span in spans)]), ends)
        reached = self._delayed()
        steps, self._reached = reached - self._reached, reached

        seconds = ends[-1]
        share = 1 - np.exp(-seconds / SMOOTHING)
        self._expected = self._expected + share * (steps / seconds - self._expected)
        self._measured = self._measured + share * (made[:, None] / seconds - self._measured)
        if any(any(span.command) for span in spans):
            expected = self._expected[0] - self._expected[1]
            measured = self._measured[0] - self._measured[1]
            kept = math.exp(-seconds / BRIEF)
            self._agreement = kept * self._agreement + seconds * expected * measured
            self._energy = kept * self._energy + seconds * expected**2
            explained = self._agreement**2 / (self._energy + 1e-4)
            self._fit = math.exp(-seconds / MEMORY) * self._fit + seconds * explained
        fit = self._fit.swapaxes(0, 1).reshape(len(AXES), -1)
        delay, acceleration = np.divmod(fit.argmax(axis=1), len(ACCELERATIONS))
        return steps[delay, AXES, acceleration]

    def _simulate(self, commands: Vector, ends: Vector) -> None:
        ticks = np.linspace(0, ends[-1], min(math.ceil(ends[-1] / TICK), 400) + 1)
        tick = ticks[1]
        asked = np.cumsum(commands * np.diff(ends, prepend=0)[:, None], axis=0)
        targets = np.diff([np.interp(ticks, ends, axis) for axis in asked.T]).T / tick
        limit, speeds = ACCELERATIONS * tick, []
        for target in targets:
            change = np.minimum(np.maximum(target[:, None] - self._speeds, -limit), limit)
            self._speeds = self._speeds + change
            speeds.append(self._speeds)
        times = np.concatenate([self._times, ticks[1:]]) - ends[-1]
        travel = np.concatenate([self._travel, self._travel[-1] + tick * np.cumsum(speeds, axis=0)])
        first = max(int(np.searchsorted(times, -DELAYS[-1])) - 1, 0)
        self._times, self._travel = times[first:], travel[first:]

    def _delayed(self) -> Vector:
        after = np.searchsorted(self._times, -DELAYS).clip(1, len(self._times) - 1)
        share = (-DELAYS - self._times[after - 1]) / (self._times[after] - self._times[after - 1])
        before = self._travel[after - 1]
        return before + share[:, None, None] * (self._travel[after] - before)
