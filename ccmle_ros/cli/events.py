"""`ccmle events`: what went wrong and when, from the files beside a checkpoint."""

import argparse
import re
import time
from pathlib import Path
from typing import Any

from ccmle_ros.cli.output import note
from ccmle_ros.cli.summary import event_table
from ccmle_ros.monitors.events import Event, in_order
from ccmle_ros.monitors.journal import Journal, journals_of

SUMMARY = "Print the events that are kept with a checkpoint, newest last. It needs no ROS."
EXAMPLE = "ccmle events skills.json --since 12h"
SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument(
        "files", type=Path, nargs="+", metavar="CHECKPOINT", help="Or a folder of them."
    )
    parser.add_argument(
        "--since", metavar="AGE", help="Only those that held in the last 30m, 12h, 7d or the like."
    )


def run(options: argparse.Namespace) -> list[dict[str, Any]]:
    """Read every journal that belongs to the files."""
    earliest = time.time() - _age(options.since) if options.since is not None else float("-inf")
    paths: dict[Path, None] = {}
    for file in (path.expanduser() for path in options.files):
        if not (found := journals_of(file)):
            if not file.exists():
                raise ValueError(f"{file} does not exist, and no events are kept beside it")
            note(f"no events are kept with {file}")
        paths |= dict.fromkeys(path.resolve() for path in found)
    events: list[Event] = []
    for journal in map(Journal, paths):
        events += journal.read()
        if journal.damaged:
            note(journal.damage())
    return [one.plain() for one in in_order(events) if one.end is None or one.end >= earliest]


def render(result: list[dict[str, Any]]) -> str:
    """Return the events for people."""
    return event_table(result, "still holds") or "No events."


def _age(text: str) -> float:
    match = re.fullmatch(r"(\d+\.?\d*) ?([a-z]+)", text.strip().lower())
    if not match or match[2] not in SECONDS:
        raise ValueError(f"--since must be a number and one of {', '.join(SECONDS)}, not {text!r}")
    return float(match[1]) * SECONDS[match[2]]
