"""Tells a rotation that falls short from a veer, when both happen at once.

    rotation made = turn × rotation asked + veer × distance asked

A Kalman filter follows both, roughly. Each one's `Ratio` then sees the rotation with the other's
part taken out. On one steady curve nothing tells the two apart, so there veer is held still.
"""

import math

import numpy as np

PERIOD = 1.5  # seconds in one measurement
NOISE = 0.06  # radians, in one measurement
PROCESS_NOISE = np.array([0.03, 0.012])  # of turn and veer, per root second
STEADY_CURVE = 0.5  # rad/m


class Steering:
    """Starts out as a healthy robot."""

    def __init__(self, turn: float = 1.0, veer: float = 0.0) -> None:
        self.turn, self.veer = turn, veer
        self._covariance = np.diag([0.3, 0.02]) ** 2
        self._sums = np.zeros(4)
        self._lately = np.zeros(2)

    def add(self, seconds: float, rotation: float, distance: float, made: float) -> None:
        """Take the rotation and distance that were asked, and the rotation that was made."""
        self._sums += seconds, rotation, distance, made
        if self._sums[0] < PERIOD:
            return
        seconds, asked, made = self._sums[0], self._sums[1:3], self._sums[3]
        self._sums = np.zeros(4)
        self._lately = math.exp(-seconds / 30) * self._lately + asked
        curve = self._lately[0] / (STEADY_CURVE * abs(self._lately[1]) + 1e-9)
        process_noise = PROCESS_NOISE**2 * seconds * [1, 1 / (1 + curve**2) ** 2]
        # What is not being tried grows no less certain than at the very start.
        covariance = self._covariance + np.diag(process_noise * (np.diag(self._covariance) < 0.1))
        gain = covariance @ asked / (asked @ covariance @ asked + NOISE**2)
        believed = np.array([self.turn, self.veer])
        self.turn, self.veer = (believed + gain * (made - asked @ believed)).tolist()
        self._covariance = covariance - np.outer(gain, asked @ covariance)
