"""A run of `wet_floor`: the map, the mask and the routes in each phase, and each trip's time."""

from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ccmle_ros.cli.plots import style
from ccmle_ros.scenarios.wet_floor import HEIGHT, MAP, PUDDLE, STATIONS, WALLS, WIDTH, Crossing

EXTENT = (0, WIDTH * MAP.resolution, 0, HEIGHT * MAP.resolution)


def draw_wet_floor(trips: list[Crossing], masks: list[Any], path: Path) -> None:
    """Draw each phase with the mask of its last trip, or if wet of its costliest."""
    phases = [list(phase) for _, phase in groupby(trips, lambda trip: trip.wet)]
    figure = style.new_figure(11, 4.3)
    top, bottom = figure.subfigures(2, height_ratios=[3, 2])
    panels = top.subplots(1, len(phases), squeeze=False)[0]
    for place, (axes, phase) in enumerate(zip(panels, phases, strict=True)):
        shown = max(phase, key=lambda trip: trip.cost) if phase[0].wet else phase[-1]
        image = _draw_phase(axes, phase, masks[shown.number - 1])
        title = ("dry", "wet: it goes round", "dry again: it comes back")[place]
        axes.set_title(f"trips {phase[0].number} to {phase[-1].number}, {title}", fontsize=11)
    top.colorbar(image, ax=panels, label="cost in traction_mask", shrink=0.8, pad=0.01)

    axes = bottom.subplots()
    for went_round, label, hatch in ((False, "short aisle", None), (True, "round", "//")):
        chosen = [trip for trip in trips if trip.went_round == went_round]
        numbers, seconds = [trip.number for trip in chosen], [trip.seconds for trip in chosen]
        axes.bar(numbers, seconds, color=_colour(went_round), hatch=hatch, ec="white", label=label)
    wet = [trip.number for trip in trips if trip.wet]
    if wet:
        axes.axvspan(wet[0] - 0.5, wet[-1] + 0.5, color=style.SKY, alpha=0.2, zorder=0, label="wet")
    axes.set(xlabel="trip", ylabel="seconds", xlim=(0.4, len(trips) + 0.6))
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    style.save(figure, path)


def _colour(went_round: bool) -> str:
    return style.GREEN if went_round else style.BLUE


def _draw_phase(axes: Any, trips: list[Crossing], mask: Any) -> Any:
    placed = {"extent": EXTENT, "origin": "lower", "vmin": 0, "interpolation": "nearest"}
    image = axes.imshow(np.ma.masked_equal(mask, 0), cmap="Oranges", vmax=99, **placed)
    axes.imshow(np.ma.masked_equal(WALLS, 0), cmap="Greys", vmax=1.6, **placed)
    if trips[0].wet:
        x, y, width, height = PUDDLE
        corners = [x, x + width, x + width, x], [y, y, y + height, y + height]
        axes.fill(*corners, fill=False, ec="black", ls="--")
        axes.text(x + width / 2, y + height + 0.25, "70% slip", ha="center", color="white")
    for trip in trips:
        axes.plot(*np.array(trip.track).T, color=_colour(trip.went_round), lw=1)
    axes.plot(*np.array(STATIONS).T, "ko")
    axes.set_axis_off()
    return image
