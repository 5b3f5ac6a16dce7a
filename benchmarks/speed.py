"""`make bench`. Name sections to run only those: `python -m benchmarks.speed step node`."""

from benchmarks.fleet import fleet, large_fleet
from benchmarks.library import auto, endurance, size, step, wide, window
from benchmarks.nodes import node
from benchmarks.report import report
from benchmarks.robot import robot

if __name__ == "__main__":
    report(step, window, wide, size, auto, node, robot, fleet, large_fleet, endurance)
