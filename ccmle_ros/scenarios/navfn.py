"""The cheapest route over a map, under the costs that Nav2's NavFn would pay with a mask."""

from typing import Any

import numpy as np

NEIGHBOURS = ((0, 1), (1, 0), (1, 1), (1, -1))


def route(walls: Any, mask: Any, start: tuple[int, int], goal: tuple[int, int]) -> Any:
    """Return the pixels (row, column) on the way. Costs rise near walls, as with inflation."""
    # SciPy takes long to import, and only this scenario needs these parts.
    from scipy.ndimage import distance_transform_edt
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import dijkstra

    inflation = 252 * np.exp(-0.8 * (distance_transform_edt(~walls) - 2).clip(0))
    costs = (50 + 0.8 * np.maximum(inflation, 2.54 * mask)).ravel()
    index = np.arange(walls.size).reshape(walls.shape)
    edges = []
    for down, across in NEIGHBOURS:
        # The map has a wall all round, so nothing that wraps over its edge is free.
        here, there = index[~walls], np.roll(index, (down, across), (0, 1))[~walls]
        weights = np.hypot(down, across) * (costs[here] + costs[there]) / 2
        edges.append(np.column_stack([weights, here, there])[~walls.ravel()[there]])
    weights, here, there = np.vstack(edges).T
    graph = coo_matrix((weights, (here.astype(int), there.astype(int))), (walls.size,) * 2)
    _, following = dijkstra(graph, False, index[goal], return_predecessors=True)
    pixels = [index[start]]
    while following[pixels[-1]] >= 0:
        pixels.append(following[pixels[-1]])
    return np.column_stack(np.unravel_index(pixels, walls.shape))
