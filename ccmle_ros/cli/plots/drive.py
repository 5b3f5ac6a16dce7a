"""The panels of a replayed drive: its events, its figures, and the floor that it marked."""

from typing import Any

import numpy as np

from ccmle_ros.cli.plots import style
from ccmle_ros.monitors.traction.monitor import CAUSES


def draw_events(
    axes: Any, events: list[dict[str, Any]], start: float, end: float, unit: float
) -> None:
    """Draw a bar for each event, on a line for its cause. Times count `unit`s from `start`."""
    for event in events:
        line, began = CAUSES.index(event["cause"]), event["start"] - start
        width = (end if event["end"] is None else event["end"]) - event["start"]
        axes.barh(
            line, max(width, 0) / unit, left=began / unit, color=style.VERMILION, ec=style.VERMILION
        )
    if not events:
        axes.text(
            0.5, 0.5, "no fault was found", ha="center", va="center", transform=axes.transAxes
        )
    axes.set_yticks(range(len(CAUSES)), CAUSES)
    axes.set_ylim(len(CAUSES) - 0.5, -0.5)
    axes.tick_params(labelbottom=False)


def draw_figures(axes: Any, history: list[tuple[float, ...]], start: float, unit: float) -> None:
    """Draw drive, turn and veer."""
    stamps, *figures = np.reshape(history, (-1, 4)).T
    labels, dashes = ("drive", "turn", "veer (rad/m)"), ("-", "--", ":")
    for values, label, dash, colour in zip(figures, labels, dashes, style.COLOURS, strict=False):
        axes.plot((stamps - start) / unit, values, dash, color=colour, label=label)
    axes.set_ylabel("made ÷ commanded")
    axes.tick_params(labelbottom=False)
    axes.legend(**style.BESIDE)


def draw_floor(axes: Any, floor: list[list[float]], side: float) -> None:
    """Draw each cell that ever cost anything, under the track."""
    from matplotlib.collections import PolyCollection

    cells, corners = np.array(floor), side / 2 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    squares = PolyCollection(list(cells[:, None, :2] + corners), array=cells[:, 2], cmap="Oranges")
    squares.set_clim(-25, 99)  # so that the lowest cost shows too
    axes.add_collection(squares)
    label = "the floor's highest cost"
    axes.figure.colorbar(
        squares,
        ax=axes,
        location="bottom",
        label=label,
        boundaries=range(100),
        ticks=range(0, 100, 20),
    )
