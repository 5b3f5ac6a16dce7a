# Two states with a switch that comes and goes.
/**:
  ros__parameters:
    scenario: periodic
    model: periodic
    epsilon: 0.005025  # the paper's bound on the change per step
    steps: 2000
    rate: 100.0
