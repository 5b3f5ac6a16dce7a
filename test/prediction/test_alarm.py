from collections import Counter

import numpy as np
import pytest

from ccmle_ros import CCMLE, DriftAlarm, Estimator, LeastUsedAction
from ccmle_ros.scenarios import Patrol
from ccmle_ros.scenarios.offline import run


def patrol_alarms(switch):
    """Return how many visits after t = 20 each row's alarm came."""
    world = Patrol(0, switch)
    trace = run(world, Estimator(world.model, 0.01), LeastUsedAction(world.model), 200)
    rows, alarm, visits, raised = [CCMLE(5, 0.01) for _ in range(5)], DriftAlarm(), Counter(), {}
    for t, (index, outcome) in enumerate(trace.observations()):
        if index is not None:
            name = world.model.rows[index].name
            rows[index].update(outcome, t)
            visits[name] += t >= 20
            raised |= {found: visits[found] for found in alarm.check(name, rows[index])}
    return raised, alarm


def test_the_patrols_sudden_switch_is_caught_within_ten_visits_and_then_clears():
    raised, alarm = patrol_alarms("sudden")
    assert raised.keys() == {"north", "east", "south", "west"}
    assert 1 <= min(raised.values()) <= max(raised.values()) <= 10
    assert not alarm.active


def test_the_patrols_slow_switch_raises_no_alarm():
    assert not patrol_alarms("slow")[0]


def test_a_shift_between_two_mixtures_is_caught():
    random = np.random.default_rng(0)
    row, alarm, raised = CCMLE(3, 0.001), DriftAlarm(), []
    for t in range(400):
        row.update(random.choice(3, p=[0.8, 0.1, 0.1] if t < 300 else [0.1, 0.4, 0.5]))
        raised += [t] * len(alarm.check("row", row))
    assert raised
    assert 300 <= raised[0] < 340


@pytest.mark.parametrize(("epsilon", "count"), [(0.01, 1), (0.01, 4), (0, 3)])
def test_at_most_one_alarm_in_ten_thousand_when_epsilon_holds(epsilon, count):
    draws = np.random.default_rng(0).random(20_000)
    rows, alarm, alarms = [CCMLE(2, epsilon) for _ in range(count)], DriftAlarm(), 0
    for t, draw in enumerate(draws):
        rows[t % count].update(int(draw < abs((0.5 + epsilon * t) % 2 - 1)), t)
        alarms += bool(alarm.check(str(t % count), rows[t % count]))
    assert alarms <= 2
