"""`make bench`. Name sections to run only those: `python -m benchmarks.speed step node`."""

from benchmarks.fleet import fleet, large_fleet
from benchmarks.graphs import graphs
from benchmarks.library import auto, endurance, size, step, wide, window
from benchmarks.nodes import node
from benchmarks.replay import replay
from benchmarks.report import report
from benchmarks.robot import robot, statuses
from benchmarks.steps import released

if __name__ == "__main__":
    library = step, released, window, wide, size, auto, graphs, replay, endurance
    report(*library, node, robot, statuses, fleet, large_fleet)
