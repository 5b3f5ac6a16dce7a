"""Opens a log: recognises its format by content, reads it, and parts its tracks.

`transitions.py` then checks that the reading is plausible, before anything is learned.
"""

import re
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from ccmle_ros.inputs.checks import unknown
from ccmle_ros.inputs.text import LEGACY, decode, detect_encoding
from ccmle_ros.logs.formats.bag import read_bag
from ccmle_ros.logs.formats.dataflash import read_dataflash
from ccmle_ros.logs.formats.delimited import read_delimited
from ccmle_ros.logs.formats.gpx import read_gpx
from ccmle_ros.logs.formats.igc import read_igc
from ccmle_ros.logs.formats.json_text import read_json
from ccmle_ros.logs.formats.kml import read_kml
from ccmle_ros.logs.formats.nmea import read_nmea
from ccmle_ros.logs.formats.tcx import read_tcx
from ccmle_ros.logs.formats.tlog import read_tlog
from ccmle_ros.logs.formats.ulog import read_ulog
from ccmle_ros.logs.formats.xlsx import read_xlsx
from ccmle_ros.logs.log import Log, LogOptions, library_errors
from ccmle_ros.logs.order import put_in_order
from ccmle_ros.logs.tables.drive import add_commands
from ccmle_ros.logs.tables.meaning import interpret
from ccmle_ros.logs.tables.table import Table
from ccmle_ros.logs.unpacking import MAX_BYTES, head_of, unpacked

BINARY = {
    "bag": rb"#ROSBAG|SQLite format 3|\x89MCAP",
    "ulog": rb"ULog\x01\x12\x35",
    "dataflash": rb"\xa3\x95\x80|FMT, ?\d+, ?\d+,",
    "tlog": rb"(?s)\x00[\x03-\x07].{6}[\xfd\xfe]",  # microseconds since 1970, then a frame
    "zip": rb"PK\x03\x04",
}
FOREIGN = {
    "an old Excel workbook; save it as xlsx or CSV": rb"\xd0\xcf\x11\xe0",
    "a FIT file; export it as GPX": rb"(?s).{8}\.FIT",
    "Parquet, HDF5 or NetCDF; export it as CSV": rb"PAR1\x15|\x89HDF|CDF[\x01\x02]",
    "a picture or a PDF": rb"\x89PNG|\xff\xd8\xff|%PDF",
}
TEXT = {
    "gpx": r"(?i)<(\w+:)?gpx[\s>]",
    "kml": r"(?i)<(\w+:)?kml[\s>]",
    "tcx": r"(?i)<(\w+:)?TrainingCenterDatabase[\s>]",
    "json": r'\A\s*(\{\s*["}]|\[\s*[\[{\]])',
    "nmea": r"(?i)\$[A-Z]{2}(RMC|GGA|GLL|GNS|GSV|GSA),",
    "igc": r"(?m)^(HFDTE|B\d{13}[NS]\d{8}[EW])",
}
FILE_READERS: dict[str, Callable[[Path, LogOptions], Log | Table]] = {
    "bag": read_bag,
    "ulog": read_ulog,
    "dataflash": read_dataflash,
    "tlog": read_tlog,
    "xlsx": read_xlsx,
}
FIX_READERS = {
    "gpx": read_gpx,
    "kml": read_kml,
    "nmea": read_nmea,
    "igc": read_igc,
    "tcx": read_tcx,
}
BALLOON = re.compile(r"balloon|sonde", re.IGNORECASE)


def read_log(path: Path, options: LogOptions) -> Log:
    """Return a log, or raise a ValueError that names the cause and the flag that settles it."""
    found = open_file(path, options)
    log = interpret(found, options) if isinstance(found, Table) else found
    if options.mode not in ("auto", log.mode) and not options.commands:
        raise ValueError(f"this {log.format} file is read with --mode {log.mode}")
    log.balloon |= bool(BALLOON.search(path.name))
    log.segments = [segment for segment in log.segments if segment.samples]
    if options.track and log.format != "bag" and log.mode != "commands":
        _keep_track(log, options.track)
    put_in_order(log, options)
    if options.commands:
        commands = open_file(Path(options.commands), replace(options, format="auto", header=""))
        if not isinstance(commands, Table) or not isinstance(found, Table):
            raise ValueError("--commands joins two tables; a bag has --command-topic")
        add_commands(log, commands, options)
    return log


def open_file(path: Path, options: LogOptions) -> Log | Table:
    """Return what a file holds, by its format. A table has yet to be interpreted."""
    if path.name == "metadata.yaml":
        path = path.parent
    if path.is_dir():
        return read_bag(path, options)
    with TemporaryDirectory() as scratch:
        if not path.is_file():  # a pipe can be read only once
            with path.open("rb") as pipe:
                (path := Path(scratch, "piped.log")).write_bytes(pipe.read(MAX_BYTES + 1))
        path = unpacked(path, Path(scratch))
        head = head_of(path)
        kind = next((name for name, mark in BINARY.items() if re.match(mark, head)), options.format)
        if kind == "zip" and (kml := _zipped_kml(path)) is not None:
            return _read_text(kml, options)
        if kind == "zip" or kind in FILE_READERS:
            return FILE_READERS.get(kind, read_xlsx)(path, options)
        for what, mark in FOREIGN.items():
            if re.match(mark, head):
                raise ValueError(f"this is {what}")
        if path.stat().st_size > MAX_BYTES:
            raise ValueError(f"a text log is limited to {MAX_BYTES >> 20} MiB; split it")
        return _read_text(path.read_bytes(), options)


def _zipped_kml(path: Path) -> bytes | None:
    """Return the KML of a KMZ, or None for a workbook."""
    with library_errors("zip archive"), zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise ValueError(f"it unpacks to over {MAX_BYTES >> 20} MiB; split it")
        if "xl/workbook.xml" in archive.namelist():
            return None
        for name in archive.namelist():
            if name.lower().endswith(".kml"):
                return archive.read(name)
    raise ValueError("this zip archive is neither xlsx nor KMZ; unpack it, or save it as CSV")


def _read_text(data: bytes, options: LogOptions) -> Log | Table:
    encoding = options.encoding or detect_encoding(data)
    try:
        text = decode(data, encoding)
    except LookupError:
        raise ValueError(f"--encoding {options.encoding} is not a known encoding") from None
    if not text.strip():
        raise ValueError("the file is empty")
    kind = (
        _recognise(text[:20_000].replace("\0", "")) if options.format == "auto" else options.format
    )
    found: Log | Table
    if kind in FIX_READERS:
        found = FIX_READERS[kind](text)
    else:
        found = read_json(text) if kind == "json" else read_delimited(text, options)
    found.balloon = bool(BALLOON.search(text[:2000]))
    if isinstance(found, Table):
        found.guessed_encoding = encoding == LEGACY and not options.encoding
    return found


def _recognise(head: str) -> str:
    for kind, mark in TEXT.items():
        if re.search(mark, head):
            return kind
    binary = len(re.findall(r"[\x01-\x08\x0e-\x1f]", head)) > len(head) / 50
    markup = len(re.findall(r'</\w|^\s*"[\w ]+": ', head, re.MULTILINE)) > head.count("\n") / 2
    if binary or markup or re.match(r"\s*<[?!a-zA-Z][^,;\t]*[>\n]", head):
        what = "binary" if binary else "XML or HTML, or damaged JSON"
        raise ValueError(f"this is {what} of no known format; save it as CSV or GPX")
    return "csv"


def _keep_track(log: Log, wanted: str) -> None:
    """A track that several columns name, as in `bus 7 / trip 2`, answers to each part."""
    kept = [one for one in log.segments if wanted in (one.track, *one.track.split(" / "))]
    if not kept:
        names = [name for name in dict.fromkeys(one.track for one in log.segments) if name]
        cause = (
            unknown("track", wanted, names)
            if names
            else "the file names no tracks; see --track-column"
        )
        raise ValueError(f"--track: {cause}")
    log.skipped["other tracks"] += len(log.samples) - sum(len(one.samples) for one in kept)
    log.segments = kept
