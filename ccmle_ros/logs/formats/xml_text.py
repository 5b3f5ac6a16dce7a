"""XML, read as far as it goes and within limits."""

from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from ccmle_ros.inputs.drops import Drops

MAX_DEPTH = 100
BLOCK = 2**16


def ended_elements(text: str, skipped: Drops) -> Iterator[Any]:
    """Yield each element as it ends, with its tag in lower case and without its namespace."""
    if "<!ENTITY" in text:
        raise ValueError("XML with entity definitions is not read")
    parser: Any = ElementTree.XMLPullParser(("start", "end"))
    text, depth = text.lstrip(), 0
    try:
        for start in range(0, len(text), BLOCK):
            parser.feed(text[start : start + BLOCK])
            for event, element in parser.read_events():
                depth += 1 if event == "start" else -1
                if depth > MAX_DEPTH:
                    raise ValueError(f"the XML is nested more than {MAX_DEPTH} deep")
                if event == "end":
                    element.tag = element.tag.rpartition("}")[2].lower()
                    yield element
    except ElementTree.ParseError as error:
        raise ValueError(f"not valid XML: {error}") from None
    skipped["cut off"] += depth > 0
