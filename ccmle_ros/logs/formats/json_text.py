"""JSON: records in a list, on lines or under keys (as SondeHub's are), columns, or GeoJSON."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ccmle_ros.inputs.drops import Drops
from ccmle_ros.logs.formats.geojson import point_records, read_lines
from ccmle_ros.logs.log import Log
from ccmle_ros.logs.tables.columns import Column
from ccmle_ros.logs.tables.table import MAX_CELLS, Table

MAX_CHARACTERS = 128 * 2**20
MAX_DEPTH = 32
GEOMETRIES = ("FeatureCollection", "Feature", "LineString", "MultiLineString")

Record = dict[str, Any]


def read_json(text: str) -> Log | Table:
    """Return a log of GeoJSON's lines, or else a table of records."""
    if len(text) > MAX_CHARACTERS:
        raise ValueError(f"JSON is limited to {MAX_CHARACTERS >> 20} MiB; split it, or use CSV")
    skipped = Drops()
    try:
        values = _parse(text, skipped)
        if all(isinstance(value, dict) and value.get("type") in GEOMETRIES for value in values):
            features = [feature for value in values for feature in value.get("features", [value])]
            return read_lines(features, skipped) or _table(
                point_records(features), skipped, "GeoJSON"
            )
        return _table(list(_records(values, {}, 0)), skipped, "JSON")
    except RecursionError:
        raise ValueError(f"the JSON is nested more than {MAX_DEPTH} deep") from None
    except (TypeError, AttributeError, LookupError, OverflowError):
        raise ValueError("the JSON is neither records nor valid GeoJSON") from None


def _parse(text: str, skipped: Drops) -> list[Any]:
    """Return the document, or the lines that are whole. Of a list that is cut off, its start."""
    try:
        return [json.loads(text)]
    except ValueError as error:
        cause = error
    decoder, values = json.JSONDecoder(), []
    if opening := re.match(r"\s*\[\s*", text):
        place, comma = opening.end(), re.compile(r"[\s,]*")
        try:
            while True:
                value, place = decoder.raw_decode(text, place)
                values.append(value)
                place += len(comma.findall(text, place, place + 200)[0])
        except ValueError:
            skipped["cut off"] += 1
            if values and len(text) - place < 10 * place / len(values):
                return values
    elif re.match(r"\s*\{.*\}\s*\n", text):
        for line in filter(str.strip, text.split("\n")):
            try:
                values.append(decoder.decode(line.rstrip(", ")))
            except ValueError:
                skipped["unreadable"] += 1
        if values:
            return values
    raise ValueError(f"not valid JSON: {cause}")


def _records(value: Any, context: Record, depth: int) -> Iterator[Record]:
    """Yield the records in a value, each with what stands above it, such as its track's name."""
    if depth > MAX_DEPTH:
        raise RecursionError
    if isinstance(value, list):
        for item in value:
            yield from _records(item, context, depth + 1)
    if not isinstance(value, dict):
        return
    own = {key: item for key, item in value.items() if not isinstance(item, (dict, list))}
    lists = [item for item in value.values() if isinstance(item, list)]
    held = [item for item in lists if _holds_records(item)]
    if not own and all(map(_holds_records, value.values())):  # tracks by name
        for name, item in value.items():
            records = list(item.values()) if isinstance(item, dict) else item
            yield from _records(records, context | {"track_id": name}, depth + 1)
    elif held and not any(re.search("lat|state|^x$", key.lower()) for key in own):
        yield from _records(max(held, key=len), context | own, depth + 1)
    elif depth == 1 and len(lists) == len(value) and len(set(map(len, lists))) == 1:  # columns
        yield from (dict(zip(value, row, strict=True)) for row in zip(*lists, strict=True))
    elif depth == 1 and _holds_records(value) and len(value) > 3:  # records by time
        yield from value.values()
    else:
        yield context | value


def _holds_records(value: Any) -> bool:
    items = list(value.values()) if isinstance(value, dict) else value
    return isinstance(items, list) and bool(items) and all(isinstance(x, dict) for x in items)


def _flat(record: Record, prefix: str = "", depth: int = 0) -> Iterator[tuple[str, str]]:
    if depth > MAX_DEPTH:
        raise RecursionError
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.", depth + 1)
        else:
            yield prefix + key, "" if value is None else str(value).strip()


def _table(records: list[Record], skipped: Drops, kind: str) -> Table:
    flat = [dict(_flat(record)) for record in records]
    headings = list(dict.fromkeys(key for record in flat for key in record))
    if len(flat) < 2 or not headings:
        raise ValueError(f"the {kind} holds no track and no list of records")
    if len(flat) * len(headings) > MAX_CELLS:
        raise ValueError(f"the {kind} has over {MAX_CELLS:,} records × keys")
    columns = [Column.of(*heading) for heading in enumerate(headings)]
    return Table(
        kind, columns, [[record.get(key, "") for key in headings] for record in flat], skipped
    )
