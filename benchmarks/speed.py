"""`make bench`. Name sections to run only those: `python -m benchmarks.speed step node`."""

from benchmarks.library import auto, endurance, size, step, window
from benchmarks.nodes import node
from benchmarks.release import release
from benchmarks.report import report

if __name__ == "__main__":
    report(release, step, window, size, auto, node, endurance)
