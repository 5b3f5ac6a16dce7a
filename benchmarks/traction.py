"""The errors of traction, and what its mask costs, on a simulated robot."""

import itertools
from collections import Counter
from collections.abc import Iterator
from multiprocessing import Pool
from time import perf_counter
from typing import Any

import numpy as np

from benchmarks.report import Figure
from ccmle_ros.monitors.traction.figures import Traction
from ccmle_ros.monitors.traction.maps import Map
from ccmle_ros.monitors.traction.mask import Mask
from ccmle_ros.monitors.traction.settings import TractionSettings
from ccmle_ros.scenarios.wheeled import HEALTHY
from test.driving import jerky, messages, new_monitor, smooth, watching, waypoints

SEEDS = range(4000, 4004)
BASES = {
    "0.1 s, 0.5 m/s²": {},
    "0.4 s, 0.3 m/s²": {"latency": 0.4, "acceleration": 0.3, "turn_acceleration": 0.8},
}


def _errors(style: Any, rate: int, base: dict[str, float], seed: int) -> list[Any]:
    """Return the errors two minutes after each of four changes, which are drawn at random."""
    drawn = np.random.default_rng(seed).uniform([0.3, 0.3, -0.3], [1, 1, 0.3], (4, 3))
    truths = [HEALTHY, *itertools.starmap(Traction, drawn)]
    monitor, errors = new_monitor(), []
    stream = messages(style, 600, seed, rate, lambda t: truths[int(t // 120)], **base)
    for t in watching(stream, monitor, Counter()):
        if t > 1118.9 + 120 * len(errors):
            errors.append(np.abs(np.subtract(monitor.figures.traction(), truths[len(errors)])))
    return errors[1:]


def traction() -> Iterator[Figure]:
    """Three styles of driving, at 1, 10 and 100 poses a second."""
    with Pool() as pool:
        for label, base in BASES.items():
            runs = itertools.product((smooth, jerky, waypoints), (1, 10, 100), [base], SEEDS)
            errors = np.vstack(pool.starmap(_errors, runs))
            for name, found, limit in zip(
                Traction._fields, errors.T, (0.05, 0.05, 0.08), strict=True
            ):
                detail = f"mean {found.mean():.3f}; {(found > limit).sum()} of {len(found)} over"
                yield Figure(f"largest error of {name}: {label}", found.max(), None, limit, detail)

    stream = list(messages(smooth, 600, 0, 50, lambda t: Traction(0.5, 1, 0)))
    mask = Mask(Map("map", -50, -50, 0.05, np.zeros((2000, 2000), np.int8)), TractionSettings())
    monitor, began = new_monitor(), perf_counter()
    for _ in watching(stream, monitor):
        mask.redrawn(monitor.floor.costs("map"))
    speed = 600 / (perf_counter() - began)
    yield Figure("times real time: 50 poses a second, all slipping, 2,000 × 2,000 map", speed, 1)
