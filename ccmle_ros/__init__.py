"""Learn, while a robot runs, how the outcomes of its actions are changing.

The names in `__all__` are the public library. Modules inside the package are not.
They load on first use, so that a node can catch Ctrl-C before it has imported NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ccmle_ros.estimation.summary import ConvergenceError as ConvergenceError
    from ccmle_ros.learning.ccmle import CCMLE as CCMLE
    from ccmle_ros.learning.estimator import Estimator as Estimator
    from ccmle_ros.model import Model as Model
    from ccmle_ros.model import ModelError as ModelError
    from ccmle_ros.planning.learning_policies import LeastUsedAction as LeastUsedAction
    from ccmle_ros.planning.learning_policies import OptimalLearning as OptimalLearning
    from ccmle_ros.planning.planner import Planner as Planner
    from ccmle_ros.planning.station import StationKeeper as StationKeeper
    from ccmle_ros.prediction.alarm import DriftAlarm as DriftAlarm
    from ccmle_ros.prediction.baselines import Counting as Counting
    from ccmle_ros.prediction.baselines import ExponentialForgetting as ExponentialForgetting
    from ccmle_ros.prediction.baselines import SlidingWindow as SlidingWindow
    from ccmle_ros.scenarios.world import World as World

_HOMES = {
    "CCMLE": "learning.ccmle",
    "ConvergenceError": "estimation.summary",
    "Counting": "prediction.baselines",
    "DriftAlarm": "prediction.alarm",
    "Estimator": "learning.estimator",
    "ExponentialForgetting": "prediction.baselines",
    "LeastUsedAction": "planning.learning_policies",
    "Model": "model",
    "ModelError": "model",
    "OptimalLearning": "planning.learning_policies",
    "Planner": "planning.planner",
    "SlidingWindow": "prediction.baselines",
    "StationKeeper": "planning.station",
    "World": "scenarios.world",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name == "__version__":  # setup.py takes it from package.xml
        for installed in import_module("importlib.metadata").distributions(name=__name__):
            return installed.version
    if name not in _HOMES:
        raise AttributeError(f"module 'ccmle_ros' has no attribute {name!r}")
    return getattr(import_module(f"ccmle_ros.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
