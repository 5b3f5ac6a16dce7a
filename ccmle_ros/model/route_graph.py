"""The graph shorthand, and the GeoJSON files of Nav2's route server as that shorthand."""

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ccmle_ros.inputs import checks
from ccmle_ros.inputs.text import decode, printable
from ccmle_ros.inputs.yaml_text import MAX_BYTES
from ccmle_ros.model.parts import MAX_ENTRIES, MAX_STATES, Entry, Parts, Row, check_size

OUTCOMES = ("passed", "blocked")
PASSED, BLOCKED = range(len(OUTCOMES))
COLLECTION = re.compile(rb'"type"\s*:\s*"FeatureCollection"')
SHORTEST = 1e-6  # metres, for an edge between two nodes in one place


class RouteEdge(NamedTuple):
    """An edge of Nav2's file. `cost` is None unless it is fixed."""

    id: int | None
    start: str
    end: str
    cost: float | None


def read_graph(given: Any) -> Parts:
    """Check and expand the `graph` mapping. An edge and its reverse share a row, as a door does."""
    given = checks.mapping(given, ("nodes", "edges"), ())
    if not isinstance(given["nodes"], Mapping):
        raise ValueError(f"nodes must map each name to [x, y], not {checks.brief(given['nodes'])}")
    nodes = checks.names("nodes", list(given["nodes"]))
    check_size("nodes", len(nodes), MAX_STATES)
    points = tuple(_point(name, point) for name, point in given["nodes"].items())
    edges = checks.sequence("edges", given["edges"])
    check_size("edges", len(edges), MAX_ENTRIES)
    names = tuple(nodes)
    rows: dict[frozenset[int], tuple[int, Row]] = {}
    entries = []
    costs: dict[tuple[int, int], float] = {}  # of two edges with the same ends, the cheaper counts
    for edge in edges:
        start, end = _ends(edge, nodes)
        cost = math.dist(points[start], points[end])
        if len(edge) == 3:
            cost = checks.number("the cost of an edge", edge[2], 0, 1e12)
        costs[start, end] = min(cost, costs.get((start, end), math.inf))
    for (start, end), cost in costs.items():
        if start != end:
            fresh = len(rows), Row(f"{names[start]}-{names[end]}", OUTCOMES)
            row = rows.setdefault(frozenset((start, end)), fresh)[0]
            entries.append(Entry(start, end, -max(cost, SHORTEST), (end, start), row))
    learned = tuple(row for _, row in rows.values())
    return Parts(names, names, learned, tuple(entries), points=points)


def read_geojson(path: Path) -> dict[str, Any] | None:
    """Return the description of a route graph, or None if the file is of another kind."""
    if (found := _features(path)) is None:
        return None
    edges = [[start, end, *([] if cost is None else [cost])] for _, start, end, cost in found[1]]
    return {"graph": {"nodes": found[0], "edges": edges}}


def read_edges(path: Path) -> list[RouteEdge]:
    """Return the edges of a route graph as Nav2 knows them."""
    if (found := _features(path)) is None:
        raise ValueError(f"{path} is no route graph of Nav2's, in GeoJSON")
    return found[1]


def _features(path: Path) -> tuple[dict[str, Any], list[RouteEdge]] | None:
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if path.suffix.lower() != ".geojson" and not COLLECTION.search(data.replace(b"\0", b"")):
        return None
    check_size("bytes", len(data), MAX_BYTES)
    try:
        document = json.loads(decode(data))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"not valid JSON: {error}") from None
    features = document.get("features") if isinstance(document, dict) else None
    nodes: dict[str, Any] = {}
    edges = []
    for place, feature in enumerate(checks.sequence("`features`", features), 1):
        with checks.located(f"feature {place}"):
            kind, coordinates, properties = _parts(feature)
            if kind == "Point":
                name = _id(properties, "id")
                if nodes.setdefault(name, coordinates) != coordinates:
                    raise ValueError(f"two nodes have the id {name}")
            elif kind in ("LineString", "MultiLineString"):
                edges.append(_edge(properties))
    return nodes, edges


def _edge(properties: Mapping[str, Any]) -> RouteEdge:
    number, cost = properties.get("id"), properties.get("cost")
    whole = isinstance(number, int) or (isinstance(number, float) and number.is_integer())
    # Nav2 refuses to plan over a fixed cost that is not above 0.
    fixed = properties.get("overridable") is False and isinstance(cost, (int, float)) and cost > 0
    ends = _id(properties, "startid"), _id(properties, "endid")
    return RouteEdge(int(properties["id"]) if whole else None, *ends, cost if fixed else None)


def _parts(feature: Any) -> tuple[Any, Any, Mapping[str, Any]]:
    try:
        geometry = feature["geometry"] or {}
        return geometry.get("type"), geometry.get("coordinates"), dict(feature["properties"] or {})
    except (TypeError, LookupError, AttributeError):
        raise ValueError("it needs a `geometry` and `properties`") from None


def _id(properties: Mapping[str, Any], key: str) -> str:
    value = properties.get(key)
    whole = isinstance(value, float) and value.is_integer()
    return checks.name(f"its `{key}`", int(properties[key]) if whole else value)


def _point(name: Any, point: Any) -> tuple[float, float]:
    what = f"the place of node {name}"
    if len(checks.sequence(what, point)) not in (2, 3):
        raise ValueError(f"{what} must be [x, y], not {checks.brief(point)}")
    x, y = (checks.number(what, value, -1e12, 1e12) for value in point[:2])
    return x, y


def _ends(edge: Any, nodes: dict[str, int]) -> tuple[int, int]:
    if len(checks.sequence("an edge", edge)) not in (2, 3):
        raise ValueError(
            f"an edge must be [from, to] or [from, to, cost], not {checks.brief(edge)}"
        )
    start, end = (checks.name("the end of an edge", name) for name in edge[:2])
    for name in (start, end):
        if name not in nodes:
            raise ValueError(
                printable(f"the edge from {start} to {end} needs node {name}, which is missing")
            )
    return nodes[start], nodes[end]
