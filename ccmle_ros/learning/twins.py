"""Outcomes that look alike, since they lead to the same state: as moves into a wall do."""

import numpy as np

from ccmle_ros.learning.ccmle import CCMLE
from ccmle_ros.model import Entry

GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, modulo 1


def twins_of(entry: Entry, outcome: int, reward: float | None) -> tuple[int, ...]:
    """Return the outcomes that look like this first one. The reward may tell them apart."""
    successor = entry.successors[outcome]
    if entry.row is None or entry.staying is not None or entry.successors.count(successor) < 2:
        return (outcome,)
    twins = [place for place, other in enumerate(entry.successors) if other == successor]
    if reward is not None and entry.arrival:
        misses = [abs(entry.reward + entry.arrival[twin] - reward) for twin in twins]
        twins = [twin for twin, miss in zip(twins, misses, strict=True) if miss == min(misses)]
    return tuple(twins)


def take_turns(row: CCMLE, twins: tuple[int, ...]) -> int:
    """Return the one to count. They take turns, in proportion to the forecast."""
    if len(twins) == 1:
        return twins[0]
    shares = row.forecast()[list(twins)].cumsum()
    turn = GOLDEN * sum(row.core.observations.totals) % 1
    return twins[int(np.searchsorted(shares[:-1], turn * shares[-1]))]
