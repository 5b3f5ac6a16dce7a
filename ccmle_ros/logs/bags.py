"""ROS 1 and ROS 2 bags, through rosbags."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ccmle_ros.inputs.checks import require, unknown
from ccmle_ros.inputs.drops import Drops
from ccmle_ros.logs.log import Log, LogOptions
from ccmle_ros.sensing.driving import Command
from ccmle_ros.sensing.gps import Fix
from ccmle_ros.sensing.pose import Pose

FIXES = ("sensor_msgs/msg/NavSatFix",)
POSES = (
    "nav_msgs/msg/Odometry",
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
)
COMMANDS = ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped")


def read_bag(path: Path, options: LogOptions) -> Log:
    """Read the fixes, or the poses and commands, in the order in which they were recorded."""
    with ExitStack() as stack:
        readers, deserialize = _open(path, stack)
        connections = [(reader, found) for reader in readers for found in reader.connections]
        types = {found.topic: found.msgtype for _, found in connections if found.msgcount}
        mode, topics = _choose(types, options)
        log = Log(mode, f"bag, {' and '.join(topics)}", Drops())
        for reader in readers:
            chosen = [found for found in reader.connections if found.topic in topics]
            with _reporting_damage():
                for connection, received, data in reader.messages(chosen) if chosen else ():
                    try:
                        message = deserialize(data, connection.msgtype)
                    except Exception:  # rosbags passes on whatever its parsers raise
                        log.skipped["unreadable"] += 1
                        continue
                    _add(log, message, connection.msgtype, received * 1e-9)
    return log


def _add(log: Log, message: Any, kind: str, received: float) -> None:
    if kind not in FIXES:
        log.arrivals.append(received)
    if kind in COMMANDS:
        log.motion.append(Command.from_message(message))
        return
    t = message.header.stamp.sec + message.header.stamp.nanosec * 1e-9
    if not t:
        t = received
        log.notes.add("some stamps are zero; the time of recording is used for those")
    if kind in FIXES:
        log.fixes.append(Fix.from_message(message, t))
    else:
        log.motion.append(Pose.from_message(message, t))


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # rosbags passes on whatever its storage and codecs raise
        raise ValueError(f"the bag cannot be read: {' '.join(str(error).split())}") from None


def _open(path: Path, stack: ExitStack) -> tuple[list[Any], Any]:
    types = require("rosbags.typesys", "logs")
    paths = [path]
    if path.is_dir() and not (path / "metadata.yaml").exists():
        paths = [*path.glob("*.db3"), *path.glob("*.mcap")]
        paths.sort(key=lambda part: [int(digits) for digits in re.findall(r"\d+", part.name)])
        if not paths:
            raise ValueError("the folder has no metadata.yaml, .db3 or .mcap file")
    ros1 = False
    if not path.is_dir():
        with path.open("rb") as file:
            ros1 = file.read(7) == b"#ROSBAG"
    reader = require("rosbags.rosbag1" if ros1 else "rosbags.rosbag2", "logs").Reader
    with _reporting_damage():
        readers = [stack.enter_context(reader(part)) for part in paths]
    # The standard definitions serve, so a bag need not carry its own.
    if ros1:
        return readers, types.get_typestore(types.Stores.ROS1_NOETIC).deserialize_ros1
    return readers, types.get_typestore(types.Stores.ROS2_HUMBLE).deserialize_cdr


def _choose(types: dict[str, str], options: LogOptions) -> tuple[str, list[str]]:
    """Return the mode and its topics."""
    mode = options.mode
    if mode in ("transitions", "outcomes"):
        raise ValueError("for a bag, --mode must be gps, commands or grid")
    kinds = {"auto": FIXES + POSES, "gps": FIXES}.get(mode, POSES)
    if mode == "auto" and not options.topic:
        kinds = FIXES if FIXES[0] in types.values() and not options.command_topic else kinds
    topic = _topic(types, POSES if options.command_topic else kinds, options.topic, "--topic")
    if types[topic] in FIXES:
        return "gps", [topic]
    commanded = any(kind in COMMANDS and "cmd" in name for name, kind in types.items())
    if mode == "grid" or (mode == "auto" and not commanded and not options.command_topic):
        return "grid", [topic]
    return "commands", [topic, _topic(types, COMMANDS, options.command_topic, "--command-topic")]


def _topic(types: dict[str, str], kinds: tuple[str, ...], given: str, flag: str) -> str:
    found = [topic for topic, kind in types.items() if kind in kinds]
    wanted = " or ".join(kind.rpartition("/")[2] for kind in kinds)
    if not found:
        raise ValueError(f"the bag has no {wanted} messages; it has {', '.join(types) or 'none'}")
    if given:
        named = [topic for topic in found if topic.lstrip("/") == given.lstrip("/")]
        if not named:
            raise ValueError(f"{flag}: {unknown(f'{wanted} topic', given, found)}")
        return named[0]
    # Goals are poses too, and measured velocities are twists: the usual names settle that.
    usual = [topic for topic in found if topic in ("/odom", "/cmd_vel")]
    if len(usual or found) > 1:
        raise ValueError(f"several topics have {wanted}; choose with {flag}: {', '.join(found)}")
    return (usual or found)[0]
