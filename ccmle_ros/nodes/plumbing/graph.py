"""What the ROS graph says about a node's topics: who is there, and what may be amiss."""

from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Any

from rclpy.node import Node, NodeNameNonExistentError
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from ccmle_ros.sensing.pose import NOT_THE_ROBOT

UNNAMED = "_NODE_NAME_UNKNOWN_"  # for a moment, while a node is being discovered


@dataclass
class Input:
    """A topic that a node listens to, with the types that it takes there by name."""

    name: str
    topic: str  # in full, after remapping
    kinds: dict[str, Any]
    qos: Any
    main: bool

    def kind_of(self, type_name: str) -> Any:
        """Return the message class of a type as the graph names it, or None if it is not taken."""
        return self.kinds.get(type_name.rpartition("/")[2])


def mismatches(node: Node, wanted: Input) -> list[str]:
    """Name the publishers that cannot be heard. Unlike a QoS event, this clears with them."""
    found, topic = [], wanted.topic
    for publisher in node.get_publishers_info_by_topic(topic):
        offered = publisher.qos_profile
        if not wanted.kind_of(publisher.topic_type):
            found.append(f"wrong type on {topic}: {publisher.topic_type}")
        elif (offered.reliability, wanted.qos.reliability) == (
            ReliabilityPolicy.BEST_EFFORT,
            ReliabilityPolicy.RELIABLE,
        ):
            found.append(
                f"incompatible QoS on {topic}: its publisher is best-effort; set "
                f"qos_overrides.{topic}.subscription.reliability to best_effort"
            )
        elif (offered.durability, wanted.qos.durability) == (
            DurabilityPolicy.VOLATILE,
            DurabilityPolicy.TRANSIENT_LOCAL,
        ):
            found.append(f"incompatible QoS on {topic}: its publisher is not latched")
    return found


def absence(node: Node, wanted: Input) -> str:
    """Say why a topic may be silent, and which other topics could be the right one."""

    def likeness(topic: str) -> float:
        ending = SequenceMatcher(None, topic.rpartition("/")[2], wanted.topic.rpartition("/")[2])
        return ending.ratio() + SequenceMatcher(None, topic, wanted.topic).ratio()

    # Arrays of numbers are used for everything, so there the name must be the same too.
    generic = any(name.endswith("MultiArray") for name in wanted.kinds)
    similar = [
        topic
        for topic, types in node.get_topic_names_and_types()
        if topic != wanted.topic and any(map(wanted.kind_of, types))
        if (topic.endswith(f"/{wanted.name}") or not generic) and node.count_publishers(topic)
        if not NOT_THE_ROBOT.search(topic)
    ]
    cause = "is silent" if node.count_publishers(wanted.topic) else "has no publisher"
    best = sorted(similar, key=likeness, reverse=True)[:4]
    hint = f" (similar: {', '.join(best)}; remap `{wanted.name}` to use one)" if best else ""
    return f"{wanted.topic} {cause}{hint}"


def is_fed_by_a_sensor(node: Node, wanted: Input) -> bool:
    """Return whether one of our nodes publishes there. It is silent when the robot rests."""
    names = {publisher.node_name for publisher in node.get_publishers_info_by_topic(wanted.topic)}
    ours = any(name.startswith("ccmle_") for name in names - {"ccmle_simulator"})
    return ours and wanted.name in ("state", "transition")


def workers(node: Node, publisher: Any) -> int:
    """Return how many subscribers a publisher has, not counting any that may be a viewer."""
    listeners = node.get_subscriptions_info_by_topic(publisher.topic_name)
    onlookers = sum(listener.node_name in ("ccmle_viewer", UNNAMED) for listener in listeners)
    return int(publisher.get_subscription_count()) - onlookers


def has_estimator(node: Node, topic: str) -> bool | None:
    """Return whether an estimator, under any name, subscribes to a topic. None: too soon to say."""
    unsure = False
    for listener in node.get_subscriptions_info_by_topic(topic):
        name, namespace = listener.node_name, listener.node_namespace
        try:
            services = node.get_service_names_and_types_by_node(name, namespace)
        except (NodeNameNonExistentError, RuntimeError):
            unsure = unsure or name == UNNAMED
            continue
        if {"save", "reset"} <= {service.rpartition("/")[2] for service, _ in services}:
            return True
    return None if unsure else False


def nav2_shares(node: Node, goal: str, plan: str) -> list[str]:
    """Return those of a planner's two topics that Nav2, or another planner, uses too."""
    listeners = node.get_subscriptions_info_by_topic(goal)
    shared = {
        goal: any(listener.node_name == "bt_navigator" for listener in listeners),
        plan: any(
            publisher.node_name not in (node.get_name(), UNNAMED)
            for publisher in node.get_publishers_info_by_topic(plan)
        ),
    }
    return [topic for topic, found in shared.items() if found]


def describe(node: Node, settings: dict[str, Any]) -> str:
    """Return one line with a node's topics and settings."""

    def listed(ends: Any) -> str:
        topics = dict.fromkeys(end.topic_name for end in ends)
        usual = ("/parameter_events", "/diagnostics", "/clock")
        return ", ".join(topic for topic in topics if topic not in usual and "/_" not in topic)

    values = ", ".join(f"{name} {value}" for name, value in settings.items() if value != "")
    return f"in: {listed(node.subscriptions)}; out: {listed(node.publishers)}; {values}"
