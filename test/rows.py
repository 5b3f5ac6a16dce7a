"""Builders of rows for the tests."""

from ccmle_ros import CCMLE


def fed(n_outcomes, epsilon, outcomes, times=None, **options):
    row = CCMLE(n_outcomes, epsilon, **options)
    for index, outcome in enumerate(outcomes):
        row.update(outcome, None if times is None else times[index])
    return row
