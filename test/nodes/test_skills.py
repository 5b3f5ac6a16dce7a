import json
from functools import partial

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.action import ActionClient, ActionServer
from rclpy.task import Future
from std_msgs.msg import String

from ccmle_ros.bringup.processes import stop
from ccmle_ros.cli.main import main
from test.attempts import trips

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
    warning = "dock_robot succeeded in 0 of its last 6 tries; it used to in 100%"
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
    assert probe.said().count("decline: dock_robot succeeded in 0") == 1


def test_a_live_run_and_a_replay_give_the_same_events(probe, tmp_path, capsys):
    attempts = [
        one._replace(result="failed", reason="shut") if 300 < n < 340 and n % 3 else one
        for n, one in enumerate(trips(0, 450, slow_from=400))
    ]
    fields = ("skill", "result", "reason", "place", "seconds")
    rows = [{name: getattr(one, name) for name in fields} for one in attempts]
    probe.listen("events", DiagnosticArray)
    probe.start("skills")
    for text in [*map(json.dumps, rows), "nonsense"]:
        probe.publisher("outcome", String).publish(String(data=text))
    probe.until(lambda: probe.status("skills")["dropped: malformed"] == "1")

    lines = [",".join(map(str, (t, *row.values()))) for t, row in enumerate(rows)]
    (tmp_path / "log.csv").write_text("\n".join([",".join(("time", *fields)), *lines]))
    outputs = ["--out", str(tmp_path / "out.csv"), "--plot", str(tmp_path / "out.png")]
    assert main(["replay", str(tmp_path / "log.csv"), "--json", *outputs]) == 0
    replayed = json.loads(capsys.readouterr().out)["events"]
    assert [(one["cause"], one["end"] is None) for one in replayed] == [
        ("decline", False),
        ("slow", True),
    ]
    expected = [(one["text"], one["values"], one["end"] is None) for one in replayed]
    probe.until(lambda: [(e.text, e.values, e.end is None) for e in probe.events()] == expected)

    assert probe.set("skills", "min_success", 0.999).successful
    assert not probe.set("skills", "min_success", 2.0).successful
