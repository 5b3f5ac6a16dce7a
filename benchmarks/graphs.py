"""What a large route graph costs: a decision beside SciPy's search, and the checkpoint."""

import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from benchmarks.report import Figure
from benchmarks.timing import against, side_by_side
from ccmle_ros import Estimator, Model, Planner
from ccmle_ros.scenarios.doors import START


def _lattice(side: int) -> tuple[Model, list[tuple[int, int]]]:
    nodes = {str(n): divmod(n, side) for n in range(side**2)}
    pairs = [(n, n + 1) for n in range(side**2) if (n + 1) % side]
    pairs += [(n, n + side) for n in range(side**2 - side)]
    edges = pairs + [pair[::-1] for pair in pairs]
    return Model({"graph": {"nodes": nodes, "edges": np.array(edges, str).tolist()}}), edges


def _decision(side: int, observed: int | None) -> Figure:
    """A hundred of the observed edges were blocked."""
    model, edges = _lattice(side)
    estimator, planner = Estimator(model), Planner(model, "auto", "auto")
    tried = np.random.default_rng(0).permutation(edges)[:observed].astype(str).tolist()
    for number, (here, there) in enumerate(tried):
        estimator.update(here, there, there if number >= 100 else here, START + number)
    planner.set_goal(model.states[-1])
    clock = count(START + 86_400, 10)
    search = partial(dijkstra, csr_matrix((np.ones(len(edges)), np.transpose(edges))), indices=0)
    works = [(lambda: planner.action("0", estimator, next(clock)), 6), (search, 6)]
    ours, theirs = (seconds[6:].mean() for seconds in side_by_side(works, 10))
    label = f"a decision ÷ one Dijkstra search: {side**2:,} nodes, {len(tried):,} edges observed"
    return Figure(label, ours / theirs, None, 5, against(ours, theirs))


def graphs() -> Iterator[Figure]:
    """Decisions are 10 s apart, and the mean counts."""
    yield from (_decision(*case) for case in ((100, 200), (100, None), (316, 2000)))
    model, edges = _lattice(20)
    estimator = Estimator(model)
    for number, (here, there) in enumerate(3 * edges):
        estimator.update(str(here), str(there), str(there), START + 11.3 * number)
    with tempfile.TemporaryDirectory() as folder:
        estimator.save(path := Path(folder, "saved.json"))
        size = path.stat().st_size / len(edges)
    yield Figure("bytes of checkpoint for an edge that was passed three times", size, None, 1000)
