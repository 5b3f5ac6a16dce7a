"""YAML as people type it, within limits.

Every scalar stays text, so `on`, `no` and `01` are names and the reader decides what
`1e-2` is. A repeated key is an error, and each mapping knows its line.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from ccmle_ros.inputs.text import decode

MAX_BYTES = 16 * 2**20
MAX_DEPTH = 20
MAX_VALUES = 3_000_000  # with aliases counted each time that they are used


class _Unquoted(str):
    __slots__ = ()


MERGE = _Unquoted("<<")  # in quotes it is a name like any other


class Mapping(dict[str, Any]):
    """A mapping that knows the line on which it starts."""

    line = 0


def read_yaml(path: Path) -> Any:
    """Return the one document in a file, or raise a ValueError that names the line."""
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f"the file is larger than the limit of {MAX_BYTES >> 20} MiB")
    return parse_yaml(decode(data))


def parse_yaml(text: str, most: int = MAX_VALUES, repeats: bool = False) -> Any:
    """Return the one document in a text of at `most` so many values. `repeats`: of keys."""
    events = yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
    composer = _Composer(events, most, repeats)
    try:
        documents = [
            composer.value(next(events), 0)
            for event in events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        tabbed = "\t" in "".join(text.split("\n")[line : line + 1])
        hint = "; indent with spaces, not tabs" if tabbed else ""
        raise ValueError(f"line {line + 1}: not valid YAML: {error.problem}{hint}") from None
    except yaml.YAMLError as error:
        raise ValueError(f"not a text file: {str(error).splitlines()[0]}") from None
    documents = [document for document in documents if document is not None]
    if len(documents) != 1:
        raise ValueError("the file holds several documents" if documents else "the file is empty")
    return documents[0]


def write_yaml(path: Path, document: Any) -> None:
    """Write plain data, or raise a ValueError if `read_yaml` would refuse it."""
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    style: dict[str, Any] = {"default_flow_style": None, "sort_keys": False, "width": 100}
    data = yaml.dump(document, Dumper=dumper, allow_unicode=True, encoding="utf-8", **style)
    if len(data) > MAX_BYTES:
        raise ValueError(f"the file would be larger than the limit of {MAX_BYTES >> 20} MiB")
    path.write_bytes(data)


class _Composer:
    def __init__(self, events: Iterator[Any], most: int, repeats: bool) -> None:
        self._events, self._most, self._repeats = events, most, repeats
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def value(self, event: Any, depth: int) -> Any:
        line, before = event.start_mark.line + 1, self._values
        if depth > MAX_DEPTH:
            raise ValueError(f"line {line}: nested deeper than the limit of {MAX_DEPTH}")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise ValueError(f"line {line}: the alias *{event.anchor} has no anchor before it")
            value, size = self._anchors[event.anchor]
            self._count(size, line)
            return value
        self._count(1, line)
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.value or event.style else None
            value = MERGE if value == "<<" and not event.style else value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = list(self._children(depth))
        else:
            value = self._mapping(depth, line)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _children(self, depth: int) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield self.value(event, depth + 1)

    def _mapping(self, depth: int, line: int) -> Mapping:
        mapping = Mapping()
        mapping.line = line
        children = self._children(depth)
        for key in children:
            if not isinstance(key, str):
                raise ValueError(f"line {line}: a key must be a name")
            if key in mapping and not self._repeats:
                raise ValueError(f"line {line}: the key {key!r} appears twice")
            mapping[key] = next(children)
        merged = mapping.pop(MERGE) if any(key is MERGE for key in mapping) else []
        for base in merged if isinstance(merged, list) else [merged]:
            if not isinstance(base, dict):
                raise ValueError(f"line {line}: << needs a mapping")
            mapping.update({key: item for key, item in base.items() if key not in mapping})
        return mapping

    def _count(self, size: int, line: int) -> None:
        self._values += size
        if self._values > self._most:
            raise ValueError(
                f"line {line}: over the limit of {self._most:,} values, with aliases expanded"
            )
