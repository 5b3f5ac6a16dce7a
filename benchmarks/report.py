"""Runs the sections of a benchmark, and prints each figure beside its target."""

import os
import platform
import sys
from collections.abc import Callable, Iterator
from multiprocessing import Pool
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.estimation.summary import Vector

RECORDINGS_FOLDER = Path(os.environ.get("CCMLE_RECORDINGS", "../shared/data"))


class Figure(NamedTuple):
    """One line of the report. `detail` has the raw numbers behind a ratio."""

    what: str
    value: float
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    def line(self) -> str:
        """Return a row of a Markdown table."""
        target, met = "", True
        if self.at_least is not None:
            target, met = f"≥ {self.at_least:g}", self.value >= self.at_least
        if self.at_most is not None:
            target, met = f"≤ {self.at_most:g}", self.value <= self.at_most
        shown = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        return f"| {self.what} | {shown} | {target}{'' if met else ' **missed**'} | {self.detail} |"


def across_cores(work: Callable[..., Any], tasks: list[tuple[Any, ...]]) -> Vector:
    """Return the result of each task."""
    with Pool() as pool:
        return np.array(pool.starmap(work, tasks, 1))


def report(*sections: Callable[[], Iterator[Figure]]) -> None:
    """Run the sections named on the command line, or all."""
    names = [section.__name__ for section in sections]
    if set(sys.argv[1:]) - set(names):
        sys.exit(f"choose from {', '.join(names)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| what | figure | target | behind it |\n|---|---|---|---|")
    for section in sections:
        if section.__name__ in (sys.argv[1:] or names):
            for figure in section():
                print(figure.line(), flush=True)
