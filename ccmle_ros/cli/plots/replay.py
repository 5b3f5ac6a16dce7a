"""A replayed log: the track, the estimates over time, and the uncertainty."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.cli.plots import style
from ccmle_ros.cli.plots.drive import draw_events, draw_figures, draw_floor
from ccmle_ros.cli.plots.style import BESIDE
from ccmle_ros.inputs.clock import FIRST_STAMP
from ccmle_ros.logs.log import Log
from ccmle_ros.logs.monitored import Drive
from ccmle_ros.logs.result import Replay, moment
from ccmle_ros.logs.row_history import RowTrace
from ccmle_ros.logs.transitions import Sensed
from ccmle_ros.prediction.typical import Typical

MAX_ROWS = 5
TIME_UNITS = (("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1))


class ReplayScene(NamedTuple):
    """What the picture needs, which is little enough to send to another process."""

    title: str
    traces: list[RowTrace]  # of the most observed rows, in the model's order
    start: float
    span: float
    timed: bool
    alarms: list[float]
    tracks: list[Any]
    geographic: bool
    drive: dict[str, Any] | None  # its summary, with the `history` and the floor's `cell_size`


def scene_of(replay: Replay, log: Log, sensed: Sensed, title: str) -> ReplayScene:
    """Pick out what is drawn."""
    times = np.concatenate([trace.times for trace in replay.traces.values()])
    drive = sensed.monitored
    return ReplayScene(
        title,
        [replay.traces[index] for index in sorted(replay.busiest()[:MAX_ROWS])],
        float(times.min()),
        float(np.ptp(times)),
        log.timed,
        [alarm["time"] for alarm in replay.alarms],
        sensed.tracks,
        log.mode == "gps",
        drive.summary()["traction"]
        | {"history": drive.history, "cell_size": drive.monitor.floor.cell_size}
        if isinstance(drive, Drive)
        else None,
    )


def draw_replay(scene: ReplayScene, path: Path) -> None:
    """Draw a panel for each outcome of a single row, or for each of the most observed rows."""
    shown, start = scene.traces, scene.start
    panels = [(trace, _commonest(trace)) for trace in shown]
    if len(panels) == 1:
        panels = [(panels[0][0], [outcome]) for outcome in sorted(panels[0][1])]
    track, above = scene.tracks, 3 * bool(scene.drive)  # panels of traction and events
    main = max(shown, key=lambda trace: len(trace.times))
    rhythm = main.rhythm
    height = above + len(panels) + 1 + 2 * bool(rhythm)
    figure = style.new_figure(12 if track else 9, max(5.0, 1.3 * height))
    grid = figure.add_gridspec(
        height, 2 if track else 1, width_ratios=[1, 2][-2 if track else -1 :]
    )
    if track:
        _draw_track(ground := figure.add_subplot(grid[:, 0]), track, scene.geographic)
        if scene.drive and scene.drive["floor"]:
            draw_floor(ground, scene.drive["floor"], scene.drive["cell_size"])
    unit, length = next(pair for pair in TIME_UNITS if scene.span >= 3 * pair[1] or pair[1] == 1)
    if start < FIRST_STAMP:
        start, length = 0.0, 1
    last = figure.add_subplot(grid[above + len(panels), -1])
    if rhythm:
        axes = figure.add_subplot(grid[-2:, -1])
        _draw_rhythm(axes, rhythm, main.row.outcomes, _commonest(main))
    if scene.drive:
        events, figures = (
            figure.add_subplot(grid[rows, -1], sharex=last) for rows in (0, slice(1, 3))
        )
        draw_events(events, scene.drive["events"], start, scene.drive["history"][-1][0], length)
        draw_figures(figures, scene.drive["history"], start, length)
    for place, (trace, outcomes) in enumerate(panels):
        axes = figure.add_subplot(grid[above + place, -1], sharex=last)
        _draw_estimates(axes, (trace.times - start) / length, trace, outcomes)
        for change in trace.changes:
            axes.plot((change.time - start) / length, 1.0, "kv", markersize=4)
        given = "" if len(shown) == 1 else f"\nafter {style.literal(trace.row.name)}"
        axes.set_ylabel(f"probability{given}")
        axes.tick_params(labelbottom=False)
    for colour, trace in zip(style.COLOURS, shown, strict=False):
        line = {"color": colour, "lw": 1, "label": style.literal(trace.row.name)}
        last.plot((trace.times - start) / length, trace.uncertainties, **line)
    for number, alarm in enumerate(scene.alarms):
        once = None if number else "drift alarm"
        last.axvline((alarm - start) / length, color="black", ls=":", lw=1, label=once)
    counted = "time" if scene.timed else "rows"
    last.set(
        xlabel=f"{unit} since {moment(start)}" if start else counted,
        ylabel="uncertainty U",
        ylim=(0, 1.45),
    )
    last.legend(**BESIDE)
    figure.suptitle(
        f"{style.literal(scene.title)}: estimates, and changes (▼)\n"
        "shaded: the forecast's 95% band, tested but not proven"
    )
    style.save(figure, path)


def _draw_track(axes: Any, tracks: list[Any], geographic: bool) -> None:
    axes.set(xlabel="x (m)", ylabel="y (m)")
    stretch = 1.0
    if geographic:
        stretch = 1 / max(math.cos(math.radians(tracks[0][0][1])), 0.01)
        axes.set(xlabel="longitude (°)", ylabel="latitude (°)")
    lines = [
        np.unwrap(track, period=360, axis=0) if geographic else np.array(track) for track in tracks
    ]
    apart = np.vstack([part for line in lines for part in (line, [np.nan] * 2)])
    axes.plot(*apart.T, color=style.BLUE, lw=1, label="track")
    axes.plot(*np.transpose([line[0] for line in lines]), "o", color=style.GREEN, label="start")
    axes.plot(*np.transpose([line[-1] for line in lines]), "s", color=style.VERMILION, label="end")
    axes.set_aspect(stretch, adjustable="datalim")
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(axis="x", nbins=4)
    axes.legend(frameon=False)


def _draw_rhythm(axes: Any, rhythm: Typical, names: tuple[str, ...], outcomes: list[int]) -> None:
    for place, outcome in enumerate(outcomes):
        line = {"color": _colour(outcome, place, names), "label": style.literal(names[outcome])}
        axes.plot(rhythm.hours, rhythm.shares[:, outcome], marker="os^vDx"[place], ms=3, **line)
    if rhythm.period == "week":
        axes.set_xticks(range(0, 168, 24), ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])
    else:
        axes.set_xticks(range(0, 25, 3), [f"{hour}:00" for hour in range(0, 25, 3)])
    axes.set(xlabel=f"the typical {rhythm.period} (UTC)", ylabel="share", ylim=(-0.03, 1.03))
    axes.legend(**BESIDE)


def _colour(outcome: int, place: int, names: tuple[str, ...]) -> str:
    return style.COLOURS[outcome if len(names) <= len(style.COLOURS) else place]


def _commonest(trace: RowTrace) -> list[int]:
    ranked = np.argsort(-trace.counts, kind="stable")[: len(style.COLOURS)]
    return [outcome for outcome in ranked.tolist() if trace.counts[outcome]]


def _draw_estimates(axes: Any, times: Any, trace: RowTrace, outcomes: list[int]) -> None:
    """Draw these outcomes, and the band of the first. An estimate holds until the next."""
    names, estimates, banded = trace.row.outcomes, trace.estimates, list(trace.bands)
    limits = np.reshape(list(trace.bands.values()), (-1, 3, len(names)))
    for place, outcome in enumerate(outcomes):
        colour = _colour(outcome, place, names)
        line = {"color": colour, "lw": 1, "marker": "." if len(times) < 100 else None}
        axes.step(
            times,
            estimates[:, trace.places[outcome]],
            where="post",
            label=style.literal(names[outcome]),
            **line,
        )
        if not place:
            lower, forecast, upper = limits[:, :, outcome].T
            axes.fill_between(times[banded], lower, upper, color=colour, alpha=0.2, lw=0)
            axes.plot(times[banded], forecast, "k:", lw=0.8, label="its forecast")
    axes.set_ylim(-0.03, 1.03)
    axes.legend(**BESIDE)
