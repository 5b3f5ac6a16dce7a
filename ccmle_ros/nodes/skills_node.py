"""ccmle_skills: the goals of every ROS action in; their success rates and warnings out."""

from functools import partial
from pathlib import Path
from typing import Any

from action_msgs.msg import GoalStatusArray
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Header, String
from std_srvs.srv import Trigger

from ccmle_ros.learning.saved_file import compact
from ccmle_ros.monitors.skills.goals import (
    RESULTS,
    STATUS_SUFFIX,
    STATUS_TYPE,
    Goals,
    goals_in,
    read_outcome,
)
from ccmle_ros.monitors.skills.monitor import MAX_SKILLS, Skills, skills_file
from ccmle_ros.nodes.plumbing import messages, parameters
from ccmle_ros.nodes.plumbing.health import ERROR, WARN, Problem
from ccmle_ros.nodes.plumbing.ports import EVERY, STREAM, ExtraSubscription, Ports
from ccmle_ros.nodes.plumbing.settings import SkillsSettings
from ccmle_ros.nodes.topics.outputs import Outputs
from ccmle_ros.streaming.autosave import Autosave

# A server latches its status. A bag that is played may not.
STATUS_PROFILES = (QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL), STREAM)


class SkillsNode(Node):
    """It only listens to the robot. A skill gets its row with its first result."""

    finished = False
    main_settings = ("min_success", "checkpoint")

    def __init__(self) -> None:
        super().__init__("ccmle_skills")
        settings = parameters.declare(self, SkillsSettings)
        self._skills = skills = Skills(settings.min_success)
        self._autosave = None
        if settings.checkpoint:
            file = skills_file(Path(settings.checkpoint).expanduser())
            restore, encode = partial(file.read, skills.restore), lambda: compact(skills.state())
            self._autosave = Autosave(file, settings.checkpoint_period, restore, encode)
        self._ports = ports = Ports(self, settings.silence)
        ports.health.extra, ports.health.resting = self._diagnose, lambda: True
        self._outputs, self._described = Outputs(self, ports, MAX_SKILLS), skills.estimator
        self._outputs.describe(skills.estimator)
        self._watched: dict[str, list[ExtraSubscription]] = {}
        self._warned: set[str] = set()
        self._stale = True
        ports.input(String, "outcome", EVERY, self._on_outcome)
        self.create_service(Trigger, "~/reset", self._reset)
        ports.housekeeping.add(0.25, self._tick)
        parameters.on_change(self, settings, lambda new: skills.set_lowest(new.min_success))

    def close(self) -> None:
        """Save what is unsaved."""
        if self._autosave:
            self._autosave.close()
            if self._autosave.problem:
                self.get_logger().error(self._autosave.problem)

    def _now(self) -> float:
        return messages.seconds(self.get_clock().now().to_msg())

    def _find_actions(self) -> None:
        home = self.get_namespace().rstrip("/") + "/"
        for topic, types in self.get_topic_names_and_types():
            ours = topic.startswith(home) and topic.endswith(STATUS_SUFFIX) and STATUS_TYPE in types
            if ours and topic not in self._watched and len(self._watched) < 10 * MAX_SKILLS:
                skill = topic.removesuffix(STATUS_SUFFIX).removeprefix(home).lstrip("/")
                handle = self._ports.guard(partial(self._on_status, skill))
                self._watched[topic] = [
                    ExtraSubscription(self, topic, qos, handle) for qos in STATUS_PROFILES
                ]
                self.get_logger().info(f"watching {skill}")
        for subscriptions in self._watched.values():
            for subscription in subscriptions:
                subscription.follow(GoalStatusArray)

    def _on_status(self, skill: str, message: Any) -> None:
        self._ports.health.heard()
        goals, now = self._skills.goals.setdefault(skill, Goals()), self._now()
        self._changed()
        for result in goals.update(goals_in(message), now):
            self._skills.declare(skill, list(RESULTS.values()))
            self._skills.add(skill, result, now)

    def _on_outcome(self, message: Any) -> None:
        self._ports.health.heard()
        self._skills.add(*read_outcome(message.data), self._now())
        self._changed()

    def _changed(self) -> None:
        self._stale = True
        if self._autosave:
            self._autosave.changed()

    def _tick(self) -> None:
        self._find_actions()
        estimator = self._skills.estimator
        if estimator is not self._described:
            self._outputs.describe(estimator)
            self._described = estimator
        if self._stale:
            self._outputs.publish(estimator.time)
            self._stale = False
        self._outputs.catch_up(Header(stamp=self.get_clock().now().to_msg()))
        if self._autosave:
            self._autosave.tick()

    def _reset(self, _: Any, response: Any) -> Any:
        goals = self._skills.goals  # so that those still listed do not count again
        self._skills.reset()
        self._skills.goals = goals
        self._changed()
        response.success, response.message = True, "every skill is forgotten"
        return response

    def _diagnose(self) -> tuple[list[Problem], dict[str, Any]]:
        skills = self._skills
        warnings = {skill: text for skill in skills.results if (text := skills.warning(skill))}
        for skill in sorted(warnings.keys() - self._warned):
            self.get_logger().warning(warnings[skill])
        for skill in sorted(self._warned & skills.results.keys() - warnings.keys()):
            self.get_logger().info(f"{skill} has recovered")
        self._warned = set(warnings)
        problems = [(WARN, text) for text in warnings.values()]
        if self._autosave and self._autosave.problem:
            problems.append((ERROR, self._autosave.problem))
        return problems, {"actions": len(self._watched), "skills": len(skills.results)} | {
            f"goals {kind}": sum(goals.counts[kind] for goals in skills.goals.values())
            for kind in ("counted", "replaced", "unclear")
        }
