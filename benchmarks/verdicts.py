"""What is concluded of real robots, and of robots in MuJoCo: false warnings, delays and marks."""

import gzip
import json
from collections.abc import Iterator
from multiprocessing import Pool
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.report import RECORDINGS_FOLDER, Figure
from test.drives import concluded, delay, joined, marked, share_warned, with_loss

SEEDS = range(4000, 4004)
SECONDS, SINCE = 900, 360
# The fault and its amount, the events that it may raise, and the delay allowed for the last.
FAULTS = (
    ("cap", 0, ("base",), 10),
    ("stop", 0, ("base",), 10),
    ("held", 0, ("slip", "stuck"), 6),
    ("worn", 0.03, ("wear",), 180),
    ("worn", 0.08, ("wear",), 180),
    ("one_tyre", 0.03, ("wear",), 180),
    ("mud", 0, ("stuck", "slip"), None),
    ("slick", 0, ("stuck", "slip"), None),
)


def _recorded(path: Path) -> tuple[float, int, float, float]:
    text = (
        gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    ).decode()
    healthy, (worn, since) = concluded(text), with_loss(text, 0.12)
    events = sum(event["cause"] != "base" for event in healthy["events"])
    found = delay(concluded(worn), ("wear", "slip"), since)
    return share_warned(healthy), events, healthy["seconds"], found


def _healthy(drives: list[Path]) -> Iterator[Figure]:
    with Pool() as pool:
        shares, events, seconds, delays = np.transpose(pool.map(_recorded, drives, 1))
    detail = f"{(events > 0).sum()} of {len(events)} drives have one; worst {shares.max():.1%}"
    yield Figure(
        "% of the time under a warning other than base", 100 * shares.mean(), None, 3, detail
    )
    detail = f"{events.sum():.0f} in {seconds.sum() / 60:.0f} minutes"
    yield Figure("such warnings an hour", 3600 * events.sum() / seconds.sum(), None, 1.5, detail)
    detail = f"median delay {np.median(delays):.0f} s"
    yield Figure("% with a 12% loss found in 120 s", 100 * (delays < 120).mean(), 80, None, detail)


def other_robots() -> Iterator[Figure]:
    """Recordings with wheels and poses, and no commands."""
    if drives := sorted(RECORDINGS_FOLDER.glob("drives/others/*.csv.gz")):
        yield from _healthy(drives)


def real_robots() -> Iterator[Figure]:
    """The recordings with commands that their sources report as healthy."""
    folder = RECORDINGS_FOLDER / "drives" / "real"
    if not folder.is_dir():
        return
    listed = json.loads((folder / "expected.json").read_text())
    yield from _healthy(
        [folder / name for name in listed if listed[name]["condition"] == "healthy"]
    )
    text, since = joined(*((folder / f"jackal_{x}.csv").read_text() for x in ("sidewalk", "ice")))
    yield Figure(
        "seconds to name ice after pavement", delay(concluded(text), ("slip",), since), None, 30
    )


def _simulated(kind: str, seed: int, fault: str, amount: float, ramp: bool) -> dict[str, Any]:
    from test.physics import drive

    text, since = drive(kind, SECONDS, seed, fault, SINCE, amount, ramp)
    return concluded(text) | {"since": since or SECONDS}


def physics() -> Iterator[Figure]:
    """A differential-drive and a skid-steered robot. Every other seed has a ramp."""
    from test.physics import PATCH, ROBOTS

    with Pool() as pool:
        loads = [
            (kind, seed, "payload", load, seed % 2)
            for kind in ROBOTS
            for seed in SEEDS
            for load in (0, 1)
        ]
        drives = pool.starmap(_simulated, loads, 1)
        hours = len(drives) * SECONDS / 3600
        false = sum(len(one["events"]) for one in drives)
        yield Figure(
            "false warnings an hour", false / hours, None, 0, f"{false} in {hours:g} hours"
        )
        for fault, amount, causes, limit in FAULTS:
            # One small tyre of four hardly touches the floor, and changes nothing.
            kinds = ["diff"] if fault == "one_tyre" else ROBOTS
            runs = [(kind, seed, fault, amount, seed % 2) for kind in kinds for seed in SEEDS]
            drives = pool.starmap(_simulated, runs, 1)
            delays = np.array([delay(one, causes[-1:], one["since"]) for one in drives])
            wrong = sum(event["cause"] not in causes for one in drives for event in one["events"])
            cells = [marked(one) for one in drives]
            detail = f"{np.isfinite(delays).sum()} of {len(drives)} named"
            detail += f", median {np.median(delays):.0f} s"
            detail += f"; {wrong} events of another cause; {min(cells)} to {max(cells)} cells"
            if limit is None:
                detail += f", {sum(marked(one, PATCH) for one in drives) / sum(cells):.0%} near it"
            name = f"{fault} {amount:.0%}" if amount else fault
            yield Figure(
                f"longest delay: {name}", delays[np.isfinite(delays)].max(), None, limit, detail
            )
