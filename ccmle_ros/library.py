"""The public library, which `ccmle_ros` hands out."""

from ccmle_ros.estimation.alarm import DriftAlarm
from ccmle_ros.estimation.baselines import Counting, ExponentialForgetting, SlidingWindow
from ccmle_ros.estimation.ccmle import CCMLE
from ccmle_ros.estimation.estimator import Estimator
from ccmle_ros.estimation.summary import ConvergenceError
from ccmle_ros.model import Model, ModelError
from ccmle_ros.planning.learning import LeastUsedAction, OptimalLearning
from ccmle_ros.planning.planner import Planner

__all__ = [
    "CCMLE",
    "ConvergenceError",
    "Counting",
    "DriftAlarm",
    "Estimator",
    "ExponentialForgetting",
    "LeastUsedAction",
    "Model",
    "ModelError",
    "OptimalLearning",
    "Planner",
    "SlidingWindow",
]
