import json
import subprocess
import sys
from functools import partial

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.action import ActionClient, ActionServer
from rclpy.task import Future
from std_msgs.msg import String

from ccmle_ros.bringup.processes import stop

Fibonacci = pytest.importorskip("test_msgs.action").Fibonacci
ABORT, SUCCEED, GO_ON = range(3)


class Skill:
    """A real action server, which like Nav2's aborts its goal when it accepts another."""

    def __init__(self, probe, name):
        self.probe, self.running = probe, None
        self.server = ActionServer(
            probe.node, Fibonacci, name, self.execute, handle_accepted_callback=self.accept
        )
        self.client = ActionClient(probe.node, Fibonacci, name)
        probe.until(self.client.server_is_ready)

    def accept(self, goal):
        if self.running:
            self.running.abort()
            self.replaced.set_result(None)
        self.running, self.replaced = goal if goal.request.order == GO_ON else None, Future()
        goal.execute(partial(self.execute, self.replaced))

    async def execute(self, replaced, goal):
        if goal.request.order == GO_ON:
            await replaced
        else:
            goal.succeed() if goal.request.order == SUCCEED else goal.abort()
        return Fibonacci.Result()

    def attempt(self, *orders):
        for order in orders:
            sent = self.client.send_goal_async(Fibonacci.Goal(order=order))
            self.probe.until(sent.done)
            if order != GO_ON:
                self.probe.until(sent.result().get_result_async().done)

    def watched(self):
        topic = f"{self.probe.namespace}/{self.client._action_name}/_action/status"
        listeners = self.probe.node.get_subscriptions_info_by_topic(topic)
        return any(listener.node_name == "ccmle_skills" for listener in listeners)


def counted(probe, goals):
    probe.until(lambda: int(probe.status("skills")["goals counted"] or -1) >= goals)
    status = probe.status("skills")
    assert int(status["goals counted"]) == goals
    return status


def test_a_real_action_that_gets_worse_is_named_and_no_goal_counts_twice(probe, tmp_path):
    checkpoint = str(tmp_path / "skills.json")
    probe.listen("probabilities", DiagnosticArray)
    system = probe.start_system("skills", checkpoint=checkpoint, silence=0.1)
    dock, follow = Skill(probe, "dock_robot"), Skill(probe, "nav/follow_path")
    probe.until(lambda: dock.watched() and follow.watched())
    for skill, goals in ((dock, 1), (follow, 2)):
        skill.attempt(SUCCEED)
        counted(probe, goals)
    dock.attempt(*[SUCCEED] * 29)
    follow.attempt(*[GO_ON] * 20, SUCCEED)
    status = counted(probe, 32)
    assert (status["level"], status["goals replaced"]) == (DiagnosticStatus.OK, "20")
    dock.attempt(*[ABORT] * 6)
    warning = "dock_robot succeeds 0% of the time; it used to be 100%"
    assert counted(probe, 38)["message"] == warning
    probe.until(lambda: len(probe.heard["probabilities"][-1].status) == 2)
    rows = {row.name: row for row in probe.heard["probabilities"][-1].status}
    assert [(value.key, value.value) for value in rows["nav/follow_path"].values[:3]] == [
        ("succeeded", "1.0000"),
        ("aborted", "0.0000"),
        ("canceled", "0.0000"),
    ]

    stop([system])
    probe.start_system("skills", checkpoint=checkpoint)
    probe.until(lambda: int(probe.status("skills")["inputs"]) >= 2)
    assert counted(probe, 38)["message"] == warning
    dock.attempt(*[SUCCEED] * 15)
    assert counted(probe, 53)["level"] == DiagnosticStatus.OK
    assert warning in probe.said()


def test_outcomes_by_name_warn_as_their_table_does_when_replayed(probe, tmp_path):
    attempts = [("pick", "ok"), ("place", "ok")] * 40 + [("pick", "dropped"), ("place", "ok")] * 8
    probe.start("skills")
    for text in [" ".join(attempt) for attempt in attempts] + ["nonsense"]:
        probe.publisher("outcome", String).publish(String(data=text))
    probe.until(lambda: probe.status("skills")["dropped: malformed"] == "1")
    lines = [f"{t},{skill},{result}\n" for t, (skill, result) in enumerate(attempts)]
    (tmp_path / "log.csv").write_text("time,skill,result\n" + "".join(lines))
    script = "import sys; from ccmle_ros.cli.main import main; sys.exit(main())"
    command = [sys.executable, "-c", script, "replay", "log.csv", "--json"]
    (warning,) = json.loads(subprocess.check_output(command, cwd=tmp_path))["warnings"]
    assert probe.status("skills")["message"] == f"{warning['text']}; dropping input"

    assert probe.set("skills", "min_success", 0.999).successful
    assert not probe.set("skills", "min_success", 2.0).successful
