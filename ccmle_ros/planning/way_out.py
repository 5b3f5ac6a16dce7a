"""What to do when a pose falls inside an obstacle: a corner was cut, or the localiser is off."""

import numpy as np

from ccmle_ros.model import Model
from ccmle_ros.model.grid import MOVES


def way_out(model: Model, state: int, came_from: int | None) -> int:
    """Return the move towards the nearest free cell, on the side where the robot last was."""
    width, _ = model.grid or (1, 1)
    free = np.array([entry.state for entry in model.entries])
    places = np.column_stack([free % width, free // width])
    here, before = (
        np.array([cell % width, cell // width])
        for cell in (state, state if came_from is None else came_from)
    )
    steps = np.abs(places - here).sum(axis=1)
    nearest = places[np.lexsort([np.abs(places - before).sum(axis=1), steps])[0]]
    return int(np.argmax(np.array(list(MOVES.values())) @ (nearest - here)))
