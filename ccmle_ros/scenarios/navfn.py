"""The cheapest route over a map, under the costs that Nav2's NavFn would pay with a mask."""

from typing import Any

import numpy as np

NEIGHBOURS = ((0, 1), (1, 0), (1, 1), (1, -1))


def route(walls: Any, costs: Any, start: tuple[int, int], goal: tuple[int, int]) -> Any:
    """Return the pixels (row, column) on the way. The costmap is on a mask's scale."""
    # SciPy takes long to import, and only this scenario needs these parts.
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import dijkstra

    costs = (50 + 0.8 * 2.54 * costs).ravel()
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
