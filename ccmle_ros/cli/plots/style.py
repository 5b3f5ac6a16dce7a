"""What all pictures share."""

import warnings
from pathlib import Path
from typing import Any

from ccmle_ros.inputs.checks import require

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
)
BESIDE = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False, "fontsize": "small"}


def new_figure(width: float, height: float) -> Any:
    """Return a figure that needs no screen."""
    return require("matplotlib.figure", "plot").Figure((width, height), layout="constrained")


def literal(name: str) -> str:
    """Keep Matplotlib from reading a user's name as mathematics, or hiding it from a legend."""
    shown = name if len(name) <= 30 else name[:29] + "…"
    return (" " if shown.startswith("_") else "") + shown.replace("$", r"\$")


def save(figure: Any, path: Path) -> None:
    """Write a figure, as PNG unless the path says otherwise."""
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.2)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        # Else savefig would draw everything twice, the first time only to lay it out.
        if hasattr(figure, "get_layout_engine"):  # from Matplotlib 3.6
            figure.get_layout_engine().execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(path, dpi=100, format=path.suffix[1:] or "png")
