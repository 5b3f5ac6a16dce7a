"""The files of a ROS 1 or ROS 2 bag as they were left: compressed, cut short, without metadata."""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ccmle_ros.inputs.checks import require
from ccmle_ros.logs.log import library_errors
from ccmle_ros.logs.unpacking import MAX_BYTES, ZSTD, head_of, unpacked, zstd_reader

MCAP, CHUNK = b"\x89MCAP0\r\n", 6
MAX_MESSAGE = 64 * 2**20


class Bag:
    """`types` has the type of each topic with messages, and `counts` how many."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        self.types: dict[str, str] = {}
        self.counts: dict[str, int] = {}
        self.cut_short = False
        self._parts: list[Any] = []
        scratch = Path(stack.enter_context(TemporaryDirectory()))
        files = [unpacked(file, scratch) for file in _files(path)]
        ros1 = head_of(files[0]).startswith(b"#ROSBAG")
        stores = require("rosbags.typesys", "logs")
        # The standard definitions serve, so a bag need not carry its own.
        store = stores.get_typestore(stores.Stores["ROS1_NOETIC" if ros1 else "ROS2_HUMBLE"])
        if "tf2_msgs/msg/TFMessage" not in store.types:
            text = "geometry_msgs/TransformStamped[] transforms"
            store.register(stores.get_types_from_msg(text, "tf2_msgs/msg/TFMessage"))
        self._deserialize = store.deserialize_ros1 if ros1 else store.deserialize_cdr
        reader = require("rosbags.rosbag1" if ros1 else "rosbags.rosbag2", "logs").Reader
        with library_errors("bag"):
            for file in files:
                if _is_cut_short(file):
                    self._salvage(file)
                else:
                    self._open(stack.enter_context(reader(_with_its_suffix(file, scratch))))
            if self.cut_short and not self.types:
                raise ValueError("it is cut short before its first message")

    def messages(self, topics: list[str]) -> Iterator[tuple[str, float, Any]]:
        """Yield (topic, when it was recorded, message), with None for an unreadable message."""
        for topic, received, data in self._raw(topics):
            try:
                if bytes(data[:4]) == ZSTD:
                    data = zstd_reader(io.BytesIO(data)).read(MAX_MESSAGE)
                message = self._deserialize(data, self.types[topic])
            except Exception:  # rosbags passes on whatever its parsers raise
                message = None
            yield topic, received * 1e-9, message

    def _raw(self, topics: list[str]) -> Iterator[tuple[str, int, bytes]]:
        for part in self._parts:
            if isinstance(part, Path):
                yield from (found[1:] for found in _salvaged(part) if found[1] in topics)
            elif chosen := [found for found in part.connections if found.topic in topics]:
                stream = part.messages(chosen)
                while True:
                    with library_errors("bag"):
                        found = next(stream, None)
                    if found is None:
                        break
                    yield found[0].topic, found[1], found[2]

    def _open(self, reader: Any) -> None:
        self._parts.append(reader)
        for found in reader.connections:
            self._count(found.topic, found.msgtype, found.msgcount)

    def _salvage(self, file: Path) -> None:
        self.cut_short = True
        self._parts.append(file)
        for kind, topic, _, _ in _salvaged(file):
            self._count(topic, kind, 1)

    def _count(self, topic: str, kind: str, count: int) -> None:
        if count:
            self.types[topic], self.counts[topic] = kind, self.counts.get(topic, 0) + count


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    # A recorder that is stopped while compressing leaves both forms, and the plain one is whole.
    files = [
        file
        for file in path.iterdir()
        if re.search(r"\.(db3|mcap)(\.zstd?)?$", file.name)
        and not (".zst" in file.suffix and file.with_suffix("").exists())
    ]
    if not files:
        raise ValueError("the folder has no .db3 or .mcap file")
    return sorted(files, key=lambda file: [int(digits) for digits in re.findall(r"\d+", file.name)])


def _with_its_suffix(file: Path, scratch: Path) -> Path:
    """rosbags goes by the suffix."""
    suffix = {b"S": ".db3", b"\x89": ".mcap"}.get(head_of(file)[:1], file.suffix)
    if file.suffix == suffix:
        return file
    (link := scratch / (file.name + suffix)).symlink_to(file.resolve())
    return link


def _is_cut_short(file: Path) -> bool:
    with file.open("rb") as stream:
        if stream.read(len(MCAP)) != MCAP:
            return False
        stream.seek(-len(MCAP), io.SEEK_END)
        return stream.read() != MCAP


def _salvaged(file: Path) -> Iterator[tuple[str, str, int, bytes]]:
    """Yield (type, topic, time, data) from an MCAP file with no index, as far as it goes."""
    records, reader = (require(f"mcap.{name}", "logs") for name in ("records", "stream_reader"))
    schemas, channels = {}, {}
    for block in _blocks(file):
        with suppress(Exception):  # each block ends without a footer, or in mid-record
            for record in reader.StreamReader(io.BytesIO(block), skip_magic=True).records:
                if isinstance(record, records.Schema):
                    schemas[record.id] = record.name
                elif isinstance(record, records.Channel):
                    channels[record.id] = schemas.get(record.schema_id, ""), record.topic
                elif isinstance(record, records.Message):
                    kind, topic = channels[record.channel_id]
                    yield kind, topic, record.log_time, record.data


def _blocks(file: Path) -> Iterator[bytes]:
    """Yield each record, and of a chunk its contents. The library would drop half a chunk."""
    with file.open("rb") as stream:
        stream.seek(len(MCAP))
        while len(head := stream.read(9)) == 9 and head[0]:
            size = min(struct.unpack("<Q", head[1:])[0], MAX_BYTES)
            body = stream.read(size)
            if head[0] != CHUNK:
                if len(body) == size:
                    yield head + body
            elif len(body) > 44:
                codec = body[32 : 32 + struct.unpack_from("<I", body, 28)[0]]
                yield _whole_records(_inflated(codec, body[40 + len(codec) :]))


def _inflated(codec: bytes, data: bytes) -> bytes:
    if not codec:
        return data
    source = io.BytesIO(data)
    blocks: list[bytes] = []
    stream = require("lz4.frame", "logs").open(source) if codec == b"lz4" else zstd_reader(source)
    with suppress(Exception):  # what came before the cut is good
        while len(blocks) < MAX_BYTES // 1024 and (block := stream.read(1024)):
            blocks.append(block)
    return b"".join(blocks)


def _whole_records(data: bytes) -> bytes:
    end = 0
    while end + 9 <= len(data):
        following = end + 9 + struct.unpack_from("<Q", data, end + 1)[0]
        if following > len(data) or not data[end]:
            break
        end = following
    return data[:end]
