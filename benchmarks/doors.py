"""The planner among doors that keep hours, and its speed on a large graph."""

import time
from collections.abc import Iterator
from itertools import product

import numpy as np

from benchmarks.report import RECORDINGS_FOLDER, Figure, across_cores
from ccmle_ros import Estimator, Model, Planner
from ccmle_ros.model import model_path
from ccmle_ros.scenarios.doors import START, TRIPS_A_WEEK, Delivery, Doors, drive, saving

SEEDS = range(4000, 4016)


def _third_week(model: Model, seed: int) -> list[float]:
    trips: list[Delivery] = drive(Doors(model, seed), 3 * TRIPS_A_WEEK)
    return [saving(trips[-TRIPS_A_WEEK:]) or 0, max(trip.blocked for trip in trips)]


def _decisions() -> list[float]:
    """Return the seconds of each, on a lattice of 40 × 25 nodes where 40 edges are doors."""
    random = np.random.default_rng(SEEDS[0])
    cells = list(product(range(40), range(25)))
    nodes = {f"{x},{y}": random.normal((x, y), 0.1) for x, y in cells}
    pairs = [(f"{x},{y}", f"{x + dx},{y + 1 - dx}") for x, y in cells for dx in (0, 1)]
    edges = [pair[::side] for pair in pairs if pair[1] in nodes for side in (1, -1)]
    model = Model({"graph": {"nodes": nodes, "edges": edges}})
    estimator, planner = Estimator(model), Planner(model, "auto", "auto")
    doors = [edges[place] for place in random.choice(len(edges), 40, replace=False)]
    for hour in range(100):
        for here, there in doors if hour else edges:
            shut = hour % 24 < 12 and hour > 0
            estimator.update(here, there, here if shut else there, START + 3600 * hour)
    seconds = []
    for trip in range(300):
        here, goal = random.choice(model.states, 2, replace=False).tolist()
        planner.set_goal(goal)
        began = time.perf_counter()
        planner.action(here, estimator, START + 3600 * (100 + trip))
        seconds.append(time.perf_counter() - began)
    return seconds


def doors() -> Iterator[Figure]:
    """The metres saved in week 3, as a share of what knowing the doors would save."""
    for path in (RECORDINGS_FOLDER / "depot_graph.geojson", model_path("doors")):
        if path.exists():
            saved, blocks = across_cores(_third_week, [(Model.load(path), s) for s in SEEDS]).T
            detail = (
                f"{saved.min():.2f} to {saved.max():.2f}; at most {blocks.max():.0f} blocks a trip"
            )
            yield Figure(f"share saved in week 3: {path.name}", saved.mean(), 0.75, None, detail)
    median, slow = 1e3 * np.percentile(_decisions(), [50, 99])
    yield Figure("ms per decision, 1,000 nodes", median, None, 10, f"99th percentile {slow:.1f}")
