"""ROS 1 and ROS 2 bags: which topics to learn from, and their messages as samples."""

import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ccmle_ros.inputs.checks import unknown
from ccmle_ros.inputs.clock import seconds_of
from ccmle_ros.inputs.drops import Dropped, Drops
from ccmle_ros.logs.formats.bag_storage import Bag
from ccmle_ros.logs.log import Log, LogOptions, Segment
from ccmle_ros.logs.words import LOCALISER
from ccmle_ros.monitors.skills.attempts import Attempt, read_outcome
from ccmle_ros.monitors.skills.goals import STATUS_SUFFIX, STATUS_TYPE, Goal, goals_in
from ccmle_ros.monitors.skills.monitor import Statuses
from ccmle_ros.sensing.gps import Fix
from ccmle_ros.sensing.odometry import Gyro, WheelReading
from ccmle_ros.sensing.pose import NOT_THE_ROBOT, Pose
from ccmle_ros.sensing.transforms import Transforms
from ccmle_ros.sensing.velocity import Command

FIXES = ("sensor_msgs/msg/NavSatFix",)
POSES = (
    "nav_msgs/msg/Odometry",
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
)
COMMANDS = ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped")
IMU = "sensor_msgs/msg/Imu"
ROS1_STATUS = "actionlib_msgs/msg/GoalStatusArray"
# ROS 1's ten statuses as ROS 2's. Preempted and recalled are cancelled; rejected and lost, aborted.
ROS2_STATUSES = (1, 2, 5, 4, 6, 6, 3, 3, 5, 6)
PARKED = 1.5  # metres, within which the poses are an arm's and no track


def read_bag(path: Path, options: LogOptions) -> Log:
    """Read the fixes, or the poses and commands, in the order in which they were recorded."""
    log = Log("gps", "bag", Drops())
    with ExitStack() as stack:
        bag = Bag(path, stack)
        if bag.cut_short:
            log.notes.add("the MCAP file is cut short; it was read as far as it goes")
        skills = _skill_topics(bag) if options.mode in ("auto", "skills") else []
        try:
            topics, timeline = ({}, []) if options.mode == "skills" else _choose(bag, options, log)
        except ValueError:
            if not skills or any(kind in FIXES + POSES for kind in bag.types.values()):
                raise
            topics, timeline = {}, []
        for topic, received, message in bag.messages(list(topics)) if topics else ():
            if message is None:
                log.skipped["unreadable"] += 1
            else:
                timeline.append((received, _sample(log, message, topics[topic], received)))
        places = np.array([one[1:3] for _, one in timeline if isinstance(one, Pose)] or [(0, 0)])
        parked = not timeline or (log.mode == "grid" and np.ptp(places, axis=0).max() < PARKED)
        if options.mode == "skills" or (skills and parked and not options.topic):
            return _read_skills(bag, Log("skills", "bag", Drops(), columns=skills))
        if skills:
            log.notes.add("the bag also has the results of actions; see --mode skills")
    timeline.sort(key=lambda entry: entry[0])
    log.arrivals = [received for received, _ in timeline]
    log.segments = [Segment("", [sample for _, sample in timeline])]
    log.units["position"] = "deg" if log.mode == "gps" else "m"
    return log


def _skill_topics(bag: Bag) -> list[str]:
    return [
        topic
        for topic, kind in bag.types.items()
        if (kind == STATUS_TYPE and topic.endswith(STATUS_SUFFIX))
        or kind == ROS1_STATUS
        or (kind == "std_msgs/msg/String" and topic.endswith("/outcome"))
    ]


def _read_skills(bag: Bag, log: Log) -> Log:
    if not log.columns:
        raise ValueError(
            "the bag has no action's status; in ROS 2, record it with --include-hidden-topics"
        )
    readings: list[Attempt | Statuses] = []
    for topic, received, message in bag.messages(log.columns):
        try:
            if message is None:
                raise Dropped("unreadable")
            if topic.endswith(STATUS_SUFFIX):
                skill = topic.removesuffix(STATUS_SUFFIX).lstrip("/")
                readings.append(Statuses(received, skill, goals_in(message)))
            elif bag.types[topic] == ROS1_STATUS:
                skill = topic.removesuffix("/status").lstrip("/")
                readings.append(
                    Statuses(received, skill, list(map(_ros1_goal, message.status_list)))
                )
            else:
                robot = topic.removesuffix("/outcome").strip("/")
                readings.append(read_outcome(message.data, received)._replace(robot=robot))
        except Dropped as dropped:
            log.skipped.add(dropped)
    log.segments = [Segment("", readings)]
    return log


def _ros1_goal(line: Any) -> Goal:
    return Goal(line.goal_id.id, seconds_of(line.goal_id.stamp), ROS2_STATUSES[min(line.status, 9)])


def _sample(log: Log, message: Any, kind: Any, received: float) -> Any:
    if kind is Command:
        return Command.from_message(message)
    t = seconds_of(message.header.stamp)
    if not t:
        t = received
        log.notes.add("some stamps are zero; the time of recording is used for those")
    return kind.from_message(message, t)


def _choose(
    bag: Bag, options: LogOptions, log: Log
) -> tuple[dict[str, Any], list[tuple[float, Any]]]:
    """Set the log's mode. Return what to read each topic as, and any poses that `/tf` gave."""
    mode, types = options.mode, bag.types
    if mode in ("transitions", "outcomes"):
        raise ValueError("for a bag, --mode must be gps, commands, grid or skills")
    named = {
        kind
        for topic, kind in types.items()
        if options.topic.lstrip("/") in ("", topic.lstrip("/"))
    }
    if mode == "gps" or (mode == "auto" and FIXES[0] in named and not options.command_topic):
        log.columns = [_topic(types, FIXES, options.topic, "--topic")]
        return {log.columns[0]: Fix}, []
    located, poses = _poses(bag, options, log)
    topics: dict[str, Any] = dict.fromkeys(located, Pose)
    commanded = any(kind in COMMANDS and "cmd" in name for name, kind in types.items())
    log.mode = "grid"
    if mode == "commands" or (mode == "auto" and (commanded or options.command_topic)):
        log.mode = "commands"
        topics[_topic(types, COMMANDS, options.command_topic, "--command-topic")] = Command
        others = {topic: kind for topic, kind in types.items() if topic not in topics}
        if log.columns[0] != "/odom" and not (poses and poses[-1][1].odometry):
            topics |= dict.fromkeys(
                _companion(others, POSES[0], "wheel|^/odom$", log), WheelReading
            )
        for topic in _companion(others, IMU, "^/imu(/data)?$", log):
            topics[topic] = Gyro(_follow_tf(bag, options.track, only_static=True)[0].up)
        log.columns += [topic for topic in topics if topic not in located]
    unused = [topic for topic in _pose_topics(bag) if topic not in topics]
    if unused and not options.topic:
        log.notes.add(f"using {log.columns[0]} rather than {', '.join(unused)}; --topic chooses")
    return topics, poses


def _companion(types: dict[str, str], kind: str, usual: str, log: Log) -> list[str]:
    """Return the topic of the wheels or the gyro, if it is clear which that is."""
    found = [topic for topic in types if types[topic] == kind and not re.search(LOCALISER, topic)]
    found = [topic for topic in found if re.search(usual, topic)][:1] or found
    if len(found) > 1:
        log.notes.add(f"none of {', '.join(found)} is used, since it is unclear which to")
    return found if len(found) == 1 else []


def _pose_topics(bag: Bag) -> dict[str, str]:
    return {
        topic: kind
        for topic, kind in sorted(bag.types.items())
        if kind in POSES and not NOT_THE_ROBOT.search(topic) and bag.counts[topic] > 1
    }


def _poses(bag: Bag, options: LogOptions, log: Log) -> tuple[list[str], list[tuple[float, Any]]]:
    """Prefer a localiser's topic, then `/tf` from the map, then odometry, then `/tf` from there."""
    given = options.topic
    own = _pose_topics(bag)
    located = {topic: kind for topic, kind in own.items() if re.search(LOCALISER, topic)}
    tree, poses = None, list[tuple[float, Any]]()
    if given.strip("/") == "tf" or not (given or located):
        tree, poses = _follow_tf(bag, options.track)
    if tree and tree.root and (given or not own or "odom" not in tree.root):
        topics, log.columns = [], [f"/tf ({tree.root} to {tree.chain[0]})"]
        poses = [entry for entry in poses if entry[1].frame == tree.root]
    elif tree and not own and "/tf" in bag.types:
        raise ValueError(
            "/tf leads from no map or odom to a base_link; name the frame with --track"
        )
    else:
        topics, poses = (
            [_topic(bag.types if given else located or own or bag.types, POSES, given, "--topic")],
            [],
        )
        log.columns = topics.copy()
    return topics, poses


def _follow_tf(
    bag: Bag, base: str, only_static: bool = False
) -> tuple[Transforms, list[tuple[float, Any]]]:
    """Return the frames, and each pose with when it was recorded. Static links hold throughout."""
    topics = [topic for topic, kind in bag.types.items() if kind == "tf2_msgs/msg/TFMessage"]
    tree, poses = Transforms(base), []
    try:
        for static in (True,) if only_static else (True, False):
            chosen = [topic for topic in topics if topic.endswith("static") == static]
            for _, received, message in bag.messages(chosen) if chosen else ():
                found = tree.update(message, static, received) if message else []
                poses += [(received, pose) for pose in found]
    except ValueError as error:
        if not only_static:
            raise ValueError(f"/{error}; choose with --track") from None
    return tree, poses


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
