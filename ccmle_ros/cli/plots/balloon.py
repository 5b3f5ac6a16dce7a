"""A flight that keeps its station, and a profile of the winds."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ccmle_ros.cli.plots import style
from ccmle_ros.scenarios.station import RADIUS, Moment, summary


def draw_flight(flight: list[Moment], path: Path) -> None:
    """Draw the track by altitude, and the altitude and the distance over time."""
    hours, east, north, altitudes, _ = np.transpose(flight) / [[1], [1e3], [1e3], [1e3], [1e3]]
    figure = style.new_figure(11, 4.6)
    panels = figure.subplot_mosaic(
        [["track", "altitude"], ["track", "distance"]], width_ratios=[1, 1.2]
    )
    track, circle = panels["track"], RADIUS / 1000 * np.exp(1j * np.linspace(0, math.tau, 100))
    track.plot(circle.real, circle.imag, "k--", lw=1)
    track.plot(east, north, color="grey", lw=0.5, zorder=1)
    dots = track.scatter(east, north, 7, altitudes, zorder=2)
    track.plot(0, 0, "*", color=style.VERMILION, ms=13)
    track.set(xlabel="km east of the station", ylabel="km north", aspect="equal")
    figure.colorbar(dots, ax=track, label="altitude (km)", shrink=0.8)
    panels["altitude"].plot(hours, altitudes, color=style.BLUE, lw=1)
    panels["altitude"].set(ylabel="altitude (km)")
    panels["distance"].plot(hours, np.hypot(east, north), color=style.BLUE)
    panels["distance"].axhline(RADIUS / 1000, color="black", ls="--", lw=1)
    panels["distance"].set(xlabel="hours", ylabel="km from the station", ylim=(0, None))
    figure.suptitle(summary(flight))
    style.save(figure, path)


def draw_profile(winds: list[dict[str, Any]], title: str, path: Path) -> None:
    """Draw each layer's speed and direction, with their uncertainty."""
    kilometres, speeds, towards, spreads = (
        np.array([wind[key] for wind in winds])
        for key in ("altitude", "speed", "towards", "uncertainty")
    )
    angles = np.where(
        spreads < speeds, np.degrees(np.arcsin(np.minimum(spreads / (speeds + 1e-9), 1))), 180
    )
    figure = style.new_figure(9, 6)
    left, right = figure.subplots(1, 2, sharey=True)
    left.errorbar(speeds, kilometres / 1000, xerr=spreads, fmt="o-", color=style.BLUE, capsize=2)
    left.set(xlabel="speed (m/s)", ylabel="altitude (km)", xlim=(0, 1.3 * speeds.max() + 1))
    right.errorbar(
        towards, kilometres / 1000, xerr=angles, fmt="o", color=style.VERMILION, capsize=2
    )
    right.set(xlabel="blows towards", xlim=(0, 360))
    right.set_xticks(range(0, 361, 90), ["north", "east", "south", "west", "north"])
    figure.suptitle(
        f"{style.literal(title)}: the wind in each layer\n"
        "bars: how far one more observation could move it"
    )
    style.save(figure, path)
