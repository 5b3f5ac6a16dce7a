import struct

import pytest

from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.monitors.skills.goals import Goal, Goals, unpack_goals
from ccmle_ros.monitors.skills.monitor import Statuses
from test.attempts import new_monitor

EXECUTING, CANCELING, SUCCEEDED, CANCELED, ABORTED = range(2, 7)


def results(*messages, gap=0.01, goals=None):
    goals = goals or Goals()
    listed = [[Goal(str(n), n, status) for n, status in enumerate(one)] for one in messages]
    return [end.result for t, one in enumerate(listed) for end in goals.update(one, t * gap)]


def test_a_goal_counts_once():
    assert results([EXECUTING], [ABORTED], [ABORTED, EXECUTING], *[[ABORTED, CANCELED]] * 3) == [
        "aborted",
        "canceled",
    ]


def test_a_goal_that_is_replaced_is_no_failure_unless_both_ran_for_long():
    nav2 = [EXECUTING], [EXECUTING, EXECUTING], [ABORTED, EXECUTING], [ABORTED, SUCCEEDED]
    assert results(*nav2) == ["succeeded"]
    assert results(*nav2, gap=30) == ["aborted", "succeeded"]


def test_goals_that_ended_unseen_count_only_where_none_can_have_been_replaced():
    assert results([SUCCEEDED, SUCCEEDED, ABORTED]) == ["succeeded", "succeeded", "aborted"]
    assert results([ABORTED, ABORTED, SUCCEEDED]) == []
    results([SUCCEEDED] * 5, goals=(known := Goals()))
    later = [SUCCEEDED] * 5 + [ABORTED, SUCCEEDED]
    assert results(later, goals=Goals(known.state())) == ["aborted", "succeeded"]


def test_one_goal_may_replace_both_the_running_and_the_pending_one():
    waiting = [EXECUTING] * 2, [EXECUTING, ABORTED, EXECUTING], [ABORTED, ABORTED, EXECUTING]
    assert results(*waiting) == []


def test_on_a_server_that_runs_goals_side_by_side_an_abort_is_a_failure():
    ends = [SUCCEEDED] * 6 + [ABORTED]
    messages = [ends[:done] + [EXECUTING] * 2 for done in range(8)]
    assert results(*messages) == ["succeeded"] * 6 + ["aborted"]


def test_on_a_server_that_never_ran_two_goals_the_abort_came_before_the_next_goal():
    retried = [EXECUTING], [ABORTED, EXECUTING], [ABORTED, SUCCEEDED]
    assert results(*retried) == ["aborted", "succeeded"]


def test_an_abort_after_a_request_to_cancel_is_a_cancellation():
    assert results([EXECUTING], [CANCELING], [ABORTED]) == ["canceled"]


def served(monitor, number, seconds, status):
    """Let a goal begin at its number's own time, and end unless the status is None."""
    began = 1000.0 * number
    before = [Goal(str(number - 1), began - 1000, SUCCEEDED)] * bool(number)
    monitor.update(Statuses(began, "dock", [*before, Goal(str(number), began, EXECUTING)]))
    monitor.watch(began + seconds)
    if status:
        monitor.update(Statuses(began + seconds, "dock", [Goal(str(number), began, status)]))


def test_a_goal_that_runs_far_longer_than_any_before_is_hung_while_it_runs():
    monitor = new_monitor()
    for number in range(20):
        served(monitor, number, 20, SUCCEEDED)
    served(monitor, 20, 50, None)
    assert not monitor.events.history
    monitor.watch(20_070)
    assert monitor.events.held("hung", "dock").start == 20_060


@pytest.mark.parametrize(
    ("before", "causes"), [(SUCCEEDED, {"hung", "decline"}), (CANCELED, set())]
)
def test_goals_that_hang_until_cancelled_are_a_fault_unless_they_always_did(before, causes):
    monitor = new_monitor()
    for number in range(70):
        served(monitor, number, *((20, before) if number < 60 else (180, CANCELED)))
    assert {cause for cause, _ in monitor.events.holding} == causes


def test_a_server_that_dies_with_a_goal_is_down_and_the_goal_counts():
    monitor = new_monitor()
    served(monitor, 0, 5, SUCCEEDED)
    monitor.see_server("dock", False, 10)
    assert not monitor.events.history
    served(monitor, 1, 5, None)
    monitor.see_server("dock", False, 1010)
    monitor.see_server("dock", True, 1030)
    assert [(one.cause, one.start, one.end) for one in monitor.events.history] == [
        ("down", 1010, 1030)
    ]
    assert monitor.rows.totals("dock")["aborted"] == 1


@pytest.mark.parametrize("count", [0, 1, 3])
def test_a_serialised_status_reads_as_rclpy_reads_it(count):
    serialization = pytest.importorskip("rclpy.serialization")
    from action_msgs.msg import GoalStatus, GoalStatusArray

    message = GoalStatusArray(status_list=[GoalStatus(status=n + 2) for n in range(count)])
    for n, one in enumerate(message.status_list):
        one.goal_info.goal_id.uuid, one.goal_info.stamp.sec = [n + 1] * 16, 100 + n
    data = serialization.serialize_message(message)
    assert unpack_goals(data) == [Goal(f"0{n + 1}" * 16, 100 + n, n + 2) for n in range(count)]
    with pytest.raises(Dropped):
        unpack_goals(data[:4] + struct.pack("<I", count + 1) + data[8:])
