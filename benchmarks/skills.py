"""The warnings on a skill that gets worse: beside river's drift detectors, and on a real log."""

import sys
from collections.abc import Iterator
from datetime import datetime, timezone
from importlib.util import find_spec
from typing import Any

import numpy as np

from benchmarks.report import RECORDINGS_FOLDER, Figure, across_cores
from ccmle_ros.monitors.skills.attempts import Attempt
from test.attempts import (
    START,
    bursts,
    coin_flips,
    feed,
    held_after_each,
    new_monitor,
    nights,
    office_log,
    starts,
    trips,
)

SEEDS = range(4000, 4100)
STEADY, ATTEMPTS = (0.1, 0.3, 0.5, 0.8, 0.95), 40_000
FALLS = ((0.95, 0.55), (0.8, 0.5), (0.95, 0.8))
# From the quickest to the most cautious.
PEERS = {
    "ADWIN": [0.9, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002],
    "PageHinkley": [3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 17, 20, 25],
}


def _warnings(name: str, setting: float, attempts: list[Attempt]) -> Iterator[bool]:
    """Yield whether a warning begins with each attempt."""
    if name == "ours":
        monitor = new_monitor()
        for one in attempts:
            before = monitor.events.held("decline", one.skill)
            yield bool(feed(monitor, [one]).events.held("decline", one.skill)) and not before
        return
    from river import drift

    adwin = name == "ADWIN"
    peer: Any = drift.PageHinkley(delta=0.15, threshold=setting, mode="down")
    peer = drift.ADWIN(setting, clock=1) if adwin else peer
    for one in attempts:
        before = peer.estimation if adwin else 0
        peer.update(int(one.result == "succeeded"))
        yield bool(peer.drift_detected and (not adwin or peer.estimation < before))


def _false_warnings(name: str, setting: float, rate: float | None) -> float:
    """With no rate, the failures come in bursts."""
    attempts = coin_flips(SEEDS[0], (rate, ATTEMPTS)) if rate else bursts(SEEDS[0], ATTEMPTS)
    return sum(_warnings(name, setting, attempts)) / ATTEMPTS


def _delay(name: str, setting: float, fall: tuple[float, float] | None, seed: int) -> int:
    healthy = 200 if fall else 1000
    attempts = (
        coin_flips(seed, (fall[0], healthy), (fall[1], 1000))
        if fall
        else bursts(seed, 2000, healthy)
    )
    found = enumerate(_warnings(name, setting, attempts), 1 - healthy)
    return next((count for count, begins in found if begins and count > 0), 1000)


def skills() -> Iterator[Figure]:
    """False warnings and delays. Each peer has its quickest setting with no more false warnings."""
    allowed = np.inf
    if not find_spec("river"):
        print("skipped the peers: pip install river", file=sys.stderr)
    for name, settings in ({"ours": [0.0]} | (PEERS if find_spec("river") else {})).items():
        for setting in settings:
            false = 5000 * across_cores(_false_warnings, [(name, setting, p) for p in STEADY])
            if false.max() <= allowed:
                break
        ours = name == "ours"
        allowed = false.max() if ours else allowed
        detail = f"setting {setting:g}; by rate: {false.round(2).tolist()}"
        yield Figure(f"{name}: false warnings in 5,000", false.max(), None, 1, detail)
        false = 2000 * _false_warnings(name, setting, None)
        yield Figure(
            f"{name}: false warnings in 2,000, in bursts", false, None, 1 if ours else None
        )
        for fall in (*FALLS, None):
            delays = across_cores(_delay, [(name, setting, fall, seed) for seed in SEEDS])
            label = f"{fall[0]} to {fall[1]}" if fall else "0.95 to 0.55 of first tries, in bursts"
            target = 13 if ours and fall == FALLS[0] else None
            yield Figure(f"{name}: delay, {label}", np.median(delays), None, target)


def _slow(seed: int) -> int:
    held = held_after_each(trips(seed, 400, slow_from=300), "slow")[300:]
    return int(held.argmax()) + 1 if held.any() else 100


def _never_slow(seed: int, placed: bool) -> int:
    return len(
        starts([one._replace(place=one.place * placed) for one in trips(seed, 5000)], "slow")
    )


def _nights_warned(seed: int) -> int:
    return int((starts(nights(seed, 28), "decline") > START + 7 * 86_400).sum())


def durations() -> Iterator[Figure]:
    """`slow`, on trips to twenty places, and a skill that is worse each night."""
    delays = across_cores(_slow, [(seed,) for seed in SEEDS])
    detail = f"{(delays <= 20).mean():.0%} within 20"
    yield Figure("delay of slow, half as long again", np.median(delays), None, 20, detail)
    for placed in (True, False):
        false = across_cores(_never_slow, [(seed, placed) for seed in SEEDS[:8]]).mean() * 0.4
        yield Figure(f"false slow in 2,000, with{'out' * (not placed)} places", false, None, 1)
    warned = across_cores(_nights_warned, [(seed,) for seed in SEEDS[:16]])
    yield Figure("nights warned of, of 21 after the first week", warned.mean())


def office() -> Iterator[Figure]:
    """A real robot's 3,583 attempts to drive an edge, on 13 days of which two were bad."""
    if not (RECORDINGS_FOLDER / "office_navigation.csv").exists():
        return
    attempts, monitor, forecasts = office_log(RECORDINGS_FOLDER), new_monitor(), []
    for one in attempts:
        skill = monitor.skills.get(one.skill)
        forecasts.append(skill.places.forecast(one.place) if skill else 0.5)
        monitor.update(one)
    for cause, most in (("decline", 9), ("slow", 3), ("hung", None)):
        found = [one.start for one in monitor.events.history if one.cause == cause]
        days = [f"{datetime.fromtimestamp(start, timezone.utc):%-d %b}" for start in found]
        yield Figure(f"warnings: {cause}", len(found), None, most, ", ".join(days))
    failed = np.array([one.result != "success" for one in attempts], float)
    rates = np.geomspace(0.005, 0.9, 40)
    means, losses = np.full(len(rates), 0.5), np.zeros(len(rates))
    for one in failed:
        losses, means = losses + (means - one) ** 2, means + rates * (one - means)
    ours, best = np.mean((failed - forecasts) ** 2), losses.min() / len(failed)
    detail = f"{ours:.4f} against {best:.4f}"
    yield Figure("Brier score ÷ tuned exponential forgetting's", ours / best, None, 0.92, detail)
