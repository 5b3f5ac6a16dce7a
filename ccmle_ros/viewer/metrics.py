"""`/metrics`: what a viewer knows, for Prometheus."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from ccmle_ros.inputs.checks import require
from ccmle_ros.viewer.site import Site

MAX_SERIES = 5000  # of one metric, since the names in its labels come from outside

Series = Iterator[tuple[Any, ...]]


class Metrics:
    """A collector, which reads the site at each scrape."""

    def __init__(self, site: Site) -> None:
        self._site = site

    def text(self) -> bytes:
        """Return the text format, or raise an ImportError that names what to install."""
        return bytes(require("prometheus_client", "metrics").generate_latest(self))

    def collect(self) -> Iterator[Any]:
        """Yield each metric."""
        from prometheus_client import core

        gauge, counter = core.GaugeMetricFamily, core.CounterMetricFamily
        summary = core.SummaryMetricFamily
        left_out = 0
        for kind, name, text, labels, series in (
            (gauge, "warning", "1 while a warning holds.", "cause subject", self._warnings()),
            (gauge, "node_up", "1 while a node is heard.", "node", self._nodes()),
            (counter, "attempts", "Attempts at a skill.", "skill result success", self._attempts()),
            (summary, "attempt_duration_seconds", "How long they took.", "skill", self._seconds()),
            (gauge, "traction_ratio", "Motion made ÷ commanded.", "motion", self._traction()),
            (gauge, "veer_radians_per_meter", "How it curves to the left.", "", self._veer()),
        ):
            family = kind(f"ccmle_{name}", text, labels=["robot", *labels.split()])
            for names, *values in islice(series, MAX_SERIES):
                family.add_metric(names, *values)
            left_out += sum(1 for _ in series)
            yield family
        yield gauge("ccmle_series_left_out", f"Series beyond {MAX_SERIES} of a metric.", left_out)

    def _warnings(self) -> Series:
        """One that has ended is 0, for as long as it is remembered. Those that hold come first."""
        events = [*self._site.chronicle.all(), *self._site.events.all()]
        holding = {event.identity[:3] for event in events if event.end is None}
        ended = {event.identity[:3] for event in events if event.warns} - holding
        for names in (*sorted(holding), *sorted(ended)):
            yield names, names in holding

    def _nodes(self) -> Series:
        for name, robot in self._site.robots.items():
            for node in robot.roster.nodes:
                yield (name, node), robot.roster.is_heard(node)

    def _attempts(self) -> Series:
        for name, robot in self._site.robots.items():
            for skill, record in robot.records.items():
                for result, count in record.results.items():
                    yield (name, skill, result, str(result in record.good).lower()), count

    def _seconds(self) -> Series:
        for name, robot in self._site.robots.items():
            for skill, record in robot.records.items():
                if record.timed:
                    yield (name, skill), record.timed, record.seconds

    def _figures(self, figure: str) -> Iterator[tuple[str, float]]:
        """Yield each robot's figure of traction, once it is measured and while it is heard."""
        for name, robot in self._site.robots.items():
            status = robot.roster.nodes.get("ccmle_pose")
            if status and figure in status.values and robot.roster.is_heard("ccmle_pose"):  # noqa: SIM102
                if figure not in status.values.get("not yet measured", "").split(", "):
                    yield name, status.number(figure)

    def _traction(self) -> Series:
        for motion in ("drive", "turn"):
            yield from (((name, motion), value) for name, value in self._figures(motion))

    def _veer(self) -> Series:
        yield from (((name,), value) for name, value in self._figures("veer"))
