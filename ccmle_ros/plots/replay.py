"""A replayed log: the track, the estimates over time, and the uncertainty."""

import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from ccmle_ros.logs.log import Log
from ccmle_ros.logs.replay import Replay, Result, moment
from ccmle_ros.logs.transitions import Sensed
from ccmle_ros.plots import style
from ccmle_ros.prediction.rhythm import FIRST_STAMP
from ccmle_ros.prediction.typical import Typical

MAX_ROWS = 5
BESIDE = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False, "fontsize": "small"}
TIME_UNITS = (("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1))


def draw_replay(replay: Replay, log: Log, sensed: Sensed, title: str, path: Path) -> None:
    """Draw a panel for each outcome of a single row, or for each of the most observed rows."""
    rows = replay.estimator.model.rows
    shown = {index: replay.by_row[index] for index in sorted(replay.busiest()[:MAX_ROWS])}
    panels = [(index, _commonest(results)) for index, results in shown.items()]
    if len(panels) == 1:
        panels = [(panels[0][0], [outcome]) for outcome in sorted(panels[0][1])]
    track, above = sensed.tracks, 2 * bool(sensed.traction)  # panels of traction
    main = replay.busiest()[0]
    rhythm = replay.hindsight()[main].rhythm
    height = above + len(panels) + 1 + 2 * bool(rhythm)
    figure = style.new_figure(12 if track else 9, max(5.0, 1.3 * height))
    grid = figure.add_gridspec(
        height, 2 if track else 1, width_ratios=[1, 2][-2 if track else -1 :]
    )
    if track:
        _draw_track(figure.add_subplot(grid[:, 0]), track, log.mode == "gps")
    times = [result.time for result in replay.results]
    start, span = min(times), max(times) - min(times)
    unit, length = next(pair for pair in TIME_UNITS if span >= 3 * pair[1] or pair[1] == 1)
    if start < FIRST_STAMP:
        unit, length = ("time" if log.timed else "rows"), 1
    last = figure.add_subplot(grid[above + len(panels), -1])
    if rhythm:
        axes = figure.add_subplot(grid[-2:, -1])
        _draw_rhythm(axes, rhythm, rows[main].outcomes, _commonest(shown[main]))
    if above:
        stamps, *figures = np.array(sensed.traction_history).T
        axes = figure.add_subplot(grid[:above, -1], sharex=last)
        _draw_traction(axes, (stamps - start) / length, figures)
    clocks = {
        index: np.array([(result.time - start) / length for result in results])
        for index, results in shown.items()
    }
    for place, (index, outcomes) in enumerate(panels):
        axes = figure.add_subplot(grid[above + place, -1], sharex=last)
        _draw_estimates(axes, clocks[index], shown[index], rows[index].outcomes, outcomes)
        for change in replay.hindsight()[index].changes:
            axes.plot((change.time - start) / length, 1.0, "kv", markersize=4)
        given = "" if len(shown) == 1 else f"\nafter {style.literal(rows[index].name)}"
        axes.set_ylabel(f"probability{given}")
        axes.tick_params(labelbottom=False)
    for colour, (index, results) in zip(style.COLOURS, shown.items(), strict=False):
        uncertainties = [result.uncertainty for result in results]
        label = style.literal(rows[index].name)
        last.plot(clocks[index], uncertainties, color=colour, lw=1, label=label)
    for number, alarm in enumerate(replay.alarms):
        once = None if number else "drift alarm"
        last.axvline((alarm["time"] - start) / length, color="black", ls=":", lw=1, label=once)
    last.set(xlabel=f"{unit} since {moment(start)}", ylabel="uncertainty U", ylim=(0, 1.45))
    last.legend(**BESIDE)
    figure.suptitle(
        f"{style.literal(title)}: estimates, and changes (▼)\n"
        "shaded: the forecast's 95% band, calibrated by test and not proven"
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


def _draw_traction(axes: Any, times: Any, figures: list[Any]) -> None:
    lines = zip(
        figures, ("drive", "turn", "veer (rad/m)"), ("-", "--", ":"), style.COLOURS, strict=False
    )
    for values, label, dashes, colour in lines:
        axes.plot(times, values, dashes, color=colour, label=label)
    axes.set_ylabel("traction")
    axes.tick_params(labelbottom=False)
    axes.legend(**BESIDE)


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


def _commonest(results: list[Result]) -> list[int]:
    counts = Counter(result.outcome for result in results)
    return [outcome for outcome, _ in counts.most_common(len(style.COLOURS))]


def _draw_estimates(
    axes: Any, times: Any, results: list[Result], names: tuple[str, ...], outcomes: list[int]
) -> None:
    """Draw these outcomes, and the band of the first. An estimate holds until the next."""
    estimates = np.array([result.estimate for result in results])
    banded = [place for place, result in enumerate(results) if result.forecast]
    limits = np.array([results[place].forecast for place in banded]).reshape(-1, 3, len(names))
    for place, outcome in enumerate(outcomes):
        colour = _colour(outcome, place, names)
        line = {"color": colour, "lw": 1, "marker": "." if len(results) < 100 else None}
        axes.step(
            times, estimates[:, outcome], where="post", label=style.literal(names[outcome]), **line
        )
        if not place:
            lower, forecast, upper = limits[:, :, outcome].T
            axes.fill_between(times[banded], lower, upper, color=colour, alpha=0.2, lw=0)
            axes.plot(times[banded], forecast, "k:", lw=0.8, label="its forecast")
    axes.set_ylim(-0.03, 1.03)
    axes.legend(**BESIDE)
