"""The forecast against FreMEn and exponential forgetting, on series that follow the clock."""

import sys
from collections.abc import Iterator

import numpy as np

from benchmarks.report import RECORDINGS_FOLDER, Figure
from ccmle_ros import CCMLE
from ccmle_ros.estimation.summary import Vector
from ccmle_ros.logs.log import LogOptions
from ccmle_ros.logs.reader import read_log
from ccmle_ros.logs.transitions import sense

DAY = 86_400
WEEK = 7 * DAY
ORDERS = (0, 1, 2, 3, 4, 5, 6, 8, 10, 15)


class FreMEn:
    """Krajník and colleagues' frequency map: the mean, plus the strongest harmonics of a week."""

    def __init__(self, n_outcomes: int) -> None:
        self._frequencies = 2 * np.pi * np.arange(1, 85) / WEEK
        self._counts = np.zeros(n_outcomes)
        self._sums = np.zeros((n_outcomes, 84), complex)
        self._visits = np.zeros(84, complex)

    def update(self, outcome: int, t: float) -> None:
        """Observe an outcome."""
        wave = np.exp(-1j * self._frequencies * t)
        self._counts[outcome] += 1
        self._sums[outcome] += wave
        self._visits += wave

    def forecasts(self, t: float) -> Vector:
        """Return ORDERS × outcomes: the forecast with each number of harmonics."""
        seen = max(self._counts.sum(), 1)
        mean = self._counts[:, None] / seen
        spectrum = (self._sums - mean * self._visits) / seen
        waves = 2 * (spectrum * np.exp(1j * self._frequencies * t)).real
        strongest = np.take_along_axis(waves, np.argsort(-abs(spectrum), axis=1), axis=1)
        chances = np.hstack([mean, strongest]).cumsum(axis=1)[:, ORDERS].clip(0.01, 0.99).T
        return chances / chances.sum(axis=1, keepdims=True)


def next_visit(times: Vector, outcomes: Vector) -> tuple[float, float, float]:
    """Return the Brier scores of the forecast, and of FreMEn and forgetting tuned in hindsight."""
    n = int(outcomes.max()) + 1
    row, fremen, hits = CCMLE(n, "auto"), FreMEn(n), np.eye(n)[outcomes]
    # Forgetting goes by visits or by time, and may fall back on the long-run mean.
    factors = np.tile(1 - 1 / np.geomspace(1.05, 3000, 50), 2)[:, None]
    by_time = np.arange(len(factors))[:, None] >= 50
    gaps = np.diff(times, prepend=times[0]) / np.median(np.diff(times))
    faded, losses = np.zeros((len(factors), n)), []
    counts = np.full(n, 0.5)
    for t, gap, outcome, hit in zip(times, gaps, outcomes, hits, strict=True):
        faded *= factors ** np.where(by_time, gap, 1)
        pulled = [faded + pull * counts / counts.sum() for pull in (1e-9, 0.3, 1)]
        guesses = np.vstack([row.forecast(t), fremen.forecasts(t), *pulled])
        losses.append(((guesses / guesses.sum(axis=1, keepdims=True) - hit) ** 2).sum(axis=1))
        row.update(outcome, t)
        fremen.update(outcome, t)
        faded += hit
        counts += hit
    means = np.mean(losses[1:], axis=0)
    return means[0], means[1 : 1 + len(ORDERS)].min(), means[1 + len(ORDERS) :].min()


def weeks_ahead(times: Vector, outcomes: Vector) -> tuple[float, float]:
    """Return the scores of the forecast and of FreMEn, which learn from ten weeks and no more."""
    n = int(outcomes.max()) + 1
    row, fremen, losses = CCMLE(n, "auto"), FreMEn(n), []
    for t, outcome in zip(times, outcomes, strict=True):
        if t < times[0] + 10 * WEEK:
            row.update(outcome, t)
            fremen.update(outcome, t)
        else:
            guesses = np.vstack([row.forecast(t), fremen.forecasts(t)])
            losses.append(((guesses - np.eye(n)[outcome]) ** 2).sum(axis=1))
    means = np.mean(losses, axis=0)
    return means[0], means[1:].min()


def made_up(strength: float, n: int, seed: int) -> tuple[Vector, Vector]:
    """Return 20 weeks of visits about an hour apart, whose log-odds swing with the day."""
    random = np.random.default_rng(seed)
    times = 1.7e9 + random.exponential(3600, 20 * 168).cumsum()
    swing = np.cos(2 * np.pi * (times[:, None] / DAY + np.arange(n) / n))
    return times, (strength * swing + random.gumbel(size=swing.shape)).argmax(axis=1)


def _against_peers(name: str, series: tuple[Vector, Vector], target: float) -> Figure:
    ours, fremen, forgetting = next_visit(*series)
    detail = f"{ours:.4f}; FreMEn {fremen:.4f}, forgetting {forgetting:.4f}"
    return Figure(
        f"Brier ÷ the better peer's: {name}", ours / min(fremen, forgetting), None, target, detail
    )


def rhythms() -> Iterator[Figure]:
    """The office door, and made-up rhythms."""
    for name, strength, n in (("4 outcomes", 1.5, 4), ("a weak rhythm", 0.2, 2), ("none", 0, 3)):
        yield _against_peers(name, made_up(strength, n, 4000), 1.02)
    if not (path := RECORDINGS_FOLDER / "office_door.csv").exists():
        print("skipped office_door.csv: set CCMLE_RECORDINGS to its folder", file=sys.stderr)
        return
    visits = sense(read_log(path, LogOptions()), {}, None).transitions
    times, outcomes = map(np.array, zip(*((v.time, v.next_state) for v in visits), strict=True))
    for stride in (1, 4, 12):
        name, series = f"the door, 1 row in {stride}", (times[::stride], outcomes[::stride])
        yield _against_peers(name, series, 0.9)
        ours, fremen = weeks_ahead(*series)
        detail = f"{ours:.4f} against {fremen:.4f}"
        yield Figure(f"weeks ahead ÷ FreMEn: {name}", ours / fremen, None, 1, detail)
