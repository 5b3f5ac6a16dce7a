"""Random walks through a model of two states and two actions."""

import numpy as np

from ccmle_ros import Estimator, Model

DESCRIPTION = {"states": ["a", "b"], "actions": ["x", "y"]}
MODEL = Model(DESCRIPTION)


def walk(steps, seed=0, start=0):
    states, actions = np.random.default_rng(seed).integers(2, size=(2, steps + 1)).tolist()
    return [[states[t], actions[t], states[t + 1], start + t] for t in range(steps)]


def library(transitions, epsilon=0.05):
    estimator = Estimator(MODEL, epsilon)
    for transition in transitions:
        estimator.update(*transition)
    return estimator
