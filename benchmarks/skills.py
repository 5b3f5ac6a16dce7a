"""The warning on a skill that gets worse, beside river's drift detectors."""

import sys
from collections.abc import Callable, Iterator
from importlib.util import find_spec

import numpy as np

from benchmarks.report import Figure, across_cores
from ccmle_ros.monitors.skills.decline import Decline

SEEDS = range(4000, 4100)
STEADY, ATTEMPTS = (0.1, 0.3, 0.5, 0.8, 0.95), 40_000
FALLS = ((0.95, 0.55), (0.8, 0.5), (0.95, 0.8))
# From the quickest to the most cautious.
PEERS = {
    "ADWIN": [0.9, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002],
    "PageHinkley": [3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 17, 20, 25],
}


def _detector(name: str, setting: float) -> Callable[[bool], bool]:
    """Return a function that takes an attempt, and says whether a warning begins with it."""
    if name == "ours":
        decline = Decline()

        def ours(success: bool) -> bool:
            warned = decline.warning(0)
            decline.add(success)
            return bool(decline.warning(0) and not warned)

        return ours
    from river import drift

    adwin = name == "ADWIN"
    peer = (
        drift.ADWIN(setting, clock=1)
        if adwin
        else drift.PageHinkley(delta=0.15, threshold=setting, mode="down")
    )

    def theirs(success: bool) -> bool:
        before = peer.estimation if adwin else 0
        peer.update(int(success))
        return bool(peer.drift_detected and (not adwin or peer.estimation < before))

    return theirs


def _false_warnings(name: str, setting: float, rate: float) -> float:
    detect, random = _detector(name, setting), np.random.default_rng(SEEDS[0])
    return sum(map(detect, (random.random(ATTEMPTS) < rate).tolist())) * 5000 / ATTEMPTS


def _delay(name: str, setting: float, before: float, after: float, seed: int) -> int:
    detect, rates = _detector(name, setting), np.repeat([before, after], [200, 1000])
    attempts = (np.random.default_rng(seed).random(len(rates)) < rates).tolist()
    return next((i - 199 for i, one in enumerate(attempts) if detect(one) and i >= 200), 1000)


def skills() -> Iterator[Figure]:
    """False warnings and delays. Each peer has its quickest setting with no more false warnings."""
    allowed = np.inf
    if not find_spec("river"):
        print("skipped the peers: pip install river", file=sys.stderr)
    for name, settings in ({"ours": [0.0]} | (PEERS if find_spec("river") else {})).items():
        for setting in settings:
            false = across_cores(_false_warnings, [(name, setting, rate) for rate in STEADY])
            if false.max() <= allowed:
                break
        ours = name == "ours"
        allowed = false.max() if ours else allowed
        detail = f"setting {setting:g}; by rate: {false.round(2).tolist()}"
        yield Figure(f"{name}: false warnings in 5,000", false.max(), None, 1, detail)
        for fall in FALLS:
            delays = across_cores(_delay, [(name, setting, *fall, seed) for seed in SEEDS])
            target = 20 if ours and fall == FALLS[0] else None
            yield Figure(f"{name}: delay, {fall[0]} to {fall[1]}", np.median(delays), None, target)
