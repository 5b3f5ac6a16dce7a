"""A Nav2 map file, coarsened to a grid. Pixels mean what they do to Nav2's map server."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ccmle_ros.inputs import checks
from ccmle_ros.inputs.checks import positive, require
from ccmle_ros.model.parts import MAX_STATES, Placement

MAX_PIXELS = 80_000_000


def read_map(given: Mapping[str, Any], folder: Path, cell_size: float) -> tuple[Any, Placement]:
    """Return a model's description, and where its grid lies.

    A cell is an obstacle if any of its pixels is occupied, or if under half are known to be free.
    """
    for key in ("resolution", "origin"):
        if given.get(key) is None:
            raise ValueError(f"a map needs {key!r}")
    resolution = positive("resolution", checks.number("resolution", given["resolution"]))
    origin = [checks.number("origin", item) for item in checks.sequence("origin", given["origin"])]
    if len(origin) not in (2, 3) or any(abs(yaw) > 1e-3 for yaw in origin[2:]):
        raise ValueError(f"origin must be [x, y, 0], since a grid cannot be turned, not {origin}")
    if positive("cell_size", cell_size) < resolution * (1 - 1e-6):
        raise ValueError(f"cell_size must be at least the map's resolution, {resolution:g} m")
    occupied, free = _classify(given, folder / checks.name("image", given["image"]))
    scale = cell_size / resolution
    starts = [np.unique((np.arange(n) + 0.5) // scale, return_index=True)[1] for n in free.shape]
    height, width = map(len, starts)
    if width * height > MAX_STATES:
        raise ValueError(f"{width} × {height} cells is over {MAX_STATES:,}; raise cell_size")

    def per_cell(pixels: Any) -> Any:
        return np.add.reduceat(np.add.reduceat(pixels, starts[0], 0, np.int32), starts[1], 1)

    blocked = (per_cell(occupied) > 0) | (per_cell(free) < scale**2 / 2)
    if blocked.all():
        raise ValueError(f"no cell of {cell_size:g} m is free; check negate, or lower cell_size")
    obstacles = np.argwhere(blocked.T).tolist()
    grid = {"width": width, "height": height, "obstacles": obstacles, "rows": "per_cell"}
    corner = (origin[0] + cell_size / 2, origin[1] + cell_size / 2)
    return {"grid": grid}, Placement(*corner, cell_size)


def _classify(given: Mapping[str, Any], path: Path) -> tuple[Any, Any]:
    """Return which pixels are occupied and which are free, the southern row first."""
    mode = checks.choice("mode", given.get("mode", "trinary"), ("trinary", "scale", "raw"))
    high = checks.number("occupied_thresh", given.get("occupied_thresh", 0.65), 0, 1)
    low = checks.number("free_thresh", given.get("free_thresh", 0.25), 0, high)
    shade, opaque = _pixels(path)
    occupancy = shade if checks.truth("negate", given.get("negate", 0)) else 1 - shade
    if mode == "raw":
        occupancy = np.round(shade * 255) / 100
        opaque &= occupancy <= 1
    # On a scale, all below the upper threshold is passable.
    free = occupancy < low if mode == "trinary" else occupancy <= high
    return (opaque & (occupancy > high))[::-1], (opaque & free)[::-1]


def _pixels(path: Path) -> tuple[Any, Any]:
    pillow = require("PIL.Image", "maps")
    try:
        with pillow.open(path) as image:
            if image.width * image.height > MAX_PIXELS:
                raise ValueError(f"it has over {MAX_PIXELS:,} pixels")
            if image.mode.startswith("I"):
                shade = np.asarray(image, np.float32) / 65535
                return shade, np.ones(shade.shape, bool)
            colours = np.asarray(image.convert("RGBA"))
    except (OSError, ValueError, SyntaxError, pillow.DecompressionBombError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ValueError(f"cannot read the map's image {path}: {cause}") from None
    return colours[..., :3].mean(axis=2, dtype=np.float32) / 255, colours[..., 3] == 255
