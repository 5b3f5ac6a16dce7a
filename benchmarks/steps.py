"""One row's step, beside released commits."""

import json
from collections.abc import Iterator

import numpy as np

from benchmarks.released import run
from benchmarks.report import Figure
from benchmarks.timing import against, drifting

SCRIPT = """
import json, sys, time
from ccmle_ros import CCMLE
n, epsilon, outcomes, timed = json.loads(sys.argv[1])
row = CCMLE(n, epsilon)
for outcome in outcomes[:-timed]:
    row.update(outcome)
row.uncertainty()
began = time.perf_counter()
for outcome in outcomes[-timed:]:
    row.update(outcome), row.estimate(), row.uncertainty()
print((time.perf_counter() - began) / timed)
"""
# Outcomes, ε, the true drift, observations before the timed ones, those, a commit, and the target.
CASES = (
    (4, 0.03, 0.03, 100, 5000, "ee60551", 0.95),
    (4, 0.0001, 0.0001, 10_000, 200, "6647c9f", 21),
    (8, "auto", 0.004 / 8, 1500, 200, "ee60551", 2),
    (12, "auto", 0.004 / 12, 1500, 100, "ee60551", 2),
)


def released() -> Iterator[Figure]:
    """The mean step, in the best of three turns."""
    for n, epsilon, drift, filled, timed, commit, target in CASES:
        case = json.dumps([n, epsilon, drifting(n, drift, filled + timed), timed])
        turns = [[float(run(one, SCRIPT, case).output) for one in (None, commit)] for _ in range(3)]
        ours, theirs = np.min(turns, axis=0)
        label = f"times faster than {commit}: {n} outcomes, ε = {epsilon}"
        yield Figure(label, theirs / ours, target, None, against(ours, theirs))
