"""Opens a log of any format."""

import gzip
import re
import zlib
from pathlib import Path

from ccmle_ros.inputs.text import LEGACY, decode, detect_encoding
from ccmle_ros.logs.bags import read_bag
from ccmle_ros.logs.gpx import read_gpx
from ccmle_ros.logs.log import Log, LogOptions
from ccmle_ros.logs.nmea import read_nmea
from ccmle_ros.logs.tabular import read_table

MAX_TEXT_BYTES = 512 * 2**20
BAG_MARKS = (b"#ROSBAG", b"SQLite format 3", b"\x89MCAP")
SPREADSHEET_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_log(path: Path, options: LogOptions) -> Log:
    """Return a log, or raise a ValueError that names the cause and the flag that settles it."""
    if path.name == "metadata.yaml":
        path = path.parent
    if path.is_dir() or options.format == "bag":
        return read_bag(path, options)
    with path.open("rb") as file:
        head = file.peek(16)
        if head.startswith(BAG_MARKS):
            return read_bag(path, options)
        try:
            stream = gzip.GzipFile(fileobj=file) if head.startswith(b"\x1f\x8b") else file
            data = stream.read(MAX_TEXT_BYTES + 1)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"the compressed file is damaged: {error}") from None
    if len(data) > MAX_TEXT_BYTES:
        raise ValueError(f"a text log is limited to {MAX_TEXT_BYTES >> 20} MiB; split it")
    if data.startswith(SPREADSHEET_MARKS):
        raise ValueError("this is a spreadsheet or a zip archive; save it as CSV")
    encoding = options.encoding or detect_encoding(data)
    try:
        text = decode(data, encoding)
    except LookupError:
        raise ValueError(f"--encoding {options.encoding} is not a known encoding") from None
    if not text.strip():
        raise ValueError("the file is empty")

    kind = _detect(text[:20_000]) if options.format == "auto" else options.format
    if kind == "csv":
        log = read_table(text, options)
        if log.steps and encoding == LEGACY and not options.encoding:
            log.notes.add("the file is not Unicode; if names look wrong, give its --encoding")
        return log
    if options.mode not in ("auto", "gps"):
        raise ValueError(f"{kind.upper()} holds only fixes, so --mode must be gps")
    return read_gpx(text) if kind == "gpx" else read_nmea(text)


def _detect(head: str) -> str:
    if re.search(r"<(\w+:)?gpx[\s>]", head, re.IGNORECASE):
        return "gpx"
    if re.search(r"\$[A-Z]{2}(RMC|GGA|GLL|GSV|GSA),", head, re.IGNORECASE):
        return "nmea"
    binary = len(re.findall(r"[\x01-\x08\x0e-\x1f]", head)) > len(head) / 50
    if binary or head.lstrip().startswith(("<?xml", "{")):
        raise ValueError("this is not CSV, GPX, NMEA or a bag; --format overrides that")
    return "csv"
