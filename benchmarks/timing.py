"""Timing two things against each other on a machine whose speed wanders."""

from collections.abc import Callable, Iterable
from itertools import cycle
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from ccmle_ros import CCMLE
from ccmle_ros.estimation.summary import Vector
from ccmle_ros.scenarios.drifts import sample

Work = Callable[[], Any]


def side_by_side(works: Iterable[tuple[Work, int]], rounds: int) -> list[Vector]:
    """Take turns, each work its number of calls per round, and return the seconds of every call."""
    listed = list(works)
    seconds: list[list[float]] = [[] for _ in listed]
    for _ in range(rounds):
        for (work, calls), taken in zip(listed, seconds, strict=True):
            for _ in range(calls):
                began = perf_counter()
                work()
                taken.append(perf_counter() - began)
    return [np.array(taken) for taken in seconds]


def drifting(n: int, epsilon: float, steps: int) -> list[int]:
    """Return outcomes whose probabilities circle, at up to the rate ε."""
    phases = n * epsilon * np.arange(steps)[:, None] / 0.8 + 2 * np.pi * np.arange(n) / n
    return sample((1 + 0.8 * np.sin(phases)) / n, np.random.default_rng(0))


def stepper(row: CCMLE, outcomes: list[int], filled: int) -> Work:
    """Fill a row's window, and return one full step of it: update, estimate, U."""
    stream = cycle(outcomes)
    for _ in range(filled):
        row.update(next(stream))

    def step() -> None:
        row.update(next(stream))
        row.estimate()
        row.uncertainty()

    step()
    return step


def duration(seconds: float) -> str:
    """Return a time in a readable unit."""
    if seconds >= 1:
        return f"{seconds:.3g} s"
    return f"{seconds * 1e3:.3g} ms" if seconds >= 1e-3 else f"{seconds * 1e6:.3g} µs"


def against(first: float, second: float) -> str:
    """Return two times for the report."""
    return f"{duration(first)} against {duration(second)}"


def processor_seconds(pid: int) -> float:
    """Return how long a process has been on a core."""
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(path.read_text().split()[0]) for path in threads) * 1e-9
