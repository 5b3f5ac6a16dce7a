"""Small changes to YAML text that leave every other character, and so the comments, as it was."""

import json
from collections.abc import Iterator
from typing import Any

import yaml

from ccmle_ros.inputs.yaml_text import parse_yaml

MAX_VALUES = 50_000

Keys = tuple[str, ...]


class Document:
    """Each change is checked by reading the text again.

    Attributes:
        text: As it now stands.
        values: What it holds.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        parse_yaml(text, MAX_VALUES, repeats=True)  # which is quick to refuse what would take long
        try:
            self._root: Any = yaml.compose(text, yaml.SafeLoader)
            self.values = _unshared(yaml.safe_load(text))
        except (yaml.YAMLError, RecursionError) as error:
            raise ValueError(f"not valid YAML: {' '.join(str(error).split())}") from None
        if not isinstance(self.values, dict):
            raise ValueError("it holds no mapping")

    def mappings(self, node: Any = None, keys: Keys = ()) -> Iterator[Keys]:
        """Yield the keys that lead to each mapping, as often as they stand in the text."""
        for key, value in (node or self._root).value:
            if isinstance(value, yaml.MappingNode):
                yield (*keys, str(key.value))
                yield from self.mappings(value, (*keys, str(key.value)))

    def get(self, keys: Keys) -> Any:
        """Return a value, or None if it is not there."""
        value = self.values
        for key in keys:
            value = value.get(key) if isinstance(value, dict) else None
        return value

    def set(self, keys: Keys, value: Any) -> None:
        """Replace a value that fits on a line, or add a key at the top of its mapping."""
        self._unshare(keys)
        if old := self._node(keys):
            start, end = old.start_mark.index, old.end_mark.index
            self._splice(keys, value, start, end, " " * (start == end) + json.dumps(value))
            return
        parent = self._node(keys[:-1])
        if parent is None:
            raise _cannot(keys, value)
        if parent.flow_style:
            place = self.text.index("{", parent.start_mark.index) + 1
            self._splice(keys, value, place, place, f"{keys[-1]}: {json.dumps(value)}, ")
            return
        first = parent.value[0][0].start_mark
        lines = _block(keys[-1], value, " " * first.column)
        place = first.index - first.column
        # A comment above the first key belongs to it.
        while (above := self.text[:place].splitlines(True)[-1]).lstrip().startswith("#"):
            place -= len(above)
        self._splice(keys, value, place, place, lines)

    def append(self, keys: Keys, item: str) -> None:
        """Add an item to the end of a list, which may not be there yet."""
        self._unshare(keys)
        items, node = self.get(keys), self._node(keys)
        if not (isinstance(items, list) and any(items) and node):
            kept = [one for one in items if one] if isinstance(items, list) else []
            self.set(keys, [*kept, item])
            return
        last, added = node.value[-1], json.dumps(item)
        if node.flow_style:
            place, added = last.end_mark.index, f", {added}"
        else:
            place = (self.text + "\n").index("\n", last.end_mark.index)
            dash = self.text[last.start_mark.index - last.start_mark.column : last.start_mark.index]
            added = f"\n{dash}{added}"
        self._splice(keys, [*items, item], place, place, added)

    def _unshare(self, keys: Keys) -> None:
        """Write out each alias of the mappings on the way to a value, or of that value."""
        for depth in range(1, len(keys) + 1):
            if (node := self._node(keys[:depth])) is None:
                return
            anchor, aliases = None, list[Any]()
            events: Iterator[Any] = yaml.parse(self.text, yaml.SafeLoader)
            for event in events:
                if isinstance(event, yaml.AliasEvent):
                    aliases += [event] * (event.anchor == anchor)
                elif (
                    getattr(event, "anchor", None)
                    and event.start_mark.index == node.start_mark.index
                ):
                    anchor = event.anchor
            if aliases:
                value, text = [yaml.safe_load(yaml.serialize(node))], self.text
                flow = yaml.safe_dump(value, default_flow_style=True, width=10**9, sort_keys=False)
                for alias in aliases[::-1]:
                    text = (
                        text[: alias.start_mark.index]
                        + flow.strip()[1:-1]
                        + text[alias.end_mark.index :]
                    )
                self.text, self._root = text, yaml.compose(text, yaml.SafeLoader)

    def _node(self, keys: Keys) -> Any:
        node = self._root
        for wanted in keys:
            pairs = node.value if isinstance(node, yaml.MappingNode) else []
            node = next((value for key, value in pairs[::-1] if key.value == wanted), None)
        return node

    def _splice(self, keys: Keys, value: Any, start: int, end: int, text: str) -> None:
        self.get(keys[:-1])[keys[-1]] = value
        try:
            changed = Document(self.text[:start] + text + self.text[end:])
        except ValueError:
            raise _cannot(keys, value) from None
        if changed.values != self.values:
            raise _cannot(keys, value)
        self.text, self._root = changed.text, changed._root


def _block(key: str, value: Any, indent: str) -> str:
    if not isinstance(value, dict):
        return f"{indent}{key}: {json.dumps(value)}\n"
    return f"{indent}{key}:\n" + "".join(_block(*pair, f"{indent}  ") for pair in value.items())


def _unshared(value: Any) -> Any:
    """Copy what aliases share, and spell NaN so that it equals itself."""
    if isinstance(value, dict):
        return {str(key): _unshared(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_unshared, value))
    return value if value == value else "nan"


def _cannot(keys: Keys, value: Any) -> ValueError:
    return ValueError(
        f"{'.'.join(keys)} cannot be changed alone; set it by hand to {json.dumps(value)}"
    )
