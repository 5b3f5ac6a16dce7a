"""The grid shorthand. Cell (x, y) is state y × width + x, with x east and y north."""

from collections.abc import Mapping
from itertools import product
from typing import Any

from ccmle_ros.inputs import checks
from ccmle_ros.inputs.checks import brief
from ccmle_ros.model.parts import MAX_STATES, Entry, Parts, Row, check_size

MOVES = {"north": (0, 1), "east": (1, 0), "south": (0, -1), "west": (-1, 0), "stay": (0, 0)}
STAY = list(MOVES).index("stay")
OBEDIENCE = 0.9  # the prior chance that a command does what it says

Cell = tuple[int, int]


def read_grid(given: Any) -> Parts:
    """Check and expand the `grid` mapping."""
    optional = ("obstacles", "goal", "goal_reward", "walls", "rows", "prior")
    given = checks.mapping(given, ("width", "height"), optional)
    bounce = checks.choice("walls", given.get("walls", "block"), ("block", "bounce")) == "bounce"
    shared = checks.choice("rows", given.get("rows", "shared"), ("shared", "per_cell")) == "shared"
    width, height = (
        checks.whole_number(key, given[key], 3 if bounce else 1) for key in ("width", "height")
    )
    check_size("cells", width * height, MAX_STATES)
    obstacles = _obstacles(checks.plain(given.get("obstacles", [])), width, height)
    if bounce and obstacles:
        raise ValueError("obstacles need `walls: block`")
    goal = _cell("goal", given["goal"], width, height) if "goal" in given else None
    if goal in obstacles:
        raise ValueError(f"the goal {list(goal)} is an obstacle")
    goal_reward = checks.number("goal_reward", given.get("goal_reward", 1), -1e100, 1e100)

    cells = [(x, y) for y in range(height) for x in range(width)]
    free = {cell: state for state, cell in enumerate(cells) if cell not in obstacles}
    if not free:
        raise ValueError("every cell is an obstacle")
    moves = tuple(MOVES)
    priors = _priors(checks.number("prior", given.get("prior", OBEDIENCE), 0, 1))
    rows = [Row(move, moves, None, priors[move]) for move in moves] if shared else []
    entries = []
    for (x, y), state in free.items():
        reward = goal_reward if (x, y) == goal else 0.0
        inside = min(max(x, 1), width - 2), min(max(y, 1), height - 2)
        if bounce and inside != (x, y):
            entries.append(Entry(state, STAY, reward, (free[inside],), None, (1.0,)))
            continue
        successors = tuple(free.get((x + dx, y + dy), state) for dx, dy in MOVES.values())
        for action, move in enumerate(moves):
            if not shared:
                rows.append(Row(f"{x},{y}/{move}", moves, None, priors[move]))
            row = action if shared else len(rows) - 1
            staying = action if successors[action] == state else STAY
            entries.append(Entry(state, action, reward, successors, row, (), staying))
    states = tuple(f"{x},{y}" for x, y in cells)
    return Parts(states, moves, tuple(rows), tuple(entries), (width, height), not shared)


def _priors(obedience: float) -> dict[str, tuple[float, ...]]:
    other = (1 - obedience) / (len(MOVES) - 1)
    return {move: tuple(obedience if move == made else other for made in MOVES) for move in MOVES}


def _cell(what: str, value: Any, width: int, height: int) -> Cell:
    if not isinstance(checks.plain(value), (list, tuple)) or len(value) != 2:
        raise ValueError(f"{what} must be a cell [x, y], not {brief(value)}")
    x, y = value
    return checks.whole_number(f"x of {what}", x, 0, width - 1), checks.whole_number(
        f"y of {what}", y, 0, height - 1
    )


def _obstacles(given: Any, width: int, height: int) -> set[Cell]:
    cells: set[Cell] = set()
    covered = 0
    for position, item in enumerate(checks.sequence("obstacles", given) if given else [], 1):
        corners = [item, item]
        if isinstance(item, Mapping):
            with checks.located(f"obstacle {position}"):
                checks.mapping(item, ("from", "to"), ())
            corners = [item["from"], item["to"]]
        ends = [_cell(f"obstacle {position}", corner, width, height) for corner in corners]
        xs, ys = (range(min(pair), max(pair) + 1) for pair in zip(*ends, strict=True))
        covered += len(xs) * len(ys)
        check_size("obstacle cells", covered, 20 * MAX_STATES)
        cells.update(product(xs, ys))
    return cells
