"""Bytes to text: files as editors and spreadsheets save them."""

import codecs

LEGACY = "cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def detect_encoding(data: bytes) -> str:
    """Return the encoding that the bytes show. What is not Unicode is taken for Windows-1252."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    if head[1::2].count(0) > len(head) / 4 > head[::2].count(0):
        return "utf-16-le"
    if head[::2].count(0) > len(head) / 4 > head[1::2].count(0):
        return "utf-16-be"
    # Not final, so that a character cut off at the end is no fault.
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(data, final=False)
    # A stray byte does not make a file of UTF-8 something else.
    faults, accented = text.count("\ufffd"), len(text) - len(text.encode("ascii", "ignore"))
    return LEGACY if faults > accented / 3 else "utf-8"


def decode(data: bytes, encoding: str | None = None) -> str:
    """Return the text, with plain line ends and no byte-order mark."""
    text = data.decode(encoding or detect_encoding(data), errors="replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x00\x1a")


def printable(text: str) -> str:
    """Return text from outside with nothing that a terminal would act on."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
