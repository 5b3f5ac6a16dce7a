"""Compressed files, unpacked within a limit."""

import bz2
import gzip
import lzma
import re
from pathlib import Path
from typing import IO, Any

from ccmle_ros.inputs.checks import require
from ccmle_ros.logs.log import library_errors

MAX_BYTES = 512 * 2**20
MAX_RATIO = 100  # a larger file may grow by this much
ZSTD = b"\x28\xb5\x2f\xfd"
PACKED = re.compile(rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|" + re.escape(ZSTD))


def head_of(path: Path) -> bytes:
    """Return the first bytes of a file."""
    with path.open("rb") as file:
        return file.read(64)


def zstd_reader(source: IO[bytes]) -> Any:
    """Return a stream of the unpacked bytes."""
    unpacker = require("zstandard", "logs").ZstdDecompressor()
    return unpacker.stream_reader(source, read_across_frames=True)


def unpacked(path: Path, scratch: Path) -> Path:
    """Return the file itself, or if it is compressed an unpacked copy in the scratch folder."""
    head = head_of(path)
    if not PACKED.match(head):
        return path
    limit = max(MAX_BYTES, MAX_RATIO * path.stat().st_size)
    opener: Any = {0x1F: gzip.open, 0x42: bz2.open, 0xFD: lzma.open}.get(head[0], zstd_reader)
    copy = scratch / path.stem
    with path.open("rb") as file, copy.open("wb") as output, library_errors("compressed file"):
        stream = opener(file)
        while block := stream.read(2**20):
            if output.tell() > limit:
                raise ValueError(f"it unpacks to over {limit >> 20:,} MiB; split it")
            output.write(block)
    if PACKED.match(head_of(copy)):
        raise ValueError("the file is compressed twice; unpack it first")
    return copy
