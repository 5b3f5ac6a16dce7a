"""ccmle_skills: the goals of every ROS action in; their success rates and warnings out."""

from functools import partial
from typing import Any

from action_msgs.msg import GoalStatusArray
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Header, String

from ccmle_ros.inputs.clock import seconds_of
from ccmle_ros.monitors.skills.attempts import read_outcome
from ccmle_ros.monitors.skills.goals import STATUS_SUFFIX, STATUS_TYPE, unpack_goals
from ccmle_ros.monitors.skills.monitor import SkillsMonitor, SkillsSettings, Statuses, skills_file
from ccmle_ros.monitors.skills.rows import MAX_SKILLS
from ccmle_ros.nodes.plumbing import messages, parameters
from ccmle_ros.nodes.plumbing.health import Problem
from ccmle_ros.nodes.plumbing.ports import EVERY, LATCHED, STREAM, ExtraSubscription, Ports
from ccmle_ros.nodes.plumbing.settings import SavingSettings
from ccmle_ros.nodes.topics.outputs import Outputs

# A server latches its status. A bag that is played may not.
STATUS_PROFILES = (QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL), STREAM)


class SkillsNode(Node):
    """It only listens to the robot. A skill gets its row with its first result."""

    finished = False
    main_settings = ("min_success", "checkpoint")

    def __init__(self) -> None:
        super().__init__("ccmle_skills")
        saving = parameters.declare(self, SavingSettings)
        settings = parameters.declare(self, SkillsSettings)
        self.ports = ports = Ports(self, saving.silence)
        self._monitor = monitor = SkillsMonitor(settings, ports.monitoring.events)
        file = skills_file(saving.checkpoint) if saving.checkpoint else None
        ports.monitoring.run(monitor, file, saving.checkpoint_period)
        ports.health.extra, ports.health.resting = self._diagnose, lambda: True
        self._outputs, self._described = Outputs(self, ports, MAX_SKILLS), monitor.rows.estimator
        self._outputs.describe(self._described)
        self._records = ports.output(DiagnosticArray, "skill_records", LATCHED)
        self._watched: dict[str, list[ExtraSubscription]] = {}  # by skill
        self._unpublished = {"tables", "records"}
        monitor.listener = lambda attempt: self._unpublished.update(("tables", "records"))
        ports.input(String, "outcome", EVERY, self._on_outcome)
        ports.housekeeping.add(0.25, self._tick)
        ports.housekeeping.add(1.0, self._publish_records)
        parameters.on_change(self, settings, lambda new: monitor.set_limits(new, self._now()))

    def close(self) -> None:
        """Do nothing: the ports save the monitor."""

    def _now(self) -> float:
        return seconds_of(self.get_clock().now().to_msg())

    def _find_actions(self) -> None:
        home = self.get_namespace().rstrip("/") + "/"
        for topic, types in self.get_topic_names_and_types():
            ours = topic.startswith(home) and topic.endswith(STATUS_SUFFIX) and STATUS_TYPE in types
            skill = topic.removesuffix(STATUS_SUFFIX).removeprefix(home).lstrip("/")
            if ours and skill not in self._watched and len(self._watched) < 10 * MAX_SKILLS:
                handle = self.ports.guard(partial(self._on_status, skill))
                self._watched[skill] = [
                    ExtraSubscription(self, topic, qos, handle, raw=True) for qos in STATUS_PROFILES
                ]
                self.get_logger().info(f"watching {skill}")
        for skill, subscriptions in self._watched.items():
            served = any([subscription.follow(GoalStatusArray) for subscription in subscriptions])  # noqa: C419
            self._monitor.see_server(skill, served, self._now())

    def _on_status(self, skill: str, data: bytes) -> None:
        self._take(Statuses(self._now(), skill, unpack_goals(data)))

    def _on_outcome(self, message: Any) -> None:
        self._take(read_outcome(message.data, self._now()))

    def _take(self, reading: Any) -> None:
        self.ports.health.heard()
        self.ports.monitoring.changed()
        self._monitor.update(reading)

    def _tick(self) -> None:
        self._find_actions()
        self._monitor.watch(self._now())
        estimator = self._monitor.rows.estimator
        if estimator is not self._described:
            self._outputs.describe(estimator)
            self._described = estimator
            self._unpublished |= {"tables", "records"}
        if "tables" in self._unpublished:
            self._unpublished.remove("tables")
            self._outputs.publish(estimator.time)
        self._outputs.catch_up(Header(stamp=self.get_clock().now().to_msg()))

    def _publish_records(self) -> None:
        if "records" in self._unpublished:
            self._unpublished.remove("records")
            records = [skill.record() for skill in self._monitor.skills.values()]
            self._records.publish(messages.skill_records(self, records))

    def _diagnose(self) -> tuple[list[Problem], dict[str, Any]]:
        monitor = self._monitor
        return [], {"actions": len(self._watched), "skills": len(monitor.rows.results)} | {
            f"goals {kind}": sum(goals.counts[kind] for goals in monitor.goals.values())
            for kind in ("counted", "replaced", "unclear")
        }
