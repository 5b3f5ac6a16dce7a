"""One node's parameters in a file in which sections with wildcards may set them too.

A later section overrides an earlier one, and a list is replaced whole. So adding to a list means
finding the one that the node really gets, or the user's own items would be dropped.
"""

import re
from typing import Any

from ccmle_ros.bringup.yaml_edit import Document, Keys

WILDCARDS = {"**": r"(/\w+)*", "*": r"/\w+"}


class Section:
    """The `ros__parameters` that name a node, with all others that apply to that node."""

    def __init__(self, document: Document, keys: Keys, namespace: str, node: str) -> None:
        self._document, self._keys, self.namespace = document, keys, namespace
        # A costmap is a node inside a namespace of its own name.
        self._name = "/".join(["", *filter(None, [namespace]), *[node] * (1 + ("costmap" in node))])
        everyone = _sections(document)
        self._layers = [one for one in everyone if one == keys or _matches(one, self._name)]
        # With no namespace to go by, these may apply to it or not.
        self._doubtful = [
            one
            for one in everyone
            if not namespace and "**" in _parts(keys) and one not in self._layers
            if _parts(one)[-1:] == ["**"] and everyone.index(one) < everyone.index(keys)
        ]

    def __str__(self) -> str:
        return "/".join(self._keys[:-1])

    def get(self, *names: str) -> Any:
        """Return the value that the node gets, or None."""
        path = self._winner(names)
        return path and self._document.get(path)

    def set(self, name: str, value: Any) -> None:
        """Give the node a value that no other kind of node has a use for."""
        if self.get(name) != value:
            self._document.set(self._overruling((name,)) or (*self._keys, name), value)

    def define(self, name: str, values: dict[str, Any]) -> None:
        """Give the node a mapping of values."""
        if not isinstance(self._document.get((*self._keys, name)), dict):
            self._document.set((*self._keys, name), values)
        for key, value in values.items():
            if self.get(name, key) != value:
                self._document.set(self._overruling((name, key)) or (*self._keys, name, key), value)

    def include(self, name: str, item: str) -> None:
        """Add an item to the list that the node gets, and to that of no other kind of node."""
        items, path = self.get(name), self._overruling((name,))
        if isinstance(items, list) and item in items:
            return
        others = [one for one in self._doubtful if self._document.get((*one, name)) is not None]
        if others and items is None:
            raise ValueError(f"{others[0][0]} sets {name} for some robots only; give --namespace")
        if path and _parts(path[:-1])[-1] in WILDCARDS:
            raise ValueError(f"{path[0]} overrules {name} of {self}; move it above, and try again")
        if items is not None and not isinstance(items, list) and items != "":
            raise ValueError(f"{name} of {self} is no list; add {item} to it by hand")
        own = (*self._keys, name)
        if path or self._document.get(own) is not None:
            self._document.append(path or own, item)
        else:
            self._document.set(own, [*filter(None, items or []), item])

    def _winner(self, names: Keys) -> Keys | None:
        """A name may also be written with dots, as `filter.plugin`."""
        paths = [(*layer, *way) for layer in self._layers for way in (names, (".".join(names),))]
        return next((path for path in paths[::-1] if self._document.get(path) is not None), None)

    def _overruling(self, names: Keys) -> Keys | None:
        """Return where a value is set, if that is in this section or in a later one."""
        path = self._winner(names)
        later = self._layers[self._layers.index(self._keys) :]
        return path if path and any(path[: len(layer)] == layer for layer in later) else None


def sections_of(document: Document, node: str, namespace: str) -> list[Section]:
    """Return each section of a node that the namespace may use."""
    found, everyone = [], _sections(document)
    named = [keys for keys in everyone if _parts(keys)[-1:] == [node]]
    if node == "amcl" and not named:  # its parameters may all stand under a wildcard
        named = [keys for keys in everyone if document.get((*keys, "laser_model_type"))]
    for keys in named:
        if everyone.count(keys) > 1 or document.get(keys) is None:
            raise ValueError(f"{keys[0]} stands twice, and Nav2 reads only the last; merge them")
        own = "/".join(part for part in _parts(keys) if part not in (node, *WILDCARDS))
        if not namespace or own in ("", namespace):
            found.append(Section(document, keys, namespace or own, node))
    return found


def _sections(document: Document) -> list[Keys]:
    return [keys for keys in document.mappings() if keys[-1] == "ros__parameters"]


def _parts(keys: Keys) -> list[str]:
    return [part for key in keys[:-1] for part in key.split("/") if part]


def _matches(keys: Keys, name: str) -> bool:
    pattern = "".join(WILDCARDS.get(part, f"/{re.escape(part)}") for part in _parts(keys))
    return bool(re.fullmatch(pattern, name))
