"""The graph shorthand, and the GeoJSON files of Nav2's route server as that shorthand."""

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ccmle_ros.inputs import checks
from ccmle_ros.inputs.text import decode
from ccmle_ros.inputs.yaml_text import MAX_BYTES
from ccmle_ros.model.parts import MAX_ENTRIES, MAX_STATES, Entry, Parts, Row, check_size

OUTCOMES = ("passed", "blocked")
PASSED, BLOCKED = range(len(OUTCOMES))
COLLECTION = re.compile(rb'"type"\s*:\s*"FeatureCollection"')
SHORTEST = 1e-6  # metres, for an edge between two nodes in one place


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
    for start, end in dict.fromkeys(_ends(edge, nodes) for edge in edges):
        if start != end:
            fresh = len(rows), Row(f"{names[start]}-{names[end]}", OUTCOMES)
            row = rows.setdefault(frozenset((start, end)), fresh)[0]
            length = max(math.dist(points[start], points[end]), SHORTEST)
            entries.append(Entry(start, end, -length, (end, start), row))
    learned = tuple(row for _, row in rows.values())
    return Parts(names, names, learned, tuple(entries), points=points)


def read_geojson(path: Path) -> dict[str, Any] | None:
    """Return the description of a route graph, or None if the file is of another kind."""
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
                edges.append([_id(properties, "startid"), _id(properties, "endid")])
    return {"graph": {"nodes": nodes, "edges": edges}}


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
    if len(checks.sequence("an edge", edge)) != 2:
        raise ValueError(f"an edge must be [from, to], not {checks.brief(edge)}")
    start, end = (checks.name("the end of an edge", name) for name in edge)
    for name in (start, end):
        if name not in nodes:
            raise ValueError(f"the edge from {start} to {end} needs node {name}, which is missing")
    return nodes[start], nodes[end]
