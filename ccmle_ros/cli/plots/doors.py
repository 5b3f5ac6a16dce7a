"""A run of `doors`: the graph, and the metres wasted on each day."""

from pathlib import Path

import numpy as np

from ccmle_ros.cli.plots import style
from ccmle_ros.scenarios.doors import TRIPS_A_WEEK, Delivery, Doors


def draw_doors(world: Doors, trips: list[Delivery], path: Path) -> None:
    """Draw the doors with their hours, beside the planner and a robot that tries each door."""
    figure, model = style.new_figure(11, 3.8), world.model
    floor, days = figure.subplots(1, 2)
    points = np.array(model.points)
    for row, entry in {entry.row: entry for entry in model.entries}.items():
        ends = points[[entry.state, entry.action]]
        colour = style.VERMILION if row in world.hours else "lightgrey"
        floor.plot(*ends.T, color=colour, lw=3, zorder=1)
        if row in world.hours:
            shuts, lasts = world.hours[row]
            text = f"shut {shuts:.0f}–{(shuts + lasts) % 24:.0f} h"
            box = {"fc": "white", "ec": "none", "pad": 1}
            floor.text(*ends.mean(axis=0), text, ha="center", va="center", fontsize=8, bbox=box)
    floor.scatter(*points.T, color="black", s=15)
    floor.set(aspect="equal", title="the route graph, and its doors")
    floor.set_axis_off()

    day = np.arange(len(trips)) * 7 // TRIPS_A_WEEK
    metres, trying, knowing = np.array([trip[2:5] for trip in trips]).T
    lines = (("trying each door", trying, "grey"), ("the planner", metres, style.BLUE))
    for label, driven, colour in lines:
        wasted = np.bincount(day, driven - knowing)
        days.plot(np.arange(len(wasted)) + 1, wasted, "o-", color=colour, label=label, ms=4)
    days.set(xlabel="day", title="metres more than a robot that knows the doors", ylim=(0, None))
    days.xaxis.get_major_locator().set_params(integer=True)
    days.legend(frameon=False)
    style.save(figure, path)
