"""`ccmle replay` on long logs, beside a released commit."""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.released import Run, run
from benchmarks.report import Figure
from benchmarks.timing import against

RELEASED = "ee60551"
MAIN = "import sys; from ccmle_ros.cli.main import main; sys.exit(main())"


def walk(states: int, lines: int) -> str:
    """Return a walk on a grid ten wide, with 4 actions that each go their own way 7 times in 10."""
    random, moves, state, rows = np.random.default_rng(0), (1, -1, 10, -10), 0, []
    for action, slip in random.integers([4, 10], size=(lines, 2)).tolist():
        following = (state + moves[(action + max(slip - 6, 0)) % 4]) % states
        rows.append(f"s{state},a{action},s{following}\n")
        state = following
    return "state,action,next_state\n" + "".join(rows)


def track(fixes: int) -> str:
    """Return a fix each second, at 8 m/s on a wandering course."""
    course = np.random.default_rng(0).normal(0, 0.05, fixes).cumsum()
    places = (8 * np.exp(1j * course)).cumsum() / 111_200
    rows = (
        f"{1.7e9 + t:.0f},{48 + z.imag:.7f},{16 + z.real / math.cos(math.radians(48)):.7f}\n"
        for t, z in enumerate(places.tolist())
    )
    return "time,latitude,longitude\n" + "".join(rows)


def _replayed(text: str, *commits: str | None, tries: int = 1) -> list[Run]:
    """Return each commit's quickest run. They take turns."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "log.csv")).write_text(text)
        runs = [[run(one, MAIN, "replay", path, "--json") for one in commits] for _ in range(tries)]
    return [min(own, key=lambda one: one.seconds) for own in zip(*runs, strict=True)]


def replay() -> Iterator[Figure]:
    """Its time, the memory of its main process, and both at a tenth of the size."""
    logs = {
        "120,000 steps over 50 states": (walk(50, 120_000), walk(50, 12_000)),
        "200,000 fixes": (track(200_000), track(20_000)),
    }
    for name, (long, short) in logs.items():
        (ours, theirs), (tenth,) = _replayed(long, None, RELEASED, tries=2), _replayed(short, None)
        label, detail = f"times faster than {RELEASED}: {name}", against(ours[1], theirs[1])
        yield Figure(label, theirs.seconds / ours.seconds, 2, None, detail)
        detail = f"{against(ours.seconds, tenth.seconds)}; {ours[2]:.0f} against {tenth[2]:.0f} MiB"
        yield Figure("time ÷ that of a tenth", ours.seconds / tenth.seconds, None, 10, detail)
    ours, theirs = _replayed(walk(500, 12_000), None, RELEASED)
    detail = f"{ours.memory:.0f} against {theirs.memory:.0f} MiB; {against(ours[1], theirs[1])}"
    label = f"memory ÷ {RELEASED}'s: 12,000 lines over 500 states"
    yield Figure(label, ours.memory / theirs.memory, None, 0.5, detail)
