"""The eleven rows of the paper's overview table, with the figures that it reports."""

import math
from functools import partial

from ccmle_ros.scenarios.experiments import runs
from ccmle_ros.scenarios.experiments.experiment import Experiment, Measure


def _error(label: str, ccmle: float, counting: float) -> Measure:
    return Measure(label, {"CCMLE": ccmle, "counting": counting})


def _reward(paper: dict[str, float]) -> tuple[Measure]:
    return (Measure("mean reward", paper, gain=True),)


_LISTED = (
    Experiment(
        "patrol_slow",
        "Patrol: a slow switch",
        partial(runs.patrol_learning, "slow", 200),
        (_error("mean error", 0.03, 0.11), _error("max error", 0.18, 0.41)),
    ),
    Experiment(
        "patrol_fast",
        "Patrol: twice as fast as ε allows",
        partial(runs.patrol_learning, "fast", 100),
        (_error("mean error", 0.06, 0.12),),
    ),
    Experiment(
        "patrol_sudden",
        "Patrol: a sudden switch at t = 20",
        partial(runs.patrol_learning, "sudden", 71),
        (Measure("mean error", {"CCMLE": 0.1, "counting": 0.16}, steps=slice(21, 71)),),
    ),
    Experiment(
        "patrol_planning",
        "Patrol: the four walls in turn",
        runs.patrol_planning,
        (Measure("walls reached", {"CCMLE": 38, "counting": 18}, gain=True),),
    ),
    Experiment(
        "periodic_full",
        "Periodic: every observation kept",
        partial(runs.periodic, False),
        (_error("mean error", 0.06, 0.28),),
        truth="truth",
    ),
    Experiment(
        "periodic_forgetful",
        "Periodic: a window of 1/ε",
        partial(runs.periodic, True),
        (Measure("mean error", {"CCMLE": 0.05, "sliding window": 0.14}),),
        truth="truth",
    ),
    Experiment(
        "two_state_greedy",
        "Two states: no bonus",
        partial(runs.two_state, 0.0),
        _reward({"CCMLE": 1, "counting": 1}),
    ),
    Experiment(
        "two_state_bonus",
        "Two states: β = 3/√2",
        partial(runs.two_state, 3 / math.sqrt(2)),
        _reward({"CCMLE": 1.15, "always red": 0.88, "perfect knowledge, p > 2/3": 1.2}),
    ),
    Experiment("bandit", "Five-armed bandit", runs.bandit, _reward({"CCMLE": 1.25, "counting": 1})),
    Experiment(
        "wind_correct",
        "Wind: ε = 0.05, a correct bound",
        partial(runs.wind, 0.05),
        (_error("max error", 0.21, 0.4),),
    ),
    Experiment(
        "wind_incorrect",
        "Wind: ε = 0.03, too low a bound",
        partial(runs.wind, 0.03),
        (_error("max error", 0.21, 0.4),),
    ),
)
EXPERIMENTS = {experiment.name: experiment for experiment in _LISTED}
